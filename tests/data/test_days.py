"""A panel knows the day of each of its steps, however it was cut or continued."""

import numpy as np
import pandas as pd
import pytest

from jarima.data.panel import ranges
from jarima.data.tables.reading import read_new_rows, read_panel
from jarima.fitting.history import History


def table(freq, zone=None):
    stamps = pd.date_range("2024-01-03", periods=400, freq=freq, tz=zone)
    parts = {"a": stamps[:300], "b": stamps[11:], "c": stamps[333:]}
    return pd.concat(pd.DataFrame({"unique_id": name, "ds": ds, "y": 1.0}) for name, ds in parts.items())


def days_of(panel):
    return panel.days(np.repeat(np.arange(len(panel)), panel.lengths), ranges(0, panel.lengths))


def true_days(rows):
    return rows["ds"].dt.tz_localize(None).to_numpy().astype("M8[D]").astype(int)


@pytest.mark.parametrize(
    ("freq", "zone", "width"),
    [("D", None, 7), ("B", None, 5), ("W", None, 1), ("h", "Asia/Tokyo", 168), ("D", "Europe/Berlin", 7)],
)
def test_days_survive_windows_and_updates(freq, zone, width):
    rows = table(freq, zone)
    panel, _ = read_panel(rows)
    assert panel.first_week.shape == (3, width)
    assert (days_of(panel) == true_days(rows)).all()
    window = panel.windows(np.array([1, 0]), np.array([9, 3]), np.array([12, 5]))
    assert (days_of(window) == true_days(rows)[[309, 310, 311, 3, 4]]).all()

    early = rows["ds"] < rows["ds"].iloc[203]
    first, layout = read_panel(rows[early])
    new = read_new_rows(rows[~early], layout)
    assert (days_of(new.panel) == true_days(rows[~early])).all()
    history = History((first,), np.ones(2, bool)).with_rows(new.panel)
    assert (history.panel().first_week == panel.first_week).all()
    assert (history.panel(np.array([2, 1])).first_week == panel.first_week[[2, 1]]).all()


@pytest.mark.parametrize("freq", ["MS", "2D", "30min"])
def test_other_steps_have_no_days(freq):
    assert read_panel(table(freq))[0].first_week is None
