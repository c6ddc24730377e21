"""The largest jump of each series in turn, until none stands out. Arrays are as in `levels`.

A run is rescaled where it can be, since a gap costs an ARIMA far more time. A sparse series has no level to
rescale to.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

from jarima.engine.arrays import assigned, namespace
from jarima.families.drivers.tuning import DRIVERS
from jarima.fitting.upsets import jumps, levels
from jarima.fitting.upsets.jumps import Jumps, Periods
from jarima.fitting.upsets.levels import GaplessRows
from jarima.fitting.upsets.tuning import UPSETS
from jarima.protocol.members import PATCHES


class CalendarFacts(NamedTuple):
    """What the calendar says of all the series."""

    cycles: tuple[int, ...]
    periods: Periods
    patience: int


class Changes(NamedTuple):
    """What each round has found. Each array is (rounds, series), and steps are columns."""

    is_over: Any  # whether the run is an excursion
    has_lasted: Any  # or follows a shift
    start: Any
    stop: Any
    back: Any  # the factor that takes the run to the level outside it; NaN where only a gap can
    scales: Any  # whether that factor can serve a shift


class _Search(NamedTuple):
    """Every array has the series on its first axis."""

    own: GaplessRows  # without the upsets that were found
    contrasts: Any  # (series, widths, steps), and zero where a jump was passed over
    is_passed: Any  # (series, columns)
    first_contrasts: Any
    first_column: Any
    spreads: Any  # (series, widths)
    taken_out: Any  # (series, columns) the season and the effects
    effects: Any
    small: Any  # a small count on this scale
    is_sparse: Any


def changes_of(y: np.ndarray, exog: np.ndarray, is_whole: np.ndarray, rules: CalendarFacts) -> Changes:
    """NumPy goes on only with the series that still have a jump. A program goes on with all."""
    xp, (own, season, effects, one) = namespace(y), levels.adjusted(y, exog, is_whole, rules.cycles)
    is_sparse = (y == 0).sum(1) > DRIVERS.sparse_zero_share * (~xp.isnan(y)).sum(1)
    contrasts = jumps.contrasts(own.values)
    spreads, contrasts = jumps.spreads(contrasts, one).T, contrasts.swapaxes(0, 1)
    fixed = contrasts, own.column, spreads, season + effects, effects, UPSETS.small_count * one, is_sparse
    search = _Search(own, contrasts, xp.zeros(y.shape, bool), *fixed)
    if xp is not np:

        def traced(now: tuple[_Search, Any], _: None) -> tuple[tuple[_Search, Any], Changes]:
            jump = _largest(now[0])
            is_live = now[1] & (jump.strength > UPSETS.jump_threshold)
            later, new = _round(now[0], jump, rules)
            return (later, is_live), new._replace(
                is_over=new.is_over & is_live, has_lasted=new.has_lasted & is_live
            )

        return lax.scan(traced, (search, xp.ones(len(y), bool)), None, PATCHES)[1]
    rows, found = np.arange(len(y)), Changes(*(np.zeros((PATCHES, len(y)), kind) for kind in "??lld?"))
    for number in range(PATCHES):
        jump = _largest(search)
        if not len(left := np.flatnonzero(jump.strength > UPSETS.jump_threshold)):
            break
        rows, search, jump = jax.tree.map(lambda array, left=left: array[left], (rows, search, jump))
        search, new = _round(search, jump, rules)
        found = Changes(*(assigned(old, (number, rows), own) for old, own in zip(found, new, strict=True)))
    return found


def _largest(search: _Search) -> Jumps:
    return jumps.largest(search.contrasts.swapaxes(0, 1), search.spreads.T)


def _round(search: _Search, jump: Jumps, rules: CalendarFacts) -> tuple[_Search, Changes]:
    own, xp, small = search.own, namespace(search.small), search.small
    row, position = np.arange(len(small)), np.arange(own.values.shape[1])
    jump = jumps.located(own.values, jump)
    run, column = jumps.run_of(own.values, jump, rules.patience), own.column[row, jump.at]
    start, stop = own.column[row, run.start], own.column[row, run.stop - 1] + 1
    is_single, first = run.stop - run.start == 1, (search.first_contrasts.swapaxes(0, 1), search.first_column)
    inside, outside = (
        xp.sinh(z + is_single * search.taken_out[row, start]) for z in (run.inside, run.outside)
    )
    is_new = ~jumps.is_repeated(*first, jump, column, rules.periods) & jumps.is_visible(
        own, jump, search.effects
    )
    is_new &= xp.maximum(abs(inside), abs(outside)) > small
    factor = xp.where(search.is_sparse, np.nan, outside / inside)
    scales = (abs(xp.log(factor)) < np.log(UPSETS.largest_shift)) & (xp.minimum(inside, outside) > small)
    back = xp.where(scales | is_single & (outside > small) & (abs(inside) > 1e-9), factor, np.nan)
    found = Changes(is_new & run.is_over, is_new & run.has_lasted, start, stop, back, scales)

    # Any other jump stays in the levels, and is not looked at again.
    is_near = abs(position - column[:, None]) <= jumps.WIDTHS[-1]
    is_passed = search.is_passed | is_near & ~(run.is_over | found.has_lasted)[:, None]
    rise, is_before = run.inside - run.outside, position < run.start[:, None]
    within = xp.where(run.is_over, xp.where(xp.isnan(back), np.nan, -rise), 0)[:, None]
    earlier = xp.where(found.has_lasted, xp.where(scales, rise, np.nan), 0)[:, None]
    own = GaplessRows.of(
        own.values + xp.where(is_before, earlier, xp.where(position < run.stop[:, None], within, 0)),
        own.column,
    )
    contrasts = jumps.contrasts(own.values) * ~xp.take_along_axis(is_passed, own.column, 1)
    return search._replace(own=own, contrasts=contrasts.swapaxes(0, 1), is_passed=is_passed), found
