"""A cycle that the seasons leave out, found in a fit's one-step errors.

Those errors have lost the known seasons and the regressors, and are nearly white. A cycle shows in their
periodogram as lines that stand above their neighbours, whereas noise that only looks cyclic is a hump.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import buckets, lanes, resident
from jarima.engine.arrays import namespace
from jarima.families.drivers import design
from jarima.families.drivers.calendar import FEWEST_CYCLES as FEWEST_SEASONS
from jarima.families.drivers.calendar import DriverCalendar, history
from jarima.families.drivers.tuning import DRIVERS
from jarima.protocol.records import Steps
from jarima.protocol.series import padded

FINER = 8  # times the usual number of frequencies, among which the period is sought
AT_ONCE = 64  # series


def periods(calendar: DriverCalendar, values: Any, predictions: Steps) -> np.ndarray:
    """(lanes,) in steps, and zero for none. Only the series with lines are fetched from a device."""
    kernel = lanes.Kernel(_has_lines, (calendar,), broadcasts=True, fuses=False, by_threads=False)
    given = values, predictions
    has_lines = lanes.run(kernel, *given) if resident.is_here(predictions.mean) else kernel.one(*given)
    found, index = np.zeros(len(has_lines)), np.flatnonzero(has_lines)
    for start in range(0, len(index), AT_ONCE):
        some = index[start : start + AT_ONCE]
        own = resident.fetched(lanes.take(given, some))
        found[some] = _period(calendar, own[0].T, _errors(*own))
    return found


@np.errstate(all="ignore")
def likely(panel: Panel) -> np.ndarray:
    """(series,) whose changes have lines, for series that no model with seasons would otherwise be given."""
    lengths, found = np.minimum(panel.lengths, history(1, ())), np.zeros(len(panel), bool)
    starts = panel.lengths - lengths
    sizes = buckets.bucket(lengths) * (lengths >= DRIVERS.fewest_steps_for_cycle)
    panel = replace(panel, values=np.asarray(panel.values)) if sizes.any() else panel
    for size in np.unique(sizes[sizes > 0]).tolist():
        index = np.flatnonzero(sizes == size)
        for some in np.array_split(index, -(-len(index) // AT_ONCE)):
            values = padded(panel, some, starts[some], lengths[some], size).values
            found[some] = _has_lines(DriverCalendar(), values, _as_random_walk(values))
    return found


@np.errstate(all="ignore")
def common(panel: Panel) -> int:
    """The whole steps of a cycle that most of the first series have, where no season does; otherwise zero."""
    own, some = DriverCalendar.of_panel(panel), np.arange(min(len(panel), AT_ONCE))
    lengths = np.minimum(panel.lengths[some], history(panel.season, panel.longer_seasons))
    if own.cycles or own.week or np.median(lengths) < DRIVERS.fewest_steps_for_cycle:
        return 0
    values = padded(
        panel, some, panel.lengths[some] - lengths, lengths, int(buckets.bucket(lengths.max()))
    ).values
    found = np.rint(periods(DriverCalendar(), values, _as_random_walk(values)))
    period = np.median(found)
    return int(period) if (found == period).mean() > 0.5 else 0


def _as_random_walk(values: np.ndarray) -> Steps:
    changes = np.diff(values, axis=0, prepend=np.nan)
    usual = np.nansum(abs(changes), 0) / np.isfinite(changes).sum(0)
    predictions: Any = values - changes, 0 * changes + usual
    return Steps(*predictions)


def _errors(values: Any, predictions: Steps) -> Any:
    """(lanes, steps) standardised and centred, and exactly zero where there is none."""
    xp = namespace(values, predictions.mean)
    is_scored = (predictions.sd > 0) & ~xp.isnan(values)
    limit = DRIVERS.largest_cycle_error
    errors = xp.clip((values - predictions.mean) / predictions.sd, -limit, limit)
    errors, is_scored = xp.where(is_scored, errors, 0).T.copy(), is_scored.T
    return errors - is_scored * (errors.sum(1) / xp.maximum(is_scored.sum(1), 1))[:, None]


def _periodogram(errors: Any, size: int) -> Any:
    transform = namespace(errors).fft.rfft(errors, size)
    return transform.real**2 + transform.imag**2


def _noise(power: Any) -> Any:
    """The mean that the periodogram would have without its lines."""
    xp, count = namespace(power), power.shape[1]
    logs = xp.log(power[:, 1:] + 1e-9 * power.mean(1, keepdims=True) + 1e-100)
    so_far = xp.pad(xp.cumsum(logs, 1), ((0, 0), (1, 0)))
    width = 2 * DRIVERS.noise_frequencies + 1
    first = np.clip(np.arange(count) - 1 - DRIVERS.noise_frequencies, 0, count - 1 - width)
    return xp.exp((so_far[:, width:] - so_far[:, :-width]) / width + np.euler_gamma)[:, first]


def _span(errors: Any) -> Any:
    return errors.shape[1] - (errors[:, ::-1] != 0).argmax(1)


def _is_new(calendar: DriverCalendar, frequency: np.ndarray, span: Any) -> Any:
    """(lanes, frequencies) which have come round often enough, and are not those of a fitted season."""
    is_new = frequency >= DRIVERS.fewest_found_cycles / span[:, None]
    for period, multiples in zip(calendar.periods, design.harmonics(calendar), strict=True):
        multiple = np.rint(frequency * period)
        # The means of a week's phases hold all its harmonics, and not only those that have waves.
        is_fitted = multiple > 0 if period in calendar.cycles[1:] else np.isin(multiple, multiples)
        is_near = (abs(frequency * period - multiple) < DRIVERS.sideband) & is_fitted
        is_new &= ~is_near | (span[:, None] < FEWEST_SEASONS * period)
    return is_new


def _has_lines(calendar: DriverCalendar, values: Any, predictions: Steps) -> Any:
    errors = _errors(values, predictions)
    xp, steps = namespace(errors), errors.shape[1]
    power = _periodogram(errors, steps)
    noise = _noise(power)
    is_new = _is_new(calendar, np.arange(power.shape[1]) / steps, _span(errors))
    first, slow = DRIVERS.fewest_found_cycles, DRIVERS.slow_period
    excess = (xp.maximum(power - DRIVERS.line_threshold * noise, 0) * is_new)[:, first:]
    hidden = np.minimum(1 + (steps / slow / np.arange(first, power.shape[1])) ** 2, slow**2)
    is_large = excess @ hidden > DRIVERS.least_line_share * power.sum(1)
    # A series that fills little of its block has its lines spread over several frequencies.
    filled = (errors != 0).sum(1) / steps
    return is_large & (filled * (excess / noise[:, first:]).sum(1) > DRIVERS.least_line_excess)


def _tapered(values: np.ndarray, is_scored: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Less their line, and under Hann's window, so that a trend or a strong cycle hides no other."""
    place = np.arange(values.shape[1]) / span[:, None]
    window = is_scored * np.sin(np.pi * place) ** 2
    left = np.where(is_scored, values, 0)
    left = left / abs(left).max(1, keepdims=True)
    centred = place - np.average(place, 1, window, keepdims=True)
    for column in (np.ones_like(place), centred):
        left = left - column * ((left * column * window).sum(1) / (column**2 * window).sum(1))[:, None]
    return left * window


