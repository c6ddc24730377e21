"""Jumps: where the mean of a few steps differs from that of the steps before, as it does nowhere else.

A jump is measured against the series' own large changes, so floods, promotions and whatever else a series
does often are no upsets. One that is soon undone bounds an excursion, and any other is a level shift.
"""

from typing import NamedTuple

import numpy as np

from jarima.engine.arrays import assigned, namespace, running_maximum, special
from jarima.fitting.upsets.levels import GaplessRows, median
from jarima.fitting.upsets.tuning import UPSETS

WIDTHS = np.array([1, 3, 8])  # steps on each side of a jump
# After which a jump may come again as part of a season, with the steps by which each may be off.
Periods = tuple[tuple[int, int], ...]


class Jumps(NamedTuple):
    """The largest of each series. Each array is (series,)."""

    strength: np.ndarray  # in standard deviations
    at: np.ndarray  # the position of the first value after it
    width: np.ndarray
    size: np.ndarray


class JumpSpan(NamedTuple):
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
    xp, at, width, offset = namespace(values), jumps.at, jumps.width, np.arange(1 - WIDTHS[-1], WIDTHS[-1])
    middle = _levels(values, (at - width, at), (at, at + width)).mean(0)
    steps = at[:, None] + offset
    near = xp.take_along_axis(values, steps.clip(0, values.shape[1] - 1), 1)
    is_near = abs(offset) < width[:, None]
    votes = xp.where(is_near, xp.clip(2 * (near - middle[:, None]) / jumps.size[:, None], -1, 1), 0)
    best = xp.where(is_near, xp.cumsum(votes, 1) - votes, np.inf).argmin(1)
    return jumps._replace(at=at + offset[0] + best)


def run_of(values: np.ndarray, jumps: Jumps, patience: int) -> JumpSpan:
    xp, at, width, steps = namespace(values), jumps.at, jumps.width, values.shape[1]
    around = _levels(values, *((at + k * width, at + (k + 1) * width) for k in range(-2, 2)))
    middle, first = around[1:3].mean(0), xp.isnan(values).sum(1)
    after = _duration(values, at, middle, jumps.size, width)
    before = _duration(values[:, ::-1], steps - at, middle, -jumps.size, width)
    longest, began = xp.minimum(UPSETS.longest_excursion * patience, (steps - first) // 3), at - before
    old, new = _levels(values, (began - width, began), (began, xp.minimum(began + width, at)))
    is_end = (before <= longest) & (((old - new) / jumps.size > UPSETS.alike_share) | (at - first <= 2))
    is_start = (after <= longest) & (at + after < steps) & ~(is_end & (before < after))
    is_end, is_over = is_end & ~is_start, is_end | is_start
    start, stop = xp.where(is_end, began, at), xp.where(is_end, at, at + after)
    # A level that has held for long enough to be believed is not undone by one or two values.
    is_over &= (stop - start <= patience // 2) | (steps - stop >= WIDTHS[1])
    earlier, later, inside = _levels(
        values,
        (start - xp.where(is_over, 3 * width, xp.minimum(3 * width, before)), start),
        (stop, stop + 3 * width * is_over),
        (start, xp.minimum(start + xp.where(is_over, steps, 3 * width), stop)),
    )
    has_lasted = ~is_over & (stop == steps) & (before >= xp.minimum(patience, (at - first) // 2))
    has_lasted &= _is_step(values, jumps, around)
    return JumpSpan(start, stop, inside, median(xp.stack([earlier, later], 1)), is_over, has_lasted)


def _is_step(values: np.ndarray, jumps: Jumps, around: np.ndarray) -> np.ndarray:
    """A steep stretch of a smooth curve is none: it is gradual, or in the data's units it goes on.

    `around` are the levels of two windows on each side.
    """
    xp = namespace(values)
    rises = xp.diff(xp.sinh(around), axis=0)
    near = xp.take_along_axis(values, (jumps.at[:, None] + np.arange(-2, 2)).clip(0, values.shape[1] - 1), 1)
    is_sudden = (xp.diff(near) / jumps.size[:, None] > UPSETS.sudden_share).any(1)
    return is_sudden & ~(rises[::2] / rises[1] > UPSETS.alike_share).any(0)


def _levels(values: np.ndarray, *stretches: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """(stretches, series) the median of each short one, which is given by its start and its stop."""
    xp = namespace(values)
    start, stop = (xp.stack(each)[..., None] for each in zip(*stretches, strict=True))
    at = start + np.arange(3 * WIDTHS[-1])
    own = values[np.arange(len(values))[:, None], at.clip(0, values.shape[1] - 1)]
    return median(xp.where((at >= 0) & (at < xp.minimum(stop, values.shape[1])), own, np.nan))


def _duration(
    values: np.ndarray, at: np.ndarray, middle: np.ndarray, jump: np.ndarray, width: np.ndarray
) -> np.ndarray:
    """For how many steps from `at` on the values stay beyond `middle`, by Page's cumulative sum."""
    xp, step = namespace(values), np.arange(values.shape[1])
    votes = xp.clip((values - middle[:, None]) * (2 / jump[:, None]), -1, 1)
    is_later = step >= at[:, None]
    total = xp.cumsum(xp.where(is_later & ~xp.isnan(votes), votes, 0), 1)
    is_back = running_maximum(total.T).T - total > width[:, None] + 0.5
    is_before = step < xp.where(is_back.any(1), is_back.argmax(1), len(step))[:, None]
    return xp.where(is_later & is_before, total, -np.inf).argmax(1) + 1 - at


def is_repeated(
    found: np.ndarray, columns: np.ndarray, jumps: Jumps, column: np.ndarray, periods: Periods
) -> np.ndarray:
    """Whether the series has the same jump one period from its `column`.

    `found` are the `contrasts` of the series as they were at first, whose values lay in these `columns`.
    """
    xp, step = namespace(found), np.arange(found.shape[2])
    own = found[(jumps.width[:, None] > WIDTHS).sum(1), np.arange(len(column))]
    is_period = np.any([abs(step - period) <= slack for period, slack in periods] or [step < 0], 0)
    distance = abs(columns - column[:, None])
    is_alike = (own / jumps.size[:, None] > UPSETS.alike_share) & (distance > 2 * jumps.width[:, None])
    return (is_alike & xp.asarray(is_period)[distance]).any(1)


def is_visible(levels: GaplessRows, jumps: Jumps, effects: np.ndarray) -> np.ndarray:
    """Whether the jump is in the data too, and not only in what the regressors' rough `effects` leave."""
    own, at, width = namespace(effects).take_along_axis(effects, levels.column, 1), jumps.at, jumps.width
    before, after = _levels(own, (at - width, at), (at, at + width))
    return 1 + (after - before) / jumps.size > UPSETS.alike_share
