"""The family's pure functions. Each filters the inputs, and hands them to the noise model as regressors."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jarima.core import diffuse
from jarima.core.chandrasekhar import running_sum
from jarima.core.polynomials import delay, quotient, resize
from jarima.families.arima import recursions as arima
from jarima.families.arima.differencing import polynomial
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.state import ArimaFrame, ArimaState
from jarima.families.transfer import lags
from jarima.families.transfer.preparation import LaggedInputs, TransferData, TransferLossData
from jarima.families.transfer.shape import TransferShape
from jarima.families.transfer.state import TransferState
from jarima.protocol.records import Filtered, Steps


def filtered_inputs(shape: TransferShape, free: Array, inputs: LaggedInputs) -> Array:
    return _regressors_from_rest(shape, [lags.deltas(part) for part in shape.parts(free)[1:]], inputs)[1]


def loss(shape: TransferShape, free: Array, data: TransferLossData) -> Array:
    arma, regressors = shape.parts(free)[0], filtered_inputs(shape, free, data.inputs)
    return shape.noise.loss(arma, _with_columns(shape, data.noise, regressors, data.frame, data.gaps))


def filter(shape: TransferShape, free: Array, data: TransferData) -> Filtered:
    arma, *input_parts = shape.parts(free)
    deltas = [lags.deltas(part) for part in input_parts]
    outputs, regressors = _regressors_from_rest(shape, deltas, data.inputs)
    if shape.noise.constrained:
        sample = data.noise.sample._replace(exog=regressors)
        noise = _with_columns(shape, data.noise, regressors, sample.frame, data.gaps)._replace(sample=sample)
    else:
        noise = data.noise._replace(exog=regressors)
    filtered = shape.noise.filter(arma, noise)
    forecasters = {
        i: family.filter(*forecaster).state
        for (i, family), forecaster in zip(shape.forecasters, data.forecasters, strict=True)
    }
    state = TransferState(
        **vars(data.frame),
        noise=filtered.state,
        deltas=jnp.concatenate(deltas),
        outputs=outputs,
        forecasters=forecasters,
    )
    steps = _delayed(filtered.steps, data.skip)
    return Filtered(
        state, steps, filtered.loglik, filtered.sigma2, *_terms(shape, state, filtered, data.movable_deltas)
    )


def refilter(
    shape: TransferShape, state: TransferState, free: Array, data: TransferData
) -> tuple[TransferState, Steps]:
    outputs, regressors = _regressors_from_rest(shape, _deltas(shape, state), data.inputs)
    sample = data.noise.sample if shape.noise.constrained else data.noise
    forecasters = {
        i: family.refilter(state.forecasters[i], *forecaster)[0]
        for (i, family), forecaster in zip(shape.forecasters, data.forecasters, strict=True)
    }
    noise, steps = arima.refilter(shape.noise, state.noise, sample._replace(exog=regressors))
    state = state.replace(**vars(data.frame), noise=noise, outputs=outputs, forecasters=forecasters)
    return state, _delayed(steps, data.skip)


def _delayed(steps: Steps, skip: Array) -> Steps:
    """The noise model's predictions begin after the observations that only start the lags."""
    time = lags.time_index(jnp, len(steps.mean), skip) - skip
    return Steps(*(jnp.where(time >= 0, lags.take_rows(jnp, part, time), jnp.nan) for part in steps))


