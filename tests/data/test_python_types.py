"""The less common types of pandas and Arrow columns."""

from datetime import timedelta, timezone
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dateutil import tz

from jarima.data.files.writing import write_file
from jarima.data.tables.reading import read_new_rows, read_panel
from jarima.errors import InputError
from tests.data.test_calendars import next_stamps
from tests.data.test_tables import rebuilt, reloaded

UUIDS = [UUID(int=7)] * 2 + [UUID(int=2**127 + 5)] * 2
BYTES = [each.bytes for each in UUIDS]
ROWS = {"ds": [1, 2, 1, 2], "y": [1.0, 2.0, 3.0, 4.0]}


@pytest.mark.parametrize(
    "zone", [tz.gettz("Asia/Tokyo"), tz.tzoffset("JST", 32400), timezone(timedelta(hours=-7), "PDT")]
)
def test_any_object_for_a_zone_keeps_the_local_days(zone):
    try:
        days = pd.date_range("2024-01-01", periods=5, tz=zone)
    except AttributeError:
        pytest.skip("this pandas cannot use the files of this dateutil")
    (stamp,) = next_stamps(pd.DataFrame({"ds": days[:4], "y": 1.0}), 1)
    assert (stamp, stamp.day, stamp.hour) == (days[4], 5, 0)


def test_a_zone_without_rules_is_named():
    with pytest.raises(InputError, match="'ds' is in the time zone 'PDT'"):
        read_panel(pa.table({"ds": pa.array([0, 3600], pa.timestamp("s", "PDT")), "y": [1, 2]}))


def test_a_record_batch_is_a_table():
    panel, _ = read_panel(pa.RecordBatch.from_pydict({"unique_id": [1, 1, 2, 2], **ROWS}))
    assert (panel.lengths.tolist(), panel.values.tolist()) == ([2, 2], ROWS["y"])


@pytest.mark.parametrize(
    "table",
    [
        *(pd.DataFrame({"unique_id": ids, **ROWS}) for ids in (UUIDS, BYTES)),
        pl.DataFrame({"unique_id": BYTES, **ROWS}),
        *(pa.table({"unique_id": pa.array(BYTES, kind), **ROWS}) for kind in (pa.binary(16), pa.uuid())),
    ],
)
def test_binary_ids_come_back(table):
    panel, layout = read_panel(table, interventions={"name": "a", "ds": 2, "kind": "pulse", "unique_id": "x"})
    assert rebuilt(panel, reloaded(layout)).equals(table)
    assert read_new_rows(table, layout).seen_series.tolist() == [0, 0, 1, 1]


def test_binary_ids_are_written_in_hexadecimal(capsys):
    write_file(pl.DataFrame({"unique_id": [b"\xff\x00"]}), None)
    assert capsys.readouterr().out == "unique_id\nff00\n"


def test_wide_decimals_and_sparse_columns_are_numbers():
    wide = pa.array([Decimal("1.10"), Decimal("2.25")], pa.decimal256(40, 2))
    assert read_panel(pa.table({"ds": [1, 2], "y": wide}))[0].values.tolist() == [1.1, 2.25]
    sparse = pd.DataFrame({"unique_id": [1, 1, 2, 2], "x": [0, 1, 0, 0], **ROWS}).astype(
        pd.SparseDtype(int, 0)
    )
    panel, _ = read_panel(sparse, exog="x")
    assert np.column_stack([panel.values, panel.exog]).tolist() == [[1, 0], [2, 1], [3, 0], [4, 0]]
