"""A small network from the rows of `lag_features` to a distribution for each lead.

The distribution is a Student's t on the root scale, with a scale of its own on each side of the median.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from jarima.core import student
from jarima.core.lag_features import FeatureRows, compressed

T_DEGREES = 5.0
LARGEST_OUTPUT = 8.0  # before an exponential
TRAINED_QUANTILES = np.array([0.025, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.975], np.float32)
NEGATIVE_MEDIAN_PENALTY = 1e-3  # on a median below zero


class Weights(NamedTuple):
    """The outputs are a shift of the median, the two log scales, and a share of each simple forecast."""

    first: Array  # (features, width)
    first_bias: Array  # (width,)
    groups: Array  # (groups, width) added for each of a series' static values
    second: Array  # (width, width)
    last: Array  # (width, outputs)
    line: Array  # (features, outputs) past the hidden layers
    last_bias: Array  # (outputs,)


class Predicted(NamedTuple):
    """Each is (leads,), measured from the rows' baseline and in units of its error."""

    median: Array
    below: Array  # the scale
    above: Array


def initial(rng: np.random.Generator, features: int, forecasts: int, groups: int, width: int) -> Weights:
    """With these, the median is the baseline and both scales are its error."""

    def zeros(*shape: int) -> Array:
        return np.zeros(shape, np.float32)  # type: ignore[return-value]

    def normal(n: int) -> Array:
        return rng.standard_normal((n, width), np.float32) / np.float32(n**0.5)  # type: ignore[return-value]

    first, second = normal(features), normal(width)
    outputs = 3 + forecasts
    return Weights(
        first / 2,
        zeros(width),
        zeros(groups, width),
        second,
        zeros(width, outputs),
        zeros(features, outputs),
        zeros(outputs),
    )


def predicted(
    weights: Weights,
    rows: FeatureRows,
    groups: Array,
    dropped: Callable[[int, Array], Array] = lambda _, x: x,
) -> Predicted:
    """`groups`, (static columns,), are rows of the weights. `dropped` is the dropout of each layer."""
    start = weights.first_bias + weights.groups[groups].sum(-2, keepdims=True)
    hidden = dropped(0, jax.nn.silu(rows.features @ weights.first + start))
    hidden += dropped(1, jax.nn.silu(hidden @ weights.second))
    outputs = hidden @ weights.last + rows.features @ weights.line + weights.last_bias
    shift, below, above = jnp.unstack(outputs[..., :3].clip(-LARGEST_OUTPUT, LARGEST_OUTPUT), axis=-1)
    median = jnp.sinh(shift) + (outputs[..., 3:] * rows.forecasts).sum(-1) / 4
    return Predicted(median, jnp.exp(below), jnp.exp(above))


def loss(found: Predicted, outcome: Array, floor: Array) -> Array:
    """The quantile loss of each outcome, on a scale where no outlier weighs much. Zero is at `floor`."""
    t = student.from_normal(np, ndtri(TRAINED_QUANTILES), T_DEGREES).astype(np.float32)
    quantiles = found.median[..., None] + jnp.where(t < 0, found.below[..., None], found.above[..., None]) * t
    lowest = jnp.minimum(floor, outcome)
    errors = compressed(outcome)[..., None] - compressed(jnp.maximum(quantiles, lowest[..., None]))
    # No outcome says how far below zero the median of a sparse series is, so it is drawn up to there.
    hidden = compressed(jnp.maximum(lowest - found.median, 0))
    return (
        jnp.maximum(TRAINED_QUANTILES * errors, (TRAINED_QUANTILES - 1) * errors).mean(-1)
        + NEGATIVE_MEDIAN_PENALTY * hidden**2
    )
