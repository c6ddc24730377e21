"""What upsets are sought in: each series' open steps, free of its units, seasons and regressors.

Arrays are (series, steps), and each row ends at the last column, with NaN in front of it.
"""

from typing import NamedTuple

import numpy as np

FEWEST_CYCLES = 3  # for a median of each phase
WHOLE_CYCLE = 0.7  # the share of its steps that a cycle needs for that
BEND = 4.0  # usual changes, below which the scale is linear and above which it is logarithmic
# The least bend over the usual size. A series that is often negative does not grow calm near zero.
BEND_IF_SIGNED, BEND_IF_POSITIVE = 2.0, 0.05
RARELY_NEGATIVE = 0.05  # values below zero for each one above
BEND_OF_COUNTS = 3.0  # the least bend of whole numbers, whose smallest changes mean little
RIDGE = 1e-3


class Levels(NamedTuple):
    """Without gaps: a row's observations are moved up against its end."""

    values: np.ndarray
    column: np.ndarray  # where each value lay before

    @staticmethod
    def of(values: np.ndarray, column: np.ndarray | None = None) -> "Levels":
        seen = ~np.isnan(values)
        column = np.broadcast_to(np.arange(values.shape[1]), values.shape) if column is None else column
        if len(rows := np.flatnonzero((seen[:, :-1] > seen[:, 1:]).any(1))):
            values, column, order = values.copy(), column.copy(), np.argsort(seen[rows], 1, kind="stable")
            values[rows], column[rows] = (np.take_along_axis(x[rows], order, 1) for x in (values, column))
        return Levels(values, column)

    def take(self, rows: np.ndarray) -> "Levels":
        return Levels(self.values[rows], self.column[rows])


def median(values: np.ndarray) -> np.ndarray:
    """Along the last axis, without NaN. NumPy's own loops over the rows that have any."""
    ordered, count = np.sort(values, -1), (~np.isnan(values)).sum(-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, at.clip(0), -1)[..., 0] for at in ((count - 1) // 2, count // 2))
    return low / 2 + high / 2


def bend_of(y: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
    """(series,) the unit in which `arcsinh` makes the noise about as large at every level."""
    changes, sizes = abs(np.diff(y)), abs(y)
    changes[changes == 0], sizes[sizes == 0] = np.nan, np.nan
    is_signed = (y < 0).sum(1) > RARELY_NEGATIVE * (y > 0).sum(1)
    bend = np.fmax(
        BEND * median(changes), np.where(is_signed, BEND_IF_SIGNED, BEND_IF_POSITIVE) * median(sizes)
    )
    return np.fmax(bend, np.where(is_whole, BEND_OF_COUNTS, np.finfo(float).tiny))


def without_season(z: np.ndarray, cycle: int) -> np.ndarray:
    """Less the median of each phase about its cycle's mean, for the series that have enough cycles."""
    if z.shape[1] < FEWEST_CYCLES * cycle:
        return z
    front = -z.shape[1] % cycle
    table = np.pad(z, ((0, 0), (front, 0)), constant_values=np.nan).reshape(len(z), -1, cycle)
    seen = ~np.isnan(table)
    counts = seen.sum(1)
    is_long = counts.sum(1) >= FEWEST_CYCLES * (counts > 0).sum(1)
    is_long &= (~np.isnan(z)).argmax(1) <= z.shape[1] - FEWEST_CYCLES * cycle
    sizes = np.einsum("scp->sc", seen, dtype=float)
    # The mean of a part of a cycle would hold some of the season.
    sizes[sizes < WHOLE_CYCLE * sizes.max(1, keepdims=True)] = np.nan
    level = np.einsum("scp->sc", np.where(seen, table, 0)) / sizes
    shape = median(np.ascontiguousarray((table - level[..., None]).transpose(0, 2, 1)))
    # A trend rises within each cycle too, and would pass for a season.
    shape -= median(np.diff(level))[:, None] * ((np.arange(cycle) + 0.5) / cycle - 0.5)
    shape = np.where(is_long[:, None] & ~np.isnan(shape), shape, 0)
    return (table - shape[:, None]).reshape(len(z), -1)[:, front:]


def without_regressors(z: np.ndarray, exog: np.ndarray) -> np.ndarray:
    """Less what `exog`, (series, regressors, steps), explains of the changes between observations."""
    levels = Levels.of(z)
    changes = np.diff(levels.values)
    x = np.diff(np.take_along_axis(exog, levels.column[:, None], 2))
    x = np.where(np.isnan(changes)[:, None], 0, x)
    size = abs(x).max(2, keepdims=True)
    x = np.divide(x, size, out=np.zeros_like(x), where=size > 0)
    gram = x @ x.transpose(0, 2, 1) + RIDGE * np.eye(x.shape[1])
    effects = np.linalg.solve(gram, x @ np.nan_to_num(changes)[..., None])
    explained = np.pad(np.cumsum((effects * x).sum(1), 1), ((0, 0), (1, 0)))
    explained -= median(np.where(np.isnan(levels.values), np.nan, explained))[:, None]
    found = np.empty_like(z)
    np.put_along_axis(found, levels.column, levels.values - explained, 1)
    return found
