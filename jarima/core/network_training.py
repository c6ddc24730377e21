"""Training the global model's network on random origins and leads of some series."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core import lag_features, network
from jarima.core.lag_features import FeatureRows, NetworkShape, Targets, Window
from jarima.core.network import Weights

ORIGINS, LEADS = 64, 8  # in a step of the optimiser, and from each origin
WARM_UP = 30  # steps
LONGEST_CUT = 4.5  # the logarithm of the steps that a history which is cut short may keep, plus 1


class TrainingSeries(NamedTuple):
    """Series end to end, with room for a context before them and for the longest lead after them."""

    values: Array  # (rows,) NaN in gaps
    inputs: Array  # (rows, inputs) NaN where they are not known
    day: Array  # (rows,)
    first: Array  # (series,) the row of each one's first step
    like_level: Array  # (series,)
    groups: Array  # (series, static columns)


class TrainingStage(NamedTuple):
    """One stage of the training. Its numbers are data, so one program serves every stage."""

    lengths: Array  # (series,) the steps that may be seen
    owners: Array  # series, each as often as it is to be drawn
    age: Array  # the mean age of an origin in a long series, in steps
    steps: Array  # of the optimiser, whose rate falls to zero over them
    rate: Array
    weight_decay: Array
    dropout: Array
    cut_share: Array  # of the origins, which keep little or none of their history, as a new series has
    seed: Array


def trained(shape: NetworkShape, weights: Weights, series: TrainingSeries, plan: TrainingStage) -> Weights:
    import optax

    def rate(step: Any) -> Array:
        return plan.rate * jnp.minimum((step + 1) / WARM_UP, 1) * (1 - step / plan.steps)

    optimiser = optax.chain(
        optax.zero_nans(),
        optax.clip_by_global_norm(2.0),
        optax.adamw(rate, b2=0.99, weight_decay=plan.weight_decay, mask=Weights._make([True] * 6 + [False])),
    )

    def step(count: Array, now: tuple[Weights, Any]) -> tuple[Weights, Any]:
        draws, key = jax.random.split(jax.random.fold_in(jax.random.key(plan.seed), count))
        batch = jax.vmap(partial(_drawn, shape, series, plan))(
            jax.random.uniform(draws, (ORIGINS, 4 + LEADS))
        )
        # Random bits are dear, so each byte of them decides on one unit.
        bits = jax.random.bits(key, (2, ORIGINS, LEADS, len(weights.second) // 4))
        is_kept = lax.bitcast_convert_type(bits, np.uint8).reshape(*bits.shape[:-1], -1) >= 256 * plan.dropout

        def dropped(layer: int, hidden: Array) -> Array:
            return hidden * is_kept[layer] / (1 - plan.dropout)

        def loss(weights: Weights) -> Array:
            found = network.predicted(weights, batch.rows, batch.groups, dropped)
            return (network.loss(found, batch.outcome, batch.floor) * batch.weight).sum() / (
                batch.weight.sum() + 1e-6
            )

        change, state = optimiser.update(jax.grad(loss)(now[0]), now[1], now[0])
        return optax.apply_updates(now[0], change), state

    return lax.fori_loop(0, plan.steps, step, (weights, optimiser.init(weights)))[0]


def rows_at(
    shape: NetworkShape, series: TrainingSeries, owner: Any, origin: Any, kept: Any, lead: Array
) -> FeatureRows:
    """From the `kept` steps before the origin. Of later ones it reads only the inputs and the days."""
    row = series.first[owner] + origin

    def recent(array: Array, count: int) -> Array:
        steps = lax.dynamic_slice_in_dim(array, row - count, count, allow_negative_indices=False)
        return jnp.where(np.arange(count)[::-1] < kept, steps.T, np.nan).T

    inputs = recent(series.inputs[:, : shape.detailed + shape.past], shape.input_context)
    now, before = (jnp.nan_to_num(series.inputs[row + lead - back]) for back in (0, 1))
    return lag_features.rows(
        shape,
        Window(recent(series.values, shape.context), inputs, series.like_level[owner]),
        Targets(lead, now, before[:, : shape.detailed], series.day[row + lead]),
    )


class _Batch(NamedTuple):
    rows: FeatureRows
    groups: Array
    outcome: Array  # as in `network.loss`
    floor: Array
    weight: Array


def _drawn(shape: NetworkShape, series: TrainingSeries, plan: TrainingStage, uniforms: Array) -> _Batch:
    """One origin. Recent ones are likelier, and so are short leads."""
    owner = plan.owners[(uniforms[0] * len(plan.owners)).astype(int)]
    length = plan.lengths[owner]
    age = -plan.age * jnp.log1p(uniforms[1] * jnp.expm1(-length / plan.age))
    origin, offset = jnp.maximum(length - 1 - age.astype(int), 0), shape.longest_lead / 16
    lead = (offset * (17 ** ((uniforms[4:] + np.arange(LEADS)) / LEADS) - 1)).astype(int)
    is_cut, short = uniforms[2] < plan.cut_share, jnp.exp(LONGEST_CUT * uniforms[3] - 1).astype(int)
    rows = rows_at(shape, series, owner, origin, jnp.where(is_cut, jnp.minimum(short, origin), origin), lead)
    value = series.values[series.first[owner] + origin + lead]
    weight = (origin + lead < length) & ~jnp.isnan(value)
    outcome = (rows.scale.forward(jnp.where(weight, value, 0)) - rows.baseline) / rows.error
    floor = jnp.where(rows.scale.bend > 0, -rows.baseline / rows.error, -np.inf)
    return _Batch(rows, series.groups[owner], outcome, floor, weight.astype(np.float32))
