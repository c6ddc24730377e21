"""The columns of the regression on seasons, dates and regressors. Arrays have time on the last axis."""

from functools import cache
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core import ridge, running_means
from jarima.core.reductions import extremes, summed, sums
from jarima.families import extrapolation
from jarima.families.drivers.calendar import FEWEST_CYCLES, WEEKLY_SEASONS, DriverCalendar, signs_of
from jarima.families.drivers.dates import date_of
from jarima.families.drivers.state import DriverFrame, DriverState, InputScaling
from jarima.families.drivers.tuning import DRIVERS

MAIN_HARMONICS, CYCLE_HARMONICS, YEAR_HARMONICS, WEEKLY_HARMONICS = 24, 28, 20, 26
MONTH_HARMONICS, FOUND_HARMONICS = 4, 32
LONG_SEASON_PARTS = 26  # in which it is checked that a season such as the year has been seen
KNOTS = np.array([-0.8, 0.0, 0.8, 1.6])  # where a regressor's effect may bend, in standard deviations
INTERACTING_HARMONICS = 2  # of the main season, with which a regressor's effect may vary
LAG_HALF_LIVES = (1 / 7, 1 / 2)  # half-lives of a regressor's running means, in main seasons
MOST_DETAILED = 8  # with more regressors than this, each gets only a straight line
WAVES, MONTH = -2, -1  # the sources of columns that are not made from a regressor


class DesignColumns(NamedTuple):
    """What each column is."""

    block: np.ndarray  # columns of one block share a penalty
    source: np.ndarray  # the position of its input, or WAVES or MONTH
    shortest: np.ndarray  # the steps of history without which it is not fitted
    is_line: np.ndarray  # whether it is the input itself
    complexity_charge: np.ndarray  # (blocks,) for `core.ridge`