@np.errstate(divide="ignore", invalid="ignore")
def _period(calendar: DriverCalendar, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The strongest line is some harmonic of the cycle: the one whose other harmonics are lines too."""
    count, steps = errors.shape
    size, span = FINER * steps, _span(errors)
    frequency, multiples = np.arange(size // 2 + 1) / size, np.arange(1, design.FOUND_HARMONICS + 1)
    is_new, lane = _is_new(calendar, frequency, span), np.arange(count)
    # The errors say little of a slow harmonic, which the fit's level has followed, so the values count too.
    powers = _periodogram(errors, size), _periodogram(_tapered(values, errors != 0, span), size)
    noises = [_noise(each[:, ::FINER])[:, np.rint(frequency * steps).astype(int)] for each in powers]
    line = frequency[(powers[0] * (powers[0] > DRIVERS.line_threshold * noises[0]) * is_new).argmax(1)]

    def at_harmonics(heights: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        harmonics = candidates[..., None] * multiples
        return _interpolated(heights, harmonics * size) * (harmonics <= 0.5 + 0.25 / steps)

    candidates, ratio = (
        line[:, None] / multiples,
        np.maximum(powers[0] / noises[0], is_new * powers[1] / noises[1]),
    )
    high, cost = DRIVERS.line_threshold, DRIVERS.harmonic_threshold
    gains = at_harmonics(np.minimum(ratio, 3 * high), candidates) - cost
    scores = gains.cumsum(2).max(2) - DRIVERS.least_line_excess * (multiples > 1)
    best = np.where(candidates >= DRIVERS.fewest_found_cycles / span[:, None], scores, -np.inf).argmax(1)
    found, is_line = candidates[lane, best, None], gains[lane, best, None] > high - cost
    near = found * (1 + np.linspace(-2, 2, 129) / (size * line[:, None]))
    heights = sum(
        at_harmonics(power * is_new, near) * is_line * at_harmonics(1 / noise, found)
        for power, noise in zip(powers, noises, strict=True)
    )
    period = 1 / near[lane, np.sum(heights, 2).argmax(1)]
    # Most cycles are a whole number of steps, which is taken unless the history drifts away from it.
    drift = abs(period - np.rint(period)) * span / period**2
    period = np.where(drift < 0.02, np.rint(period), period)
    return np.where(line > 0, np.maximum(period, 2), 0)


def _interpolated(heights: np.ndarray, places: np.ndarray) -> np.ndarray:
    """By the parabola through the three nearest. `places` is (lanes, candidates, harmonics)."""
    nearest = np.nan_to_num(np.rint(places)).clip(1, heights.shape[1] - 2).astype(int)
    lane, offset = np.arange(len(heights))[:, None, None], (places - nearest).clip(-1, 1)
    before, at, after = (heights[lane, nearest + k] for k in (-1, 0, 1))
    return at + offset * (after - before) / 2 + offset**2 * ((after + before) / 2 - at)
