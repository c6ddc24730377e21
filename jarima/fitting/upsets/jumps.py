"""Jumps: where the mean of a few steps differs from that of the steps before, as it does nowhere else.

A jump is measured against the series' own large changes, so floods, promotions and whatever else a series
does often are no upsets. One that is soon undone bounds an excursion, and any other is a level shift.
"""

from typing import NamedTuple

import numpy as np

from jarima.engine.arrays import assigned, namespace, special
from jarima.fitting.upsets.levels import Levels, median
from jarima.fitting.upsets.tuning import UPSETS

WIDTHS = np.array([1, 3, 8])  # steps on each side of a jump


class Jumps(NamedTuple):
    """The largest of each series. Each array is (series,)."""

    strength: np.ndarray  # in standard deviations
    at: np.ndarray  # the position of the first value after it
    width: np.ndarray
    size: np.ndarray


class Run(NamedTuple):
    """The steps that a jump begins or ends. Each array is (series,)."""

    start: np.ndarray
    stop: np.ndarray
    inside: np.ndarray  # their level
    outside: np.ndarray  # and that of their neighbours
    is_over: np.ndarray  # whether they are an excursion
    has_lasted: np.ndarray  # whether they follow a settled level and reach the end


def contrasts(values: np.ndarray) -> np.ndarray:
    """(widths, series, steps) the mean from each step on, less the mean before it; 0 near the ends."""
    xp, steps = namespace(values), values.shape[1]
    sums = xp.pad(xp.cumsum(xp.where(xp.isnan(values), 0, values), 1), ((0, 0), (1, 0)))
    found = xp.zeros((len(WIDTHS), *values.shape))
    for k, width in enumerate(WIDTHS[steps >= 2 * WIDTHS].tolist()):
        means = (sums[:, width:] - sums[:, :-width]) / width
        change = means[:, width:] - means[:, :-width]
        change = xp.where(xp.isnan(values[:, : change.shape[1]]), 0, change)
        found = assigned(found, np.s_[k, :, width : steps - width + 1], change)
    return found


def spreads(found: np.ndarray, least: np.ndarray) -> np.ndarray:
    """(widths, series) of the `contrasts`. Ties say nothing of how far a series moves when it does.

    `least` is the smallest spread that a single change may have.
    """
    xp = namespace(found)
    sizes = xp.sort(abs(found), 2)
    count = (sizes > 1e-9).sum(2)
    habitual = xp.minimum(UPSETS.habitual_jumps * WIDTHS[:, None], xp.ceil(UPSETS.habitual_share * count))
    rank = habitual.astype(int).clip(1)
    large = xp.take_along_axis(sizes, sizes.shape[2] - rank[..., None], 2)[..., 0]
    normal = -special(found).ndtri(rank / (2 * count + 2))
    spread = xp.maximum(large / normal, least / np.sqrt(WIDTHS[:, None]))
    return xp.where(count >= UPSETS.fewest_changes, spread, np.inf)


def largest(found: np.ndarray, spread: np.ndarray) -> Jumps:
    xp, at, row = namespace(found), abs(found).argmax(2), np.arange(found.shape[1])
    size = xp.take_along_axis(found, at[..., None], 2)[..., 0]
    strength = xp.where(abs(size) > UPSETS.smallest_jump, abs(size) / spread, 0)
    best = strength.argmax(0)
    return Jumps(strength[best, row], at[best, row], xp.asarray(WIDTHS)[best], size[best, row])


def located(values: np.ndarray, jumps: Jumps) -> Jumps:
    """At the step that best parts the two levels, since a window cannot begin within its width of the end."""
    at, width, offset = jumps.at, jumps.width, np.arange(1 - WIDTHS[-1], WIDTHS[-1])
    middle = (_level(values, at - width, at) + _level(values, at, at + width)) / 2
    steps = at[:, None] + offset
    near = np.take_along_axis(values, steps.clip(0, values.shape[1] - 1), 1)
    is_near = abs(offset) < width[:, None]
    votes = np.where(is_near, np.clip(2 * (near - middle[:, None]) / jumps.size[:, None], -1, 1), 0)
    best = np.where(is_near, np.cumsum(votes, 1) - votes, np.inf).argmin(1)
    return jumps._replace(at=at + offset[best])


