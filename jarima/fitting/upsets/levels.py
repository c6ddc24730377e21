"""What upsets are sought in: each series' open steps, free of its units, seasons and regressors.

Arrays are (series, steps), and each row ends at the last column, with NaN in front of it. They may be
NumPy's or JAX's.
"""

from typing import NamedTuple

import numpy as np

from jarima.engine.arrays import assigned, namespace
from jarima.fitting.upsets.tuning import UPSETS

RIDGE = 1e-3
RANKED = 48  # values, up to which a program compares all pairs, since each sort is slow to compile


class GaplessRows(NamedTuple):
    """Without gaps: a row's observations are moved up against its end."""

    values: np.ndarray
    column: np.ndarray  # where each value lay before

    @staticmethod
    def of(values: np.ndarray, column: np.ndarray | None = None) -> "GaplessRows":
        xp = namespace(values)
        seen = ~xp.isnan(values)
        column = xp.broadcast_to(np.arange(values.shape[1]), values.shape) if column is None else column
        if xp is not np:
            # A sum finds each value's new place, and compiles far more quickly than a sort.
            step, later = np.arange(seen.shape[1]), xp.cumsum(seen[:, ::-1], 1)[:, ::-1]
            place = xp.where(seen, len(step) - later, step - (later[:, :1] - later))
            order = (
                xp.zeros_like(place).at[np.arange(len(seen))[:, None], place].set(step, unique_indices=True)
            )
            return GaplessRows(*(xp.take_along_axis(x, order, 1) for x in (values, column)))
        if len(rows := np.flatnonzero((seen[:, :-1] > seen[:, 1:]).any(1))):
            values, column, order = values.copy(), column.copy(), np.argsort(seen[rows], 1, kind="stable")
            values[rows], column[rows] = (np.take_along_axis(x[rows], order, 1) for x in (values, column))
        return GaplessRows(values, column)


def median(values: np.ndarray) -> np.ndarray:
    """Along the last axis, without NaN. NumPy's own loops over the rows that have any."""
    xp = namespace(values)
    count, size = (~xp.isnan(values)).sum(-1, keepdims=True), values.shape[-1]
    if xp is not np and size <= RANKED:
        one, other = values[..., None], values[..., None, :]
        rank = ((other < one) | (other == one) & np.tri(size, k=-1, dtype=bool)).sum(-1)
        share = (1.0 * (rank == (count - 1) // 2) + (rank == count // 2)) / 2
        return xp.where(count[..., 0] > 0, xp.nansum(xp.where(share > 0, values * share, 0), -1), np.nan)
    ordered = xp.sort(values, -1)
    low, high = (xp.take_along_axis(ordered, xp.maximum(n // 2, 0), -1)[..., 0] for n in (count - 1, count))
    return low / 2 + high / 2


class Adjusted(NamedTuple):
    """Some series on the scale of `arcsinh`, with what was taken out of them."""

    levels: GaplessRows
    season: np.ndarray  # (series, columns)
    effects: np.ndarray  # (series, columns) of the regressors
    one: np.ndarray  # (series,) a count of 1 on that scale; 0 for other data than counts


def adjusted(y: np.ndarray, exog: np.ndarray, is_whole: np.ndarray, cycles: tuple[int, ...]) -> Adjusted:
    """`exog` is (series, regressors, steps)."""
    xp, bend = namespace(y), bend_of(y, is_whole)
    # Frequent zeros among large values are days off, beside which no other jump would stand out.
    is_off = (y == 0) & (median(y) > UPSETS.small_count * is_whole)[:, None]
    is_off &= (is_off[:, 1:] & ~is_off[:, :-1]).sum(1, keepdims=True) >= UPSETS.fewest_days_off
    z = observed = xp.arcsinh(xp.where(is_off, np.nan, y) / bend[:, None])
    for cycle in cycles:
        z = without_season(z, cycle)
    left = without_regressors(z, exog) if exog.shape[1] else z
    return Adjusted(GaplessRows.of(left), observed - z, z - left, xp.where(is_whole, 1 / bend, 0))


def bend_of(y: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
    """(series,) the unit in which `arcsinh` makes the noise about as large at every level."""
    xp = namespace(y)
    change, size = (median(xp.where(x == 0, np.nan, abs(x))) for x in (xp.diff(y), y))
    is_signed = (y < 0).sum(1) > UPSETS.signed_share * (y > 0).sum(1)
    least = xp.where(is_signed, UPSETS.least_signed_bend, UPSETS.least_bend)
    bend = xp.fmax(UPSETS.bend_in_changes * change, least * size)
    return xp.fmax(bend, xp.where(is_whole, UPSETS.least_count_bend, np.finfo(float).tiny))


def without_season(z: np.ndarray, cycle: int) -> np.ndarray:
    """Less the median of each phase about its cycle's mean, for the series that have enough cycles."""
    if z.shape[1] < UPSETS.fewest_cycles * cycle:
        return z
    xp, front = namespace(z), -z.shape[1] % cycle
    table = xp.pad(z, ((0, 0), (front, 0)), constant_values=np.nan).reshape(len(z), -1, cycle)
    seen = ~xp.isnan(table)
    counts = seen.sum(1)
    is_long = counts.sum(1) >= UPSETS.fewest_cycles * (counts > 0).sum(1)
    is_long &= (~xp.isnan(z)).argmax(1) <= z.shape[1] - UPSETS.fewest_cycles * cycle
    sizes = xp.einsum("scp->sc", 1.0 * seen)
    # The mean of a part of a cycle would hold some of the season.
    sizes = xp.where(sizes < UPSETS.whole_cycle_share * sizes.max(1, keepdims=True), np.nan, sizes)
    level = xp.einsum("scp->sc", xp.where(seen, table, 0)) / sizes
    shape = median((table - level[..., None]).transpose(0, 2, 1).copy())
    # A trend rises within each cycle too, and would pass for a season.
    shape -= median(xp.diff(level))[:, None] * ((np.arange(cycle) + 0.5) / cycle - 0.5)
    shape = xp.where(is_long[:, None] & ~xp.isnan(shape), shape, 0)
    return (table - shape[:, None]).reshape(len(z), -1)[:, front:]


def without_regressors(z: np.ndarray, exog: np.ndarray) -> np.ndarray:
    """Less what `exog`, (series, regressors, steps), explains of the changes between observations."""
    xp, levels = namespace(z), GaplessRows.of(z)
    changes = xp.diff(levels.values)
    x = xp.diff(xp.take_along_axis(exog, levels.column[:, None], 2))
    x = xp.where(xp.isnan(changes)[:, None], 0, x)
    size = abs(x).max(2, keepdims=True)
    x = x / xp.where(size > 0, size, 1)
    gram = x @ x.transpose(0, 2, 1) + RIDGE * np.eye(x.shape[1])
    effects = xp.linalg.solve(gram, x @ xp.nan_to_num(changes)[..., None])
    explained = xp.pad(xp.cumsum((effects * x).sum(1), 1), ((0, 0), (1, 0)))
    explained -= median(xp.where(xp.isnan(levels.values), np.nan, explained))[:, None]
    return assigned(xp.zeros_like(z), (np.arange(len(z))[:, None], levels.column), levels.values - explained)
