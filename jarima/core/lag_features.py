"""What a global model sees of one series: its last steps, as a row of features for each lead.

Simple forecasts, such as the last value or the same phase of earlier cycles, are blended by their recent
errors into a baseline. Every feature is measured from that baseline and in units of its error, so that all
series and all times can share one network.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import root_scale

ROOT_BEND = 20.0  # for a series of mean size 1 that is never negative
LAST_VALUES = 6
PAST_LAGS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14])  # of a regressor that is known only so far
LEAST_PAST_SPREAD = 0.1  # of a standardised regressor
FIRST_ERROR = 0.15  # on the root scale, of a series without history; about two thirds of its level
ERROR_POWER = 3  # by which the weights in the baseline fall


class Cycle(NamedTuple):
    steps: int
    repeats: int  # how many earlier ones are looked at
    input_repeats: int  # and for how many of those the inputs are kept


class NetworkShape(NamedTuple):
    cycles: tuple[Cycle, ...]
    longest_lead: int  # that is trained
    waves: tuple[float, ...] = ()  # periods in days
    detailed: int = 0  # the first inputs, which are compared with their past
    past: int = 0  # the inputs after those, which are known only up to the origin

    @property
    def context(self) -> int:
        return max([64, *(cycle.steps * (cycle.repeats + 1) for cycle in self.cycles)])

    @property
    def input_context(self) -> int:
        return max([32, *(cycle.steps * cycle.input_repeats for cycle in self.cycles)])


class Window(NamedTuple):
    """A series up to an origin, with the newest step last."""

    values: Array  # (context,) NaN in gaps and before the start
    inputs: Array  # (input context, detailed + past) standardised; NaN where they are not known
    like_level: Array  # the usual size of series like it


class Targets(NamedTuple):
    """The steps to be forecast from that origin."""

    lead: Array  # (leads,) zero for the next step
    inputs: Array  # (leads, inputs)
    inputs_before: Array  # (leads, detailed) those of the step before, unless that is in the window
    day: Array  # (leads,) counted from 1970, with the time of day as a fraction


class Scale(NamedTuple):
    unit: Array
    bend: Array

    def forward(self, values: Array) -> Array:
        return root_scale.forward(jnp, values / self.unit, self.bend)

    def backward(self, rooted: Array) -> Array:
        return self.unit * root_scale.backward(rooted, self.bend)


class FeatureRows(NamedTuple):
    features: Array  # (leads, features)
    forecasts: Array  # (leads, simple forecasts) less the baseline, over its error
    baseline: Array  # (leads,) on the root scale
    error: Array  # (leads,)
    scale: Scale


class _Seasonal(NamedTuple):
    """What one cycle says of each lead. Every entry is (leads,)."""

    forecasts: list[Array]
    errors: list[Array]  # of the first forecasts
    values: list[Array]
    spreads: list[Array]
    shares: list[Array]


def compressed(values: Array) -> Array:
    """Like `arcsinh`, straight near zero and logarithmic far from it, but several times as quick."""
    half = abs(values) / 2
    return jnp.where(values < 0, -2, 2) * jnp.log(1 + half)


def scale_of(window: Window) -> Scale:
    size = _mean(abs(window.values))
    return Scale(jnp.where(size > 0, size, window.like_level), ROOT_BEND * ~(window.values < 0).any())


def rows(shape: NetworkShape, window: Window, targets: Targets) -> FeatureRows:
    scale, lead = scale_of(window), jnp.minimum(targets.lead, shape.longest_lead - 1)
    r, count = scale.forward(window.values), (~jnp.isnan(window.values)).sum()
    like, span = scale.forward(window.like_level), min([cycle.steps for cycle in shape.cycles] + [52])
    span = max(span, 4) if shape.cycles else 8
    lengths = np.unique(np.minimum([3, span // 2, span, 2 * span, 4 * span, 12 * span, len(r)], len(r)))
    stats = _recent_means(jnp.stack([r, abs(jnp.diff(r, prepend=np.nan)), 0 * r + (r == 0)]), lengths)
    levels, moves, zeros = _filled(stats[0], like), stats[1], jnp.nan_to_num(stats[2])
    level, least = levels[np.searchsorted(lengths, span)], FIRST_ERROR / (1 + count) ** 2 + 1e-6
    spreads = _filled(_recent_means(abs(r - level)[None], lengths)[0], 0.0) + least
    moves, usual = _filled(moves, spreads[-1]) + least, np.searchsorted(lengths, min(4 * span, len(r)))
    last = _filled(r[: -LAST_VALUES - 1 : -1], level)

    steps = 1.0 + lead
    slopes = [(levels[0] - level) / span, (level - levels[usual]) / span, last[0] - last[1]]
    forecasts = [last[0], level, *levels, (count * levels[-1] + 2 * like) / (count + 2)]
    forecasts += [last[0] + slope * steps / (1 + steps / (4 * span)) for slope in slopes]
    errors = [moves[usual] * jnp.sqrt(steps), spreads[usual] * (1 + steps / (8 * span))]
    seasonal = [_of_cycle(cycle, r, last[0], level, targets.lead, lead, span) for cycle in shape.cycles]

    blended = forecasts[:2] + [each for own in seasonal for each in own.forecasts[: len(own.errors)]]
    sizes = _columns(lead, errors + [each + least for own in seasonal for each in own.errors])
    smallest = jnp.nanmin(sizes, 1, keepdims=True)
    weights = jnp.nan_to_num(smallest / sizes) ** ERROR_POWER
    baseline = (weights * _columns(lead, blended)).sum(1) / weights.sum(1)
    # A run of zeros has no errors, but the next sale is as large as ever.
    error = smallest[:, 0] + 0.01 * spreads[-1] + FIRST_ERROR * zeros[usual] ** 2

    def relative(values: list[Array]) -> Array:
        return (_columns(lead, values) - baseline[:, None]) / error[:, None]

    simple = relative(forecasts + [each for own in seasonal for each in own.forecasts])
    others = relative([*last[1:], 0 * level, *(each for own in seasonal for each in own.values)])
    spread = [*moves, *spreads, scale.forward(scale.unit), *(e for own in seasonal for e in own.spreads)]
    ratios = jnp.concatenate([_columns(lead, spread), sizes], 1) / error[:, None]
    shares = [*zeros[::2], *(each for own in seasonal for each in own.shares), jnp.isnan(r[-1])]
    youth = 4 / (4 + count)
    timing = [jnp.log(steps) / 2, lead / shape.longest_lead, 1 / steps, youth, count / len(r), count == 0]
    parts = [
        compressed(simple),
        compressed(others) / 2,
        jnp.nan_to_num(jnp.log(0.05 + ratios)) / 2,
        _columns(lead, [*shares, *timing, youth * jnp.log(window.like_level / scale.unit)]),
        *_of_inputs(shape, window.inputs, targets),
    ]
    angles = 2 * np.pi * (targets.day[:, None] % np.array(shape.waves) / np.array(shape.waves))
    features = jnp.concatenate([*parts, jnp.sin(angles), jnp.cos(angles)], 1, dtype=np.float32)
    return FeatureRows(
        features, (simple / jnp.sqrt(1 + (simple / 16) ** 2)).astype(np.float32), baseline, error, scale
    )


def _of_cycle(
    cycle: Cycle, r: Array, last: Array, level: Array, ahead: Array, lead: Array, span: int
) -> _Seasonal:
    """A row of the table is a cycle, the latest first, and a column is a phase."""
    table = r[len(r) - cycle.steps * (cycle.repeats + 1) :].reshape(-1, cycle.steps)[::-1]
    phase, recency = ahead % cycle.steps, 0.75 ** np.arange(cycle.repeats)
    before, same, after = (table[:-1, (phase + shift) % cycle.steps].T for shift in (-1, 0, 1))
    ends, levels = table[:, -1], _mean(table[:, -min(span, cycle.steps) :])
    latest, whole = _filled(same.T, level)[0], _mean(table)

    def typical(values: Array, otherwise: Any) -> Array:
        return jnp.nan_to_num(_mean(values, recency), nan=otherwise)

    mean, seen = typical(same, level), (~jnp.isnan(same)).sum(1)
    trimmed = (jnp.nansum(same, 1) - jnp.nanmax(same, 1) - jnp.nanmin(same, 1)) / (seen - 2)
    forecasts = [
        latest,
        last + jnp.nan_to_num(same[:, 0] - ends[1]),
        mean,
        jnp.where(seen > 2, trimmed, mean),
        last + typical(same - ends[1:], 0.0),
        level + jnp.nan_to_num(same[:, 0] - levels[1]),
        level + typical(same - levels[1:], 0.0),
        jnp.nan_to_num(whole[0], nan=level) + typical(same - whole[:-1], 0.0),
    ]
    changes = (table[:-1] - table[1:])[: -(-4 * span // cycle.steps), -4 * span :]
    changes = changes[::-1].ravel()
    # An error that few changes have shown is not trusted.
    doubt = 1 + 4 / (~jnp.isnan(changes)).sum()
    errors = [
        doubt * _mean(abs(changes)) * jnp.sqrt(1.0 + lead // cycle.steps),
        doubt * _mean(abs(jnp.diff(changes))) * jnp.sqrt(1.0 + lead),
    ]
    values = [
        *jnp.where(jnp.isnan(same), mean[:, None], same).T[1:],
        typical(before, mean),
        typical(after, mean),
    ]
    spreads = [_mean(abs(same - mean[:, None])), _mean(abs(same - before))]
    shares = [jnp.isnan(same[:, 0]), seen / cycle.repeats, (same == 0).sum(1) / jnp.maximum(seen, 1)]
    return _Seasonal(forecasts, errors, values, spreads, shares)


def _of_inputs(shape: NetworkShape, recent: Array, targets: Targets) -> list[Array]:
    """Each is (leads, features)."""
    now, lead = targets.inputs[:, : shape.detailed], targets.lead
    recent = jnp.where(jnp.isnan(recent), jnp.nan_to_num(_mean(recent.T)), recent)
    known, past = recent[:, : shape.detailed], recent[:, shape.detailed :]
    before = jnp.where(lead[:, None] > 0, targets.inputs_before, known[-1])
    parts = [now, targets.inputs[:, shape.detailed + shape.past :], before - now]
    parts += [each - now for each in (known[-1], known[-7:].mean(0), known.mean(0))]
    for cycle in shape.cycles:
        if cycle.input_repeats and shape.detailed:
            table = known[len(known) - cycle.steps * cycle.input_repeats :].reshape(
                cycle.input_repeats, cycle.steps, -1
            )
            same = table[:, lead % cycle.steps]
            parts += [same[-1] - now, same.mean(0) - now, (table[-1, -1] - table[0, -1]) + 0 * now]
    if shape.past:
        lagged = past[len(past) + jnp.minimum(lead[:, None] - PAST_LAGS, -1)] - past.mean(0)
        # In its own recent spread, a regressor that has left its range is still like those of the training.
        lagged /= jnp.sqrt(past.var(0) + LEAST_PAST_SPREAD**2)
        parts.append(lagged.reshape(len(lead), -1) / max(shape.past / 4, 1) ** 0.5)
    return parts


def _mean(values: Array, weights: np.ndarray | float = 1.0) -> Array:
    """Along the last axis, without NaN unless there is nothing else."""
    used = jnp.where(jnp.isnan(values), 0, weights).astype(values.dtype)
    return (jnp.nan_to_num(values) * used).sum(-1) / used.sum(-1)


def _recent_means(values: Array, lengths: np.ndarray) -> Array:
    """(rows, lengths) of the last so many steps of each row."""
    is_within = jnp.asarray(np.arange(values.shape[1])[::-1, None] < lengths, values.dtype)
    return jnp.nan_to_num(values) @ is_within / ((~jnp.isnan(values)).astype(values.dtype) @ is_within)


def _filled(values: Array, otherwise: Array | float) -> Array:
    """Each NaN on the first axis takes the next value that is none."""
    found = []
    for value in values[::-1]:
        otherwise = jnp.where(jnp.isnan(value), otherwise, value)
        found.append(otherwise)
    return jnp.stack(found[::-1])


def _columns(lead: Array, values: list[Array]) -> Array:
    return jnp.stack([jnp.broadcast_to(value, lead.shape) for value in values], 1, dtype=float)