@cache
def harmonics(calendar: DriverCalendar) -> tuple[np.ndarray, ...]:
    """For each period, the multiples of its frequency that get a cosine and a sine."""

    def most(position: int, period: float) -> int:
        if period in calendar.cycles and calendar.season not in WEEKLY_SEASONS:
            return CYCLE_HARMONICS if position else MAIN_HARMONICS
        return WEEKLY_HARMONICS if calendar.season in WEEKLY_SEASONS else YEAR_HARMONICS

    return tuple(np.arange(1, min(most(j, p), int(p // 2)) + 1) for j, p in enumerate(calendar.periods))


def frequencies(calendar: DriverCalendar) -> np.ndarray:
    """In radians a step. The waves' columns are the cosines of all of these, and then the sines."""
    pairs = zip(harmonics(calendar), calendar.periods, strict=True)
    return np.concatenate([np.zeros(0), *(2 * np.pi * multiples / period for multiples, period in pairs)])


def slow_waves(calendar: DriverCalendar) -> np.ndarray:
    """(columns,) which give each period times the mean over its slowest waves, and zero for the others."""
    pairs = zip(harmonics(calendar), calendar.periods, strict=True)
    each = [period * (multiples <= 4) / (2 * min(len(multiples), 4)) for multiples, period in pairs]
    waves = np.concatenate([np.zeros(0), *each, *each])
    return np.pad(waves, (0, len(layout(calendar).block) - len(waves)))


def input_kinds(calendar: DriverCalendar) -> tuple[str, ...]:
    """The inputs are the regressors, and a count of all holidays, through which a rare one can be learnt."""
    return calendar.kinds + ("number",) * ("holiday" in calendar.kinds)


def detailed(calendar: DriverCalendar) -> np.ndarray:
    """The inputs whose effect may bend, lag, and vary with the season."""
    numbers = np.flatnonzero([kind == "number" for kind in input_kinds(calendar)])
    return numbers if len(numbers) <= MOST_DETAILED else numbers[:0]


def inputs(calendar: DriverCalendar, exog: Array) -> Array:
    """(inputs, steps) from (regressors, steps)."""
    holidays = np.flatnonzero([kind == "holiday" for kind in calendar.kinds])
    return jnp.concatenate([exog, exog[holidays].max(0, keepdims=True)]) if len(holidays) else exog


@cache
def layout(calendar: DriverCalendar) -> DesignColumns:
    blocks: list[tuple[object, int, int, float]] = []  # name, columns, source, shortest history
    waves = zip(harmonics(calendar), calendar.periods, strict=True)
    blocks += 2 * [(period, len(multiples), WAVES, FEWEST_CYCLES * period) for multiples, period in waves]
    blocks += [("found", 2 * FOUND_HARMONICS, WAVES, 0)] * calendar.finds_cycle
    if calendar.has_dates:
        months = 3 * 31 * calendar.week / 7
        blocks += [
            ("month", 2 * MONTH_HARMONICS, MONTH, months),
            ("first", 1, MONTH, months),
            ("last", 1, MONTH, months),
        ]
    blocks += [
        ("holiday" if kind == "holiday" else (j, "line"), 1, j, np.inf if kind == "past" else 0)
        for j, kind in enumerate(input_kinds(calendar))
    ]
    lines = slice(
        sum(size for _, size, _, _ in blocks) - len(input_kinds(calendar)), sum(b[1] for b in blocks)
    )
    for name, size in (
        ("bends", len(KNOTS)),
        ("season", 2 * _interacting(calendar)),
        ("lags", len(LAG_HALF_LIVES)),
    ):
        blocks += [((j, name), size, j, 0) for j in detailed(calendar) if size]
    names, sizes = list(dict.fromkeys(block[0] for block in blocks)), [block[1] for block in blocks]
    described = np.array([(names.index(name), source, steps) for name, _, source, steps in blocks]).reshape(
        -1, 3
    )
    block, source, shortest = np.repeat(described, sizes, 0).T
    is_line = np.zeros(len(block), bool)
    is_line[lines] = True
    complexity_charge = np.array([_complexity_charge(name) for name in names])
    return DesignColumns(block.astype(int), source.astype(int), shortest, is_line, complexity_charge)


def _complexity_charge(block: object) -> float:
    """The name of a regressor's own block is its position and its part."""
    if not isinstance(block, tuple):
        return ridge.COMPLEXITY_CHARGE
    return DRIVERS.line_complexity_charge if block[1] == "line" else DRIVERS.detail_complexity_charge


def scaled_inputs(calendar: DriverCalendar, exog: Array, is_open: Array, count: Array) -> InputScaling:
    """How the inputs are standardised. `exog` is (regressors, steps), and `count` steps are open."""
    raw = inputs(calendar, exog)
    low, high = (jnp.where(count > 0, end, 0) for end in extremes(raw, is_open))
    count, width = jnp.maximum(count, 1), jnp.where(high > low, high - low, 1)
    relative = jnp.where(is_open, (raw - low[:, None]) / width[:, None], 0)
    centre, between = sums(relative / count, relative * (raw < high[:, None]))
    spread = jnp.sqrt(summed(is_open * (relative - centre[:, None]) ** 2) / count)
    # Holidays share a penalty, so they keep their common scale however rare each is.
    is_holiday = np.array([kind == "holiday" for kind in input_kinds(calendar)], bool)
    return InputScaling(
        centre=low + width * centre,
        scale=width * jnp.where(is_holiday | (high == low), 1, spread),
        low=low,
        high=high,
        bends=between > 0,
    )


def no_totals(calendar: DriverCalendar) -> Array:
    """The `input_totals` before the first step."""
    return jnp.zeros((len(LAG_HALF_LIVES), len(detailed(calendar))))


def seen_phases(calendar: DriverCalendar, *masks: Array) -> list[Array]:
    """For each mask, (phases of all periods). A period that has not come round twice is seen throughout."""
    steps, tables = len(masks[0]), [[np.zeros(0, bool)] for _ in masks]
    for period, size in zip(calendar.periods, _phases(calendar), strict=True):
        at = _steps_by_phase(_phase(np.arange(-steps, 0), period, size), size)
        counts = sums(*(jnp.append(mask, False)[at] for mask in masks), axis=0)
        for table, mask, count in zip(tables, masks, counts, strict=True):
            table.append((count > 0) | (steps - mask.argmax() < FEWEST_CYCLES * period))
    return [jnp.concatenate(table) for table in tables]


def columns(
    calendar: DriverCalendar, state: DriverFrame, exog: Array, length: Array | int
) -> tuple[Array, Array]:
    """(columns, steps) for the next steps, and the `input_totals` after `length` of them.

    `exog` is (regressors, steps), and NaN where a regressor is not known.
    """
    steps, centre, scale = exog.shape[1], state.inputs.centre[:, None], state.inputs.scale[:, None]
    cosines, sines = _waves(calendar, state, steps)
    parts = [cosines, sines]
    if calendar.finds_cycle:
        parts += _found_waves(state, steps)
    if calendar.has_dates:
        parts.append(_month(state, steps))
    raw = inputs(calendar, _bounded(calendar, state, exog))
    raw, chosen = jnp.where(jnp.isfinite(raw), raw, centre), detailed(calendar)
    parts.append((raw - centre) / scale)
    if not len(chosen):
        return jnp.concatenate(parts), state.input_totals
    # Beyond the range that was seen, only the straight line goes on, and not far.
    u = ((jnp.clip(raw, state.inputs.low[:, None], state.inputs.high[:, None]) - centre) / scale)[chosen]
    bends = abs(u[:, None] - KNOTS[:, None]) * state.inputs.bends[chosen, None, None]
    some = _interacting(calendar)
    seasonal = u[:, None] * jnp.concatenate([cosines[:some], sines[:some]])
    keeps = running_means.kept(np.array(LAG_HALF_LIVES) * max(min(calendar.season, calendar.cycle), 7))
    lagged = running_means.totals((1 - keeps[:, None, None]) * u, keeps[:, None], state.input_totals)
    parts += [each.reshape(-1, steps) for each in (bends, seasonal, lagged[..., :-1].swapaxes(0, 1))]
    return jnp.concatenate(parts), lagged[..., length]


def widened(
    calendar: DriverCalendar, state: DriverState, exog: Array, variance: Array, slope: Array | float
) -> Array:
    """(steps,) `variance` widened for regressors that are out of range.

    `slope` is what a unit of the regression is worth in the units of the variance's root.
    """
    if not len(given := _given_numbers(calendar)):
        return variance
    low, high = state.inputs.low[given], state.inputs.high[given]
    effects = jnp.reshape(slope, (-1, 1)) * state.effects[given] * (high - low)
    return extrapolation.widened(variance, extrapolation.distance(exog[given].T, low, high), effects)


def without_rounding(calendar: DriverCalendar, exog: Array, is_open: Array) -> Array:
    """A regressor that hardly varied over the open steps is made constant there."""
    if not (is_number := _is_number(calendar) | (signs_of(calendar.kinds)[:, None] != 0)).any():
        return exog
    low, high = (end[:, None] for end in extremes(exog, is_open))
    return jnp.where(is_open & is_number & ~extrapolation.varies(low, high), low, exog)


def signs(calendar: DriverCalendar) -> np.ndarray:
    """(columns,) that each coefficient must have; zero for any."""
    found, given = np.zeros(len(layout(calendar).block)), signs_of(input_kinds(calendar))
    found[layout(calendar).is_line] = given
    return found


def with_signs(calendar: DriverCalendar, coefficients: Array) -> Array:
    wanted = signs(calendar)
    return jnp.where(coefficients * wanted < 0, 0, coefficients) if wanted.any() else coefficients


def _bounded(calendar: DriverCalendar, state: DriverFrame, exog: Array) -> Array:
    low, high = (end[: len(exog), None] for end in state.input_range)
    if (is_signed := signs_of(calendar.kinds)[:, None] != 0).any():
        exog = jnp.where(is_signed, jnp.clip(exog, *extrapolation.signed_limits(low, high)), exog)
    if not len(_given_numbers(calendar)):
        return exog
    return jnp.where(_is_number(calendar), extrapolation.bounded(exog, low, high), exog)


def _is_number(calendar: DriverCalendar) -> np.ndarray:
    """(regressors, 1)."""
    return np.array([kind == "number" for kind in calendar.kinds], bool)[:, None]


def _given_numbers(calendar: DriverCalendar) -> np.ndarray:
    return np.flatnonzero(_is_number(calendar))


def _interacting(calendar: DriverCalendar) -> int:
    return min(INTERACTING_HARMONICS, len(harmonics(calendar)[0])) if calendar.periods else 0


def _phases(calendar: DriverCalendar) -> list[int]:
    is_short = [p in calendar.cycles and p not in WEEKLY_SEASONS for p in calendar.periods]
    return [
        int(p if short else min(p, LONG_SEASON_PARTS))
        for p, short in zip(calendar.periods, is_short, strict=True)
    ]


def _phase(time: Any, period: float, size: int) -> Any:
    return (time % period * (size / period)).clip(max=size - 1).astype(int)


def _steps_by_phase(phase: np.ndarray, size: int) -> np.ndarray:
    """(the most steps at one phase, size). A column is filled up with the step after the last."""
    order, counts = np.argsort(phase, kind="stable"), np.bincount(phase, minlength=size)
    table = np.full((size, counts.max()), len(phase))
    table[np.arange(counts.max()) < counts[:, None]] = order
    return table.T


def _waves(calendar: DriverCalendar, state: DriverFrame, steps: int) -> tuple[Array, Array]:
    """Higher harmonics are smaller, so that one penalty shrinks them more. All are zero at unseen phases."""
    cosines, sines, first = [jnp.zeros((0, steps))], [jnp.zeros((0, steps))], 0
    for period, size, multiples in zip(calendar.periods, _phases(calendar), harmonics(calendar), strict=True):
        is_seen = state.seen_phases[first + _phase(state.time + np.arange(steps), period, size)]
        omega, height, first = (
            2 * np.pi * multiples[:, None] / period,
            multiples[:, None] ** -0.5,
            first + size,
        )
        # A turn to the first step, and then a constant table, spares a sine for every step of every series.
        cosine, sine = height * np.cos(omega * np.arange(steps)), height * np.sin(omega * np.arange(steps))
        turn = omega * (state.time % period)
        turn_cosine, turn_sine = _turned(turn)
        cosines.append(is_seen * (turn_cosine * cosine - turn_sine * sine))
        sines.append(is_seen * (turn_sine * cosine + turn_cosine * sine))
    return jnp.concatenate(cosines), jnp.concatenate(sines)


def _found_waves(state: DriverFrame, steps: int) -> list[Array]:
    """As `_waves`. The period is data, so that one program serves every series' own."""
    period, multiples = state.period, np.arange(1, FOUND_HARMONICS + 1)[:, None]
    turns = (state.time + np.arange(steps)) % period / period
    height = multiples**-0.5 * (2 * multiples <= period)
    return [height * each for each in _turned(2 * np.pi * multiples * turns)]


def _turned(angle: Any) -> tuple[Any, Any]:
    """The cosine and the sine. The barrier keeps XLA from working them out again at every step."""
    if isinstance(angle, np.ndarray):
        return np.cos(angle), np.sin(angle)
    return lax.optimization_barrier((jnp.cos(angle), jnp.sin(angle)))


def _month(state: DriverFrame, steps: int) -> Array:
    """Waves within the month, and its first and last step."""
    date = date_of(jnp, state.week, state.time.astype(int) + np.arange(-1, steps + 1))
    multiples = np.arange(1, MONTH_HARMONICS + 1)[:, None, None]
    angle = 2 * np.pi * multiples * np.arange(31) / np.arange(28, 32)[:, None]
    table = jnp.asarray(np.concatenate([np.cos(angle), np.sin(angle)]) / np.tile(multiples, (2, 1, 1)) ** 0.5)
    changes = date.month[1:] != date.month[:-1]
    waves = table[:, date.day + date.days_left - 27, date.day][:, 1:-1]
    return jnp.concatenate([waves, jnp.stack([changes[:-1], changes[1:]]).astype(waves.dtype)])
