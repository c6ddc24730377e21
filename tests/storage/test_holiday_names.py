"""Saved models after an upgrade of the `holidays` package, which is played by renaming what it lists."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.data.calendars import public_holidays
from jarima.data.tables import holiday_regressors
from jarima.data.tables.reading import read_future, read_panel
from jarima.fitting.record import record_of
from jarima.storage import holiday_names
from jarima.storage import layout as saved_layout

pytestmark = pytest.mark.filterwarnings("error::jarima.SeriesWarning")


@contextmanager
def renamed(new_name):
    """`new_name` takes a code and a name, and gives None for a holiday that is no longer listed."""
    listed = public_holidays._year

    def year(code, number):
        found = listed(code, number)
        named = [(day, new_name(code, name)) for day, name in found.named]
        return found._replace(named=tuple((day, name) for day, name in named if name))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(public_holidays, "_year", year)
        yield


def table(freq="D", codes=("DE", "US")):
    stamps = pd.date_range("2021-01-04", "2023-03-01", freq=freq)
    return pd.concat(
        pd.DataFrame({"unique_id": code, "ds": stamps, "y": 1.0, "land": code}) for code in codes
    )


def saved(layout):
    document, arrays = saved_layout.to_saved(layout)
    return json.loads(json.dumps(document)), arrays


def opened(document, arrays, history, with_dates=True):
    layout, dates = saved_layout.from_saved(document, arrays), document["holidays"]["dates"]
    return holiday_names.with_aliases(layout, layout.holidays, dates if with_dates else None, history)


@pytest.mark.parametrize(("freq", "with_dates"), [("D", True), ("D", False), ("W-MON", True)])
def test_holidays_are_known_by_their_dates_whatever_they_are_called(freq, with_dates):
    panel, layout = read_panel(table(freq), holidays="land")
    wanted, file = read_future(None, layout, 400), saved(layout)
    with renamed(lambda code, name: name[::-1] if code == "DE" else name):
        assert (read_future(None, layout, 400) != wanted).any()
        later = opened(*file, panel, with_dates)
        assert_array_equal(read_future(None, later, 400), wanted)
        file = saved(later)
    with renamed(lambda code, name: name.upper()):
        assert_array_equal(read_future(None, opened(*file, panel), 400), wanted)


def test_weekly_history_tells_holidays_of_one_week_apart_by_name():
    panel, layout = read_panel(table("W-MON", ["DE"]), holidays="land")
    wanted, file = read_future(None, layout, 400), saved(layout)
    with renamed(lambda _, name: f"The {name}"):
        assert_array_equal(read_future(None, opened(*file, panel, with_dates=False), 400), wanted)


def test_without_dates_or_history_a_guess_is_warned_of():
    panel, layout = read_panel(table(codes=["DE"]), holidays="land")
    wanted, file = read_future(None, layout, 400), saved(layout)
    empty = layout.panel(panel.values[:0], 0 * panel.offsets, panel.exog[:0])
    assert not opened(*file, empty, with_dates=False).holidays.aliases
    with (
        renamed(lambda _, name: name.replace("Monday", "Mon.")),
        pytest.warns(jarima.SeriesWarning, match="by name alone: 'Easter Monday' as 'Easter Mon.'"),
    ):
        assert_array_equal(read_future(None, opened(*file, empty, with_dates=False), 400), wanted)


def test_a_holiday_that_one_region_lost_is_warned_of():
    panel, layout = read_panel(table(), holidays="land")
    file = saved(layout)
    with (
        renamed(lambda code, name: None if (code, name) == ("US", "Christmas Day") else name),
        pytest.warns(jarima.SeriesWarning, match="no longer lists 'Christmas Day'"),
    ):
        opened(*file, panel)


@pytest.mark.slow
def test_a_saved_model_keeps_its_holiday_effect(tmp_path):
    data = table(codes=["DE"])
    is_whit_monday = data["ds"].isin(pd.to_datetime(["2021-05-24", "2022-06-06"]))
    data["y"] = np.random.default_rng(0).normal(np.where(is_whit_monday, 20, 100))
    with warnings.catch_warnings(action="ignore"):
        jarima.fit(data, "direct", holidays="DE").save(tmp_path / "fit.jarima", history=False)
    with renamed(lambda _, name: name[::-1]):
        found = jarima.load(tmp_path / "fit.jarima").forecast(100).set_index("ds")["forecast"]
    assert_allclose(found[["2023-05-22", "2023-05-29"]], [100, 20], atol=3)


def test_a_released_file_is_mended():
    path = Path(__file__).parent / "format3" / "auto-drivers.jarima"

    def regressors():
        layout = record_of(jarima.load(path)).layout
        return holiday_regressors.regressors(
            layout.holidays, layout, layout.lengths, 0 * layout.lengths + 400
        )

    wanted = regressors()
    with renamed(lambda _, name: name[::-1]):
        assert_array_equal(regressors(), wanted)