def extend(
    shape: TransferShape, state: TransferState, values: Array, exog: Array, length: Array
) -> tuple[TransferState, Steps]:
    is_event = jnp.array([orders.source == lags.EVENT for orders in shape.rooms]).reshape(
        -1, *[1] * length.ndim
    )

    def keep_last(last: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        value, given = row
        last = jnp.where(jnp.isnan(value) & (given == 0) & ~is_event, last, given)
        return last, last

    x = lax.scan(keep_last, state.recent[-1] + state.rest, (values, exog))[1]
    state, regressors = _advance_inputs(shape, state, x, length)
    noise, steps = shape.noise.extend(state.noise, values, regressors, length)
    forecasters = {
        i: family.extend(state.forecasters[i], x[:, i], x[:, :0], length)[0]
        for i, family in shape.forecasters
    }
    return state.replace(noise=noise, forecasters=forecasters), steps


def forecast(shape: TransferShape, state: TransferState, future: Array) -> Steps:
    """Where an input is NaN it is forecast, and its shocks add to the variance (Box et al., 12.5)."""
    x, variance, steps = future, jnp.zeros_like(future[:, 0]), len(future)
    for i, family in shape.forecasters:
        input_state, since = _extend_through_given(family, state.forecasters[i], future[:, i])
        x = x.at[:, i].set(_given_then(future[:, i], family.forecast(input_state, future[:, :0]).mean, since))
        ar, ma = arima.polynomials(family, input_state.arma)
        operator = ar.times(resize(polynomial(family, input_state.d, input_state.D), family.size))
        psi = (
            quotient(ma.expanded(family.size)[:, None], operator, steps)[:, 0]
            * input_state.scale[0]
            * input_state.sigma
        )
        variance += running_sum(_response(shape, state, i, _given_then(0 * future[:, i], psi, since)) ** 2)
    mean, sd = shape.noise.forecast(
        state.noise, _advance_inputs(shape, state, x, 0 * state.noise.time + steps)[1]
    )
    return Steps(mean, jnp.sqrt(sd**2 + variance))


def simulate(shape: TransferShape, state: TransferState, future: Array, normals: Array) -> Array:
    x, steps = future, len(future)
    for k, (i, family) in enumerate(shape.forecasters):
        input_state, since = _extend_through_given(family, state.forecasters[i], future[:, i])
        path = family.simulate(input_state, future[:, :0], normals[k * steps : (k + 1) * steps])
        x = x.at[:, i].set(_given_then(future[:, i], path, since))
    regressors = _advance_inputs(shape, state, x, 0 * state.noise.time + steps)[1]
    return shape.noise.simulate(state.noise, regressors, normals[len(shape.forecasters) * steps :])


def _extend_through_given(family: ArimaFamily, state: ArimaState, x: Array) -> tuple[ArimaState, Array]:
    """An input's state after its given future values, which come first, and the steps since the last."""
    time = lags.time_index(jnp, len(x), state.time)
    given = jnp.where(jnp.isnan(x), time, len(x)).min(0)
    return family.extend(state, x, x[:, None][:, :0], given)[0], time - given


def _given_then(given: Array, later: Array, since: Array) -> Array:
    """The `given` values, followed by the `later` ones from where `since` is 0."""
    return jnp.where(since < 0, given, lags.take_rows(jnp, later, since))


def _deltas(shape: TransferShape, state: TransferState) -> list[Array]:
    return shape.parts(jnp.concatenate([state.noise.arma, state.deltas]))[1:]


def _regressors(
    shape: TransferShape, deltas: list[Array], last_outputs: tuple[Array, ...], inputs: LaggedInputs
) -> tuple[tuple[Array, ...], Array]:
    """The last outputs of each input's filter after these steps, and all the outputs as regressors."""
    live = lags.time_index(jnp, len(inputs.columns), inputs.length) < inputs.length
    parts, later = [], []
    for delta, last, part in zip(deltas, last_outputs, shape.columns, strict=True):
        last, outputs = lags.recursive_filter(delta, last, inputs.columns[:, part], live)
        later.append(last)
        parts.append(outputs + inputs.baseline[part] / (1 - delta.sum(0)))
    return tuple(later), jnp.concatenate(parts, 1)


def _regressors_from_rest(
    shape: TransferShape, deltas: list[Array], inputs: LaggedInputs
) -> tuple[tuple[Array, ...], Array]:
    at_rest = tuple(
        jnp.zeros((len(delta), *inputs.baseline[part].shape), delta.dtype)
        for delta, part in zip(deltas, shape.columns, strict=True)
    )
    return _regressors(shape, deltas, at_rest, inputs)


def _at_lags(orders: lags.InputOrders, past: Array, x: Array, b: Array) -> Array:
    return jnp.pad(lags.lagged_input(jnp, orders, past, x, b), [(0, 0), (0, orders.r)] + [(0, 0)] * b.ndim)


def _advance_inputs(
    shape: TransferShape, state: TransferState, x: Array, length: Array
) -> tuple[TransferState, Array]:
    """The state after the first `length` of these inputs, and the regressors that they give."""
    x, recent, input_orders = x - state.rest, state.recent, list(enumerate(shape.rooms))
    columns = jnp.concatenate(
        [_at_lags(orders, recent[:, i], x[:, i], state.delays[i]) for i, orders in input_orders], 1
    )
    baseline = jnp.stack(
        [state.rest[i] * (j <= orders.s) for i, orders in input_orders for j in range(orders.columns)]
    )
    inputs = LaggedInputs(columns * state.wanted, baseline * state.wanted, length)
    outputs, regressors = _regressors(shape, _deltas(shape, state), state.outputs, inputs)
    recent = lags.take_rows(
        jnp, jnp.concatenate([recent, x]), lags.time_index(jnp, len(recent), length) + length
    )
    return state.replace(outputs=outputs, recent=recent), regressors


def _omegas(shape: TransferShape, state: TransferState, i: int) -> tuple[slice, Array]:
    """Where input i's omegas lie among the regressors, and what turns them into the data's units."""
    part = slice(shape.columns[i].start, shape.columns[i].start + shape.rooms[i].s + 1)
    return part, state.wanted[part] * state.noise.scale[0] / state.noise.scale[1:][part]


def _response(shape: TransferShape, state: TransferState, i: int, x: Array) -> Array:
    """The output's response to a change `x` in input i."""
    orders, (part, units), delta = shape.rooms[i], _omegas(shape, state, i), _deltas(shape, state)[i]
    columns = lags.lagged_input(jnp, orders, jnp.zeros_like(state.recent[:, i]), x, state.delays[i])
    numerator = (columns * units * state.noise.beta[part]).sum(1, keepdims=True)
    return lags.recursive_filter(delta, jnp.zeros_like(delta)[:, None], numerator, jnp.ones_like(x, bool))[1][
        :, 0
    ]


def _with_columns(shape: TransferShape, data: Any, regressors: Array, frame: ArimaFrame, gaps: Any) -> Any:
    """The noise model's differenced columns, with these regressors in the place of the unfiltered ones."""
    count, noise = regressors.shape[1], shape.noise
    new = (regressors - frame.centre[1 : count + 1]) / frame.scale[1 : count + 1]
    if gaps is not None:
        differences = polynomial(noise, frame.d, frame.D)
        new = diffuse.differenced(differences, diffuse.Schedule(gaps[0], gaps[1], gaps[1]), new)
    else:
        for order, highest, lag in ((frame.d, noise.d, 1), (frame.D, noise.D, noise.season)):
            for j in range(highest):
                new = jnp.where(order > j, delay(new, -lag) - new, new)

    def replaced(holder: Any) -> Any:
        if holder is None:
            return None
        y, old, others = jnp.split(holder.columns, [1, count + 1], 1)
        y += ((old - new) * frame.beta[:count]).sum(1, keepdims=True)
        return holder._replace(columns=jnp.concatenate([y, new, others], 1))

    return (
        data._replace(search=replaced(data.search), rows=replaced(data.rows))
        if noise.constrained
        else replaced(data)
    )


def _terms(
    shape: TransferShape, state: TransferState, filtered: Filtered, movable_deltas: Array
) -> tuple[Array, Array]:
    """Estimates and conditional variances, in the order of the family's terms."""
    both, first = (
        jnp.stack([filtered.estimates, filtered.conditional_variance], 1),
        sum(shape.noise.slots) + 2,
    )
    parts, is_estimated = (
        [both[:first]],
        shape.parts(jnp.concatenate([state.noise.arma > 0, movable_deltas]))[1:],
    )
    for i, (orders, delta) in enumerate(zip(shape.rooms, _deltas(shape, state), strict=True)):
        part, units = _omegas(shape, state, i)
        parts.append(both[first:][part])
        if not orders.is_plain:
            weights = units / (1 - delta.sum(0))
            gain = jnp.where((units != 0).any(0), (weights * state.noise.beta[part]).sum(0), jnp.nan)
            variance = (weights[:, None] * state.noise.covariance[part, part] * weights).sum((0, 1))
            parts.append(jnp.stack([jnp.where(is_estimated[i], delta, jnp.nan), jnp.zeros_like(delta)], 1))
            parts.append(jnp.stack([gain, variance * state.noise.sigma**2])[None])
    joined = jnp.concatenate([*parts, both[first + shape.columns[-1].stop :]])
    return joined[:, 0], joined[:, 1]
