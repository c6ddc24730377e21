"""Charts run along many series of unequal length at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jarima.control.charts import Chart, NoiseModel
from jarima.data.tables.layout import Column, Labels, Layout

BLOCK_NUMBERS = 2**16  # This many numbers of state stay in a core's cache.
LARGEST_ERROR = 1e9  # This stands for an error that the model holds to be impossible.


def no_state(charts: Sequence[Chart], series: int) -> np.ndarray:
    return np.zeros((sum(chart._state_size for chart in charts), series))


def run(
    charts: Sequence[Chart], errors: np.ndarray, offsets: np.ndarray, state: np.ndarray, noise: NoiseModel
) -> tuple[np.ndarray, np.ndarray]:
    """The statistics (charts, rows) of errors laid end to end, and the state (memory, series) after them."""
    lengths, state = np.diff(offsets), state.copy()
    order = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
    seen, statistics = ~np.isnan(errors), np.empty((len(charts), len(errors)))
    errors = np.where(seen, np.clip(errors, -LARGEST_ERROR, LARGEST_ERROR), 0)
    states = np.split(state, np.cumsum([chart._state_size for chart in charts])[:-1])
    for chart, path, chart_state in zip(charts, statistics, states, strict=True):
        detector = chart._detector(noise)
        detector = np.broadcast_to(detector, (len(detector), len(lengths)))
        if not chart._state_size:
            path[:] = chart._step(chart_state, errors, seen, detector)
            continue
        size = BLOCK_NUMBERS // (chart._state_size + 4)
        for series in (order[start : start + size] for start in range(0, len(order), size)):
            block_state, weights, starts = (
                chart_state.take(series, 1),
                detector.take(series, 1),
                offsets[series],
            )
            # The longest come first, so those that have a step are always the first lanes.
            for step, lanes in enumerate(np.searchsorted(-lengths[series], -np.arange(lengths[series[0]]))):
                rows, live_state = starts[:lanes] + step, block_state[:, :lanes]
                path[rows] = statistic = chart._step(live_state, errors[rows], seen[rows], weights[:, :lanes])
                live_state *= (abs(statistic) <= chart.limit) | ~seen[rows]
            chart_state[:, series] = block_state
    return np.where(seen, statistics, np.nan), state


def is_alarm(charts: Sequence[Chart], statistics: np.ndarray) -> np.ndarray:
    return abs(statistics) > np.array([[chart.limit] for chart in charts])


def points_table(
    charts: Sequence[Chart], statistics: np.ndarray, offsets: np.ndarray, layout: Layout, every: bool = False
) -> Any:
    """The alarms, or `every` point, of the last rows of the layout's series: by series, time and chart."""
    alarms = is_alarm(charts, statistics)
    rows, which = np.nonzero((np.ones_like(alarms) if every else alarms).T)
    series = np.searchsorted(offsets, rows, "right") - 1
    names = Labels(which, [chart.name for chart in charts])
    columns: dict[str, Column] = {"chart": names, "statistic": statistics[which, rows]}
    if every:
        columns |= {"limit": np.array([chart.limit for chart in charts])[which], "alarm": alarms[which, rows]}
    return layout.table(series, columns, layout.lengths[series] - offsets[series + 1] + rows)