def run_of(values: np.ndarray, jumps: Jumps, patience: int) -> Run:
    at, width, steps, first = jumps.at, jumps.width, values.shape[1], np.isnan(values).sum(1)
    middle = (_level(values, at - width, at) + _level(values, at, at + width)) / 2
    after = _duration(values, at, middle, jumps.size, width)
    before = _duration(values[:, ::-1], steps - at, middle, -jumps.size, width)
    longest, began = np.minimum(UPSETS.longest_excursion * patience, (steps - first) // 3), at - before
    undone = _level(values, began - width, began) - _level(values, began, np.minimum(began + width, at))
    is_end = (before <= longest) & ((undone / jumps.size > UPSETS.alike_share) | (at - first <= 2))
    is_start = (after <= longest) & (at + after < steps) & ~(is_end & (before < after))
    is_end, is_over = is_end & ~is_start, is_end | is_start
    start, stop = np.where(is_end, began, at), np.where(is_end, at, at + after)
    # A level that has held for long enough to be believed is not undone by one or two values.
    is_over &= (stop - start <= patience // 2) | (steps - stop >= WIDTHS[1])
    earlier = _level(values, start - np.where(is_over, 3 * width, np.minimum(3 * width, before)), start)
    later = np.where(is_over, _level(values, stop, stop + 3 * width), np.nan)
    inside = _level(values, start, np.minimum(start + np.where(is_over, steps, 3 * width), stop))
    has_lasted = ~is_over & (stop == steps) & (before >= np.minimum(patience, (at - first) // 2))
    has_lasted &= _is_step(values, jumps)
    return Run(start, stop, inside, median(np.column_stack([earlier, later])), is_over, has_lasted)


def _is_step(values: np.ndarray, jumps: Jumps) -> np.ndarray:
    """A steep stretch of a smooth curve is none: it is gradual, or in the data's units it goes on."""
    at, width, steps = jumps.at, jumps.width, values.shape[1]
    starts = (at + k * width for k in range(-2, 2))
    rises = np.diff(np.sinh([_level(values, s, s + width) for s in starts]), axis=0)
    near = np.take_along_axis(values, (at[:, None] + np.arange(-2, 2)).clip(0, steps - 1), 1)
    is_sudden = (np.diff(near) / jumps.size[:, None] > UPSETS.sudden_share).any(1)
    return np.asarray(is_sudden & ~(rises[::2] / rises[1] > UPSETS.alike_share).any(0))


def _level(values: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """(series,) the median of a short stretch."""
    at = start[:, None] + np.arange(3 * WIDTHS[-1])
    own = np.take_along_axis(values, at.clip(0, values.shape[1] - 1), 1)
    return median(np.where((at >= 0) & (at < np.minimum(stop, values.shape[1])[:, None]), own, np.nan))


def _duration(
    values: np.ndarray, at: np.ndarray, middle: np.ndarray, jump: np.ndarray, width: np.ndarray
) -> np.ndarray:
    """For how many steps from `at` on the values stay beyond `middle`, by Page's cumulative sum."""
    step = np.arange(values.shape[1])
    votes = np.nan_to_num(np.clip(2 * (values - middle[:, None]) / jump[:, None], -1, 1))
    total = np.cumsum(votes * (step >= at[:, None]), 1)
    is_back = np.maximum.accumulate(total, 1) - total > width[:, None] + 0.5
    total[np.logical_or.accumulate(is_back, 1) | (step < at[:, None])] = -np.inf
    return total.argmax(1) + 1 - at


def is_repeated(
    whole: Levels, jumps: Jumps, column: np.ndarray, periods: list[tuple[int, int]]
) -> np.ndarray:
    """Whether the `whole` series has the same jump one period from its `column`.

    A period comes with the steps by which it may be off.
    """
    own = contrasts(whole.values)[np.searchsorted(WIDTHS, jumps.width), np.arange(len(column))]
    row, at = np.nonzero(own / jumps.size[:, None] > UPSETS.alike_share)
    distance, found = abs(whole.column[row, at] - column[row]), np.zeros(len(column), bool)
    for period, slack in periods:
        found[row[(abs(distance - period) <= slack) & (distance > 2 * jumps.width[row])]] = True
    return found


def is_visible(levels: Levels, jumps: Jumps, effects: np.ndarray) -> np.ndarray:
    """Whether the jump is in the data too, and not only in what the regressors' rough `effects` leave."""
    own, at, width = np.take_along_axis(effects, levels.column, 1), jumps.at, jumps.width
    return 1 + (_level(own, at, at + width) - _level(own, at - width, at)) / jumps.size > UPSETS.alike_share
