"""Charts run along many series of unequal length at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jarima.control.charts import Chart, Noise
from jarima.data.tables.layout import Column, Labels, Layout

BLOCK_NUMBERS = 2**16  # of state at a time, which then stays in a core's cache
LARGEST_ERROR = 1e9  # stands for one that the model holds to be impossible


def no_state(charts: Sequence[Chart], series: int) -> np.ndarray:
    return np.zeros((sum(chart._memory for chart in charts), series))


def run(
    charts: Sequence[Chart], errors: np.ndarray, offsets: np.ndarray, state: np.ndarray, noise: Noise
) -> tuple[np.ndarray, np.ndarray]:
    """The statistics (charts, rows) of errors laid end to end, and the state (memory, series) after them."""
    lengths, state = np.diff(offsets), state.copy()
    order = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
    seen, statistics = ~np.isnan(errors), np.empty((len(charts), len(errors)))
    errors = np.where(seen, np.clip(errors, -LARGEST_ERROR, LARGEST_ERROR), 0)
    states = np.split(state, np.cumsum([chart._memory for chart in charts])[:-1])
    for chart, path, carried in zip(charts, statistics, states, strict=True):
        detector = chart._detector(noise)
        detector = np.broadcast_to(detector, (len(detector), len(lengths)))
        if not chart._memory:
            path[:] = chart._step(carried, errors, seen, detector)
            continue
        size = BLOCK_NUMBERS // (chart._memory + 4)
        for series in (order[start : start + size] for start in range(0, len(order), size)):
            own, weights, starts = carried.take(series, 1), detector.take(series, 1), offsets[series]
            # The longest come first, so those that have a step are always the first lanes.
            for step, lanes in enumerate(np.searchsorted(-lengths[series], -np.arange(lengths[series[0]]))):
                rows, now = starts[:lanes] + step, own[:, :lanes]
                path[rows] = statistic = chart._step(now, errors[rows], seen[rows], weights[:, :lanes])
                now *= (abs(statistic) <= chart.limit) | ~seen[rows]
            carried[:, series] = own
    return np.where(seen, statistics, np.nan), state


def beyond(charts: Sequence[Chart], statistics: np.ndarray) -> np.ndarray:
    return abs(statistics) > np.array([[chart.limit] for chart in charts])


def listed(
    charts: Sequence[Chart], statistics: np.ndarray, offsets: np.ndarray, layout: Layout, every: bool = False
) -> Any:
    """The alarms, or `every` point, of the last rows of the layout's series: by series, time and chart."""
    alarms = beyond(charts, statistics)
    rows, which = np.nonzero((np.ones_like(alarms) if every else alarms).T)
    series = np.searchsorted(offsets, rows, "right") - 1
    names = Labels(which, [chart.name for chart in charts])
    columns: dict[str, Column] = {"chart": names, "statistic": statistics[which, rows]}
    if every:
        columns |= {"limit": np.array([chart.limit for chart in charts])[which], "alarm": alarms[which, rows]}
    return layout.table(series, columns, layout.lengths[series] - offsets[series + 1] + rows)
