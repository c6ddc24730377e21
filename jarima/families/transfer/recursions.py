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
from jarima.families.transfer import lags
from jarima.families.transfer.preparation import Drive, Sample, Search
from jarima.families.transfer.shape import Shape
from jarima.protocol.records import Filtered, State, Steps


def filtered_inputs(shape: Shape, free: Array, drive: Drive) -> Array:
    return _from_rest(shape, [lags.deltas(part) for part in shape.parts(free)[1:]], drive)[1]


def loss(shape: Shape, free: Array, data: Search) -> Array:
    arma, regressors = shape.parts(free)[0], filtered_inputs(shape, free, data.drive)
    return shape.noise.loss(arma, _with_columns(shape, data.noise, regressors, data.frame, data.gaps))


def filter(shape: Shape, free: Array, data: Sample) -> Filtered:
    arma, *rest = shape.parts(free)
    deltas = [lags.deltas(part) for part in rest]
    memory, regressors = _from_rest(shape, deltas, data.drive)
    if shape.noise.constrained:
        sample = data.noise.sample._replace(exog=regressors)
        noise = _with_columns(shape, data.noise, regressors, sample.frame, data.gaps)._replace(sample=sample)
    else:
        noise = data.noise._replace(exog=regressors)
    done = shape.noise.filter(arma, noise)
    state = done.state | data.frame | memory | {"deltas": jnp.concatenate(deltas)}
    for (i, family), own in zip(shape.forecasters, data.own, strict=True):
        state |= _prefixed(i, family.filter(*own).state)
    time = lags.counting(jnp, len(regressors), data.skip) - data.skip
    steps = Steps(*(jnp.where(time >= 0, lags.rows(jnp, part, time), jnp.nan) for part in done.steps))
    return Filtered(state, steps, done.loglik, done.sigma2, *_terms(shape, state, done, data.moves))


def extend(shape: Shape, state: State, values: Array, exog: Array, length: Array) -> tuple[State, Steps]:
    is_event = jnp.array([room.source == lags.EVENT for room in shape.rooms]).reshape(-1, *[1] * length.ndim)

    def keep_last(last: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        last = jnp.where(jnp.isnan(now[0]) & (now[1] == 0) & ~is_event, last, now[1])
        return last, last

    x = lax.scan(keep_last, state["recent"][-1] + state["rest"], (values, exog))[1]
    changed, regressors = _continued(shape, state, x, length)
    state, steps = shape.noise.extend(state | changed, values, regressors, length)
    for i, family in shape.forecasters:
        state |= _prefixed(i, family.extend(_own(state, i), x[:, i], x[:, :0], length)[0])
    return state, steps


def forecast(shape: Shape, state: State, future: Array) -> Steps:
    """Where an input is NaN it is forecast, and its own shocks add to the variance (BJR 12.5)."""
    x, variance, steps = future, jnp.zeros_like(future[:, 0]), len(future)
    for i, family in shape.forecasters:
        own, since = _past_the_given(family, _own(state, i), future[:, i])
        x = x.at[:, i].set(_or_given(future[:, i], family.forecast(own, future[:, :0]).mean, since))
        ar, ma = arima.polynomials(family, own["arma"])
        operator = ar.times(resize(polynomial(family, own["d"], own["D"]), family.size))
        psi = (
            quotient(ma.expanded(family.size)[:, None], operator, steps)[:, 0]
            * own["scale"][0]
            * own["sigma"]
        )
        variance += running_sum(_response(shape, state, i, _or_given(0 * future[:, i], psi, since)) ** 2)
    mean, sd = shape.noise.forecast(state, _continued(shape, state, x, 0 * state["time"] + steps)[1])
    return Steps(mean, jnp.sqrt(sd**2 + variance))


def simulate(shape: Shape, state: State, future: Array, normals: Array) -> Array:
    x, steps = future, len(future)
    for k, (i, family) in enumerate(shape.forecasters):
        own, since = _past_the_given(family, _own(state, i), future[:, i])
        path = family.simulate(own, future[:, :0], normals[k * steps : (k + 1) * steps])
        x = x.at[:, i].set(_or_given(future[:, i], path, since))
    regressors = _continued(shape, state, x, 0 * state["time"] + steps)[1]
    return shape.noise.simulate(state, regressors, normals[len(shape.forecasters) * steps :])


def _prefixed(i: int, state: State) -> State:
    return {f"input{i}.{name}": value for name, value in state.items()}


def _own(state: State, i: int) -> State:
    prefix = f"input{i}."
    return {name.removeprefix(prefix): value for name, value in state.items() if name.startswith(prefix)}


def _past_the_given(family: ArimaFamily, state: State, x: Array) -> tuple[State, Array]:
    """An input's state after the future values that are given, which come first; and the steps since."""
    time = lags.counting(jnp, len(x), state["time"])
    given = jnp.where(jnp.isnan(x), time, len(x)).min(0)
    return family.extend(state, x, x[:, None][:, :0], given)[0], time - given


def _or_given(given: Array, later: Array, since: Array) -> Array:
    return jnp.where(since < 0, given, lags.rows(jnp, later, since))


def _deltas(shape: Shape, state: State) -> list[Array]:
    return shape.parts(jnp.concatenate([state["arma"], state["deltas"]]))[1:]


def _regressors(shape: Shape, deltas: list[Array], memory: State, drive: Drive) -> tuple[State, Array]:
    live, parts, memory = (
        lags.counting(jnp, len(drive.columns), drive.length) < drive.length,
        [],
        dict(memory),
    )
    for i, (delta, part) in enumerate(zip(deltas, shape.columns, strict=True)):
        memory[f"outputs{i}"], outputs = lags.filtered(
            delta, memory[f"outputs{i}"], drive.columns[:, part], live
        )
        parts.append(outputs + drive.rest[part] / (1 - delta.sum(0)))
    return memory, jnp.concatenate(parts, 1)


def _from_rest(shape: Shape, deltas: list[Array], drive: Drive) -> tuple[State, Array]:
    still = {
        f"outputs{i}": jnp.zeros((len(delta), *drive.rest[part].shape), delta.dtype)
        for i, (delta, part) in enumerate(zip(deltas, shape.columns, strict=True))
    }
    return _regressors(shape, deltas, still, drive)


def _at_lags(room: lags.Room, past: Array, x: Array, b: Array) -> Array:
    return jnp.pad(lags.lagged(jnp, room, past, x, b), [(0, 0), (0, room.r)] + [(0, 0)] * b.ndim)


def _continued(shape: Shape, state: State, x: Array, length: Array) -> tuple[State, Array]:
    """What the first `length` of these inputs change in the state, and the regressors that they give."""
    x, recent, rooms = x - state["rest"], state["recent"], list(enumerate(shape.rooms))
    columns = jnp.concatenate(
        [_at_lags(room, recent[:, i], x[:, i], state["delays"][i]) for i, room in rooms], 1
    )
    rest = jnp.stack([state["rest"][i] * (j <= room.s) for i, room in rooms for j in range(room.columns)])
    drive = Drive(columns * state["wanted"], rest * state["wanted"], length)
    outputs = {f"outputs{i}": state[f"outputs{i}"] for i, _ in rooms}
    memory, regressors = _regressors(shape, _deltas(shape, state), outputs, drive)
    recent = lags.rows(jnp, jnp.concatenate([recent, x]), lags.counting(jnp, len(recent), length) + length)
    return memory | {"recent": recent}, regressors


def _omegas(shape: Shape, state: State, i: int) -> tuple[slice, Array]:
    """Where input i's omegas lie among the regressors, and what turns them into the data's units."""
    part = slice(shape.columns[i].start, shape.columns[i].start + shape.rooms[i].s + 1)
    return part, state["wanted"][part] * state["scale"][0] / state["scale"][1:][part]


def _response(shape: Shape, state: State, i: int, x: Array) -> Array:
    """Of the output to a change `x` in input i."""
    room, (part, units), delta = shape.rooms[i], _omegas(shape, state, i), _deltas(shape, state)[i]
    columns = lags.lagged(jnp, room, jnp.zeros_like(state["recent"][:, i]), x, state["delays"][i])
    drive = (columns * units * state["beta"][part]).sum(1, keepdims=True)
    return lags.filtered(delta, jnp.zeros_like(delta)[:, None], drive, jnp.ones_like(x, bool))[1][:, 0]


def _with_columns(shape: Shape, data: Any, regressors: Array, frame: State, gaps: Any) -> Any:
    """The noise model's differenced columns, with these regressors in the place of the unfiltered ones."""
    count, noise = regressors.shape[1], shape.noise
    new = (regressors - frame["centre"][1 : count + 1]) / frame["scale"][1 : count + 1]
    if gaps is not None:
        differences = polynomial(noise, frame["d"], frame["D"])
        new = diffuse.differenced(differences, diffuse.Schedule(gaps[0], gaps[1], gaps[1]), new)
    else:
        for order, room, lag in ((frame["d"], noise.d, 1), (frame["D"], noise.D, noise.season)):
            for j in range(room):
                new = jnp.where(order > j, delay(new, -lag) - new, new)

    def replaced(holder: Any) -> Any:
        if holder is None:
            return None
        y, old, others = jnp.split(holder.columns, [1, count + 1], 1)
        y += ((old - new) * frame["beta"][:count]).sum(1, keepdims=True)
        return holder._replace(columns=jnp.concatenate([y, new, others], 1))

    return (
        data._replace(search=replaced(data.search), rows=replaced(data.rows))
        if noise.constrained
        else replaced(data)
    )


def _terms(shape: Shape, state: State, done: Filtered, moves: Array) -> tuple[Array, Array]:
    """Estimates and conditional variances, in the order of the family's terms."""
    both, first = jnp.stack([done.estimates, done.conditional_variance], 1), sum(shape.noise.slots) + 2
    parts, moving = [both[:first]], shape.parts(jnp.concatenate([state["arma"] > 0, moves]))[1:]
    for i, (room, delta) in enumerate(zip(shape.rooms, _deltas(shape, state), strict=True)):
        part, units = _omegas(shape, state, i)
        parts.append(both[first:][part])
        if not room.is_plain:
            weights = units / (1 - delta.sum(0))
            gain = jnp.where((units != 0).any(0), (weights * state["beta"][part]).sum(0), jnp.nan)
            variance = (weights[:, None] * state["covariance"][part, part] * weights).sum((0, 1))
            parts.append(jnp.stack([jnp.where(moving[i], delta, jnp.nan), jnp.zeros_like(delta)], 1))
            parts.append(jnp.stack([gain, variance * state["sigma"] ** 2])[None])
    joined = jnp.concatenate([*parts, both[first + shape.columns[-1].stop :]])
    return joined[:, 0], joined[:, 1]
