"""The ARIMA family's pure functions: from coefficients and a state to losses, forecasts and paths."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core import chandrasekhar, chandrasekhar_vjp, cholesky, diffuse, kalman, kalman_vjp, regression
from jarima.core.chandrasekhar import Errors, Generator
from jarima.core.constraints import stepped_up
from jarima.core.covariance import ma_covariances
from jarima.core.polynomials import Factored, quotient, resize
from jarima.core.regression import Moments, Regression
from jarima.families import extrapolation
from jarima.families.arima import month_days, shrinkage
from jarima.families.arima.differencing import polynomial
from jarima.families.arima.preparation import ArimaLossData, ArimaSample
from jarima.families.arima.shape import ArimaShape
from jarima.families.arima.state import ArimaState, RegressionState
from jarima.protocol.records import Filtered, Steps

# Beyond this ratio of a series' variance to its shocks', float64 cannot resolve the likelihood.
LARGEST_VARIANCE = 1e10
# Nearer to 1, an AR root that an MA root cancels leaves only rounding in the starting covariance.
LARGEST_PARTIAL = 1 - 1e-5


class System(NamedTuple):
    ar: Factored
    differences: Array
    operator: Array  # their product
    shocks: Array  # the moving average's autocovariances


class Known(NamedTuple):
    """What is known of some steps beforehand."""

    x: Array  # (time, regressors) centred and scaled
    level: Array  # (time,) in the data's units: the centre and any known waves


class FilterPass(NamedTuple):
    """One run of the filter over the series and its regressors."""

    errors: Errors
    predictions: Array
    predictable: Array
    known: Known


def coefficients(shape: ArimaShape, free: Array) -> Array:
    """AR parts are stationary by construction. MA parts are free, so that they can reach the unit circle."""
    ar, ma, sar, sma = shape.parts(free)
    return jnp.concatenate([_inside(ar), ma, _inside(sar), sma])


def loss(
    shape: ArimaShape, free: Array, data: ArimaLossData, by: Callable[..., tuple] | None = None
) -> Array:
    """`by` stands in for `moments`."""
    (products, log_determinant), resolved = (by or moments)(shape, coefficients(shape, free), data)
    squares = regression.regress(products, data.used).squares
    value = jnp.where(resolved, (data.count * jnp.log(squares / data.count) + log_determinant) / 2, jnp.nan)
    return value if data.observed_share is None else data.observed_share * value


def moments(shape: ArimaShape, arma: Array, data: ArimaLossData) -> tuple[Moments, Array]:
    """And whether the precision can resolve them."""
    ar, ma = polynomials(shape, arma)
    if data.gaps is None:
        generator = chandrasekhar.stationary_generator(ar, ma, max(ar.degree, ma.degree) + 1)
        found = chandrasekhar_vjp.moments(generator, ar.times(data.columns), data.count)
    else:
        generator = chandrasekhar.stationary_generator(ar, ma, shape.size)
        excess, shocks = kalman.excess_of(generator), ma_covariances(ma, shape.size)
        found = kalman_vjp.moments(ar, excess, shocks, data.columns, *data.gaps)
    return found, generator.column[0] < LARGEST_VARIANCE


def filter(shape: ArimaShape, free: Array, data: ArimaSample) -> Filtered:
    return filter_at(shape, coefficients(shape, free), data)


def filter_at(
    shape: ArimaShape,
    arma: Array,
    data: ArimaSample,
    own_estimates: Callable[[Regression, Array, Array], tuple[Regression, Array]] | None = None,
    held: Array | bool = False,
) -> Filtered:
    """`own_estimates` replaces the likeliest regression and shock variance; `held` regressors are fixed."""
    frame = data.frame
    generator = chandrasekhar.stationary_generator(*polynomials(shape, arma), shape.size)
    state = ArimaState(
        **vars(RegressionState.at_start(frame)),
        arma=arma,
        mean=_no_state(shape, frame.centre[None]),
        column=generator.column,
        change=generator.change,
    )
    state, done = _run(shape, state, data.values, data.exog, data.length)

    products, log_determinant = regression.moments(done.errors, data.length.max())
    fit, count = regression.regress(products, data.used), done.errors.scored.sum(0)
    saved = None
    if any(shape.shrunk):
        fit, saved = shrinkage.shrunk(shape, fit, products, data.used, frame.beta, count)
    squares, shortfall = jnp.where(data.exact, 0, fit.squares), jnp.zeros_like(fit.squares)
    if own_estimates is not None:
        fit, sigma2 = own_estimates(fit, products, count)
        squares = jnp.where(data.exact, 0, count * sigma2)
        shortfall = jnp.where(data.exact, 0, (fit.squares / sigma2 - count) / 2)

    def less_regression(columns: Array) -> Array:
        noise = columns[:, :1] - (columns[:, 1:] * fit.coefficients).sum(1, keepdims=True)
        return jnp.concatenate([noise, columns[:, 1:]], 1) if shape.uncertain else noise

    state = state.replace(
        beta=frame.beta + fit.coefficients,
        sigma=jnp.sqrt(squares / count),
        mean=less_regression(state.mean),
        last=None if state.last is None else less_regression(state.last),
        covariance=fit.covariance if shape.uncertain else None,
    )
    scale = frame.scale[0]
    estimates, variances = linear_terms(shape, state, fit.covariance, data.used | held)
    return Filtered(
        state,
        _one_step(state, done, less_regression(done.predictions)[:, 0]),
        regression.profile_loglik(squares, log_determinant, count) - count * jnp.log(scale) - shortfall,
        (scale * state.sigma) ** 2,
        jnp.concatenate([jnp.where(data.movable, arma, jnp.nan), estimates]),
        jnp.concatenate([jnp.zeros_like(arma), variances]),
        more_parameters=None if saved is None else -saved,
    )


def refilter(shape: ArimaShape, state: ArimaState, data: ArimaSample) -> tuple[ArimaState, Steps]:
    generator = chandrasekhar.stationary_generator(*polynomials(shape, state.arma), shape.size)
    start = state.replace(
        time=jnp.zeros_like(state.time),
        mean=jnp.zeros_like(state.mean),
        column=generator.column,
        change=generator.change,
        excess=None,
        unknowns=None,
        last=None,
    )
    return extend(shape, start, data.values, data.exog, data.length)


def extend(
    shape: ArimaShape, state: ArimaState, values: Array, exog: Array, length: Array
) -> tuple[ArimaState, Steps]:
    state, done = _run(shape, state, values, exog, length)
    return state, _one_step(state, done, done.predictions[:, 0])


def forecast(shape: ArimaShape, state: ArimaState, future: Array) -> Steps:
    steps = _within_range(shape, state, future)
    return steps._replace(sd=shrinkage.widened(state, future, steps.sd)) if shape.bounded else steps


def _within_range(shape: ArimaShape, state: ArimaState, future: Array) -> Steps:
    system, known = _system(shape, state), _known_ahead(shape, state, future)
    means = quotient(state.mean, system.operator, len(future))
    if shape.gaps:
        variance = kalman.forecast_variance(system.operator, system.shocks, state.excess, len(future))
    else:
        variance = chandrasekhar.forecast_variance(system.operator, _generator(state), len(future))
    if shape.uncertain:
        innovations = known.x - means[:, 1:]
        variance += ((innovations[:, :, None] * state.covariance).sum(1) * innovations).sum(1)
    return Steps(in_units(state, means[:, 0], known), state.scale[0] * state.sigma * jnp.sqrt(variance))


def simulate(shape: ArimaShape, state: ArimaState, future: Array, normals: Array) -> Array:
    system, known, horizon = _system(shape, state), _known_ahead(shape, state, future), len(future)
    shocks, noise = state.sigma * normals[:horizon, None], state.mean[:, :1]
    if shape.gaps:
        path = kalman.simulate(system.operator, system.shocks, noise, state.excess, shocks)[:, 0]
    else:
        path = chandrasekhar.simulate(system.operator, noise, _generator(state), shocks)[:, 0]
    if shape.uncertain and known.x.shape[1]:
        covariance = state.covariance
        used = jnp.diagonal(covariance) > 0
        root = cholesky.factor(covariance + jnp.diag(1.0 * ~used))
        error = state.sigma * used * (root @ normals[horizon : horizon + len(root)])
        path += (known.x - quotient(state.mean[:, 1:], system.operator, horizon)) @ error
    if not shape.bounded:
        return in_units(state, path, known)
    mean, sd = _within_range(shape, state, future)
    stretch = shrinkage.widened(state, future, sd) / jnp.where(sd > 0, sd, 1)
    return mean + stretch * (in_units(state, path, known) - mean)


def linear_covariance(shape: ArimaShape, state: ArimaState) -> Array:
    """Among the mean, the drift and the regressors' coefficients of one lane of an `uncertain` shape."""
    covariance, every = state.covariance, jnp.ones(len(state.beta), bool)
    slopes = jax.jacfwd(lambda beta: linear_terms(shape, state.replace(beta=beta), covariance, every)[0])(
        state.beta
    )
    return slopes @ covariance @ slopes.T * state.sigma**2


def _inside(free: Array) -> Array:
    return stepped_up(jnp, LARGEST_PARTIAL * jnp.tanh(free))


def polynomials(shape: ArimaShape, arma: Array) -> tuple[Factored, Factored]:
    ar, ma, sar, sma = shape.parts(arma)
    return Factored(-ar, -sar, shape.season), Factored(ma, sma, shape.season)


def _system(shape: ArimaShape, state: ArimaState) -> System:
    ar, ma = polynomials(shape, state.arma)
    differences = polynomial(shape, state.d, state.D)
    return System(ar, differences, ar.times(resize(differences, shape.size)), ma_covariances(ma, shape.size))


def _generator(state: ArimaState) -> Generator:
    return Generator(state.column, state.change)


def _no_state(shape: ArimaShape, columns: Array) -> Array:
    return jnp.zeros((shape.size, *columns.shape[1:]), columns.dtype)


def _counting(steps: int, state: RegressionState) -> Array:
    return jnp.arange(steps).reshape(steps, *[1] * state.time.ndim)


def known_part(shape: ArimaShape, state: RegressionState, exog: Array) -> Known:
    time = state.time + 1 + _counting(len(exog), state)
    exog = jnp.where(jnp.isnan(exog), 0, exog)  # a last resort leaves out inputs that have no future
    if shape.bounded:
        exog = extrapolation.bounded(exog, state.input_low, state.input_high)
    x = shape.regressors(jnp, time, exog, state.d + state.D > 0)
    level, first = state.centre[0], 0
    for period, harmonics in shape.fourier if shape.known_waves else ():
        level, first = (
            level + _wave_sum(state.waves[first : first + 2 * harmonics], time / period),
            first + 2 * harmonics,
        )
    if shape.month_days:
        level = level + month_days.effect(state.first_month, state.day_effects, time)
    return Known((x - state.centre[1:]) / state.scale[1:], level)


def _known_ahead(shape: ArimaShape, state: ArimaState, future: Array) -> Known:
    known = known_part(shape, state, future)
    if not shape.damping:
        return known
    return known._replace(
        level=known.level - shrinkage.lost_drift(shape, state, _counting(len(future), state))
    )


def _wave_sum(coefficients: Array, turns: Array) -> Array:
    """By Clenshaw's recurrence, which takes one sine and one cosine a step for any number of harmonics."""
    sine, cosine = jnp.sin(2 * jnp.pi * turns), jnp.cos(2 * jnp.pi * turns)

    def step(carry: tuple[Array, Array], pair: Array) -> tuple[tuple[Array, Array], None]:
        return (pair[:, None] + 2 * cosine * carry[0] - carry[1], carry[0]), None

    zero, pairs = jnp.zeros((2, *turns.shape)), coefficients.reshape(-1, 2, *coefficients.shape[1:])
    (first, second), _ = lax.scan(step, (zero, zero), pairs, reverse=True)
    return first[0] * sine + first[1] * cosine - second[1]


def standardised_noise(state: RegressionState, values: Array, known: Known) -> Array:
    """The values less their regression, with zeros in the gaps. `in_units` is the inverse."""
    noise = (values - known.level) / state.scale[0] - (known.x * state.beta).sum(1)
    return jnp.where(jnp.isnan(values), 0, noise)


def in_units(state: RegressionState, noise: Array, known: Known) -> Array:
    return known.level + state.scale[0] * (noise + (known.x * state.beta).sum(1))


def _run(
    shape: ArimaShape, state: ArimaState, values: Array, exog: Array, length: Array
) -> tuple[ArimaState, FilterPass]:
    system, known = _system(shape, state), known_part(shape, state, exog)
    index, degree = _counting(len(values), state), state.d + shape.season * state.D
    live = index < length
    observed = live & ~jnp.isnan(values)
    noise = standardised_noise(state, values, known)
    columns = jnp.concatenate([jnp.where(observed, noise, 0)[:, None], known.x], 1)[:, : state.mean.shape[1]]
    if shape.gaps:
        if state.excess is None:
            unknowns = diffuse.starting_unknowns(system.differences, degree - state.time)
            excess = kalman.excess_of(_generator(state))
            state = state.replace(
                column=None, change=None, excess=excess, unknowns=unknowns, last=state.mean[:1]
            )
        last, columns = _carried_forward(state.last, columns, observed)
        unknowns, plan = diffuse.schedule(system.differences, state.unknowns, observed, live, length.max())
        (mean, excess), errors = kalman.run(
            system.ar,
            system.operator,
            system.shocks,
            (state.mean, state.excess),
            columns,
            plan,
            live,
            length.max(),
        )
        state, predictable = state.replace(excess=excess, unknowns=unknowns, last=last), plan.predictable
    else:
        start, predictable = (state.mean, _generator(state)), live & (state.time + index >= degree)
        ar = system.ar.expanded(shape.size)
        (mean, generator), errors = chandrasekhar.run(
            ar, system.operator, start, columns, predictable, live, length.max()
        )
        state = state.replace(column=generator.column, change=generator.change)
    state = state.replace(mean=mean, time=state.time + length)
    return state, FilterPass(errors, columns - errors.values, predictable, known)


def _carried_forward(last: Array, columns: Array, observed: Array) -> tuple[Array, Array]:
    """The filter ignores what stands in a gap, unless no observation ever identifies that step."""

    def step(last: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        last = jnp.where(now[1], now[0], last)
        return last, last[0]

    return lax.scan(step, last, (columns, observed))


def _one_step(state: ArimaState, done: FilterPass, noise: Array) -> Steps:
    sd = state.scale[0] * state.sigma * jnp.sqrt(done.errors.variance)
    return Steps(
        *(jnp.where(done.predictable, part, jnp.nan) for part in (in_units(state, noise, done.known), sd))
    )


def linear_terms(
    shape: ArimaShape, state: RegressionState, covariance: Array, used: Array
) -> tuple[Array, Array]:
    """Mean, drift and the regressors' coefficients in the data's units, and their variances."""
    scale, centre = state.scale, state.centre
    factor = scale[0] / scale[1:]
    beta = jnp.where(used, factor * state.beta, jnp.nan)
    diagonal = jnp.moveaxis(jnp.diagonal(covariance), -1, 0)
    terms = jnp.stack([beta, diagonal * (factor * state.sigma) ** 2])
    mean = drift = jnp.full((2, *scale.shape[1:]), jnp.nan)
    if shape.trend:
        drift = terms[:, len(used) - 1 - shape.constant]
    if shape.constant:
        differenced = state.d + state.D > 0
        drift = jnp.where(differenced, terms[:, -1], drift)
        at_zero = factor * -centre[1:].at[-1].set(-1)  # the regression's value where the regressors are zero
        variance = ((at_zero[:, None] * covariance).sum(0) * at_zero).sum(0) * state.sigma**2
        mean = jnp.stack([centre[0] + (at_zero * state.beta).sum(0), variance])
        mean = jnp.where(used[-1] & ~differenced, mean, jnp.nan)
    others = terms[:, : len(used) - shape.trend - shape.constant]
    if shape.known_waves:
        waves = jnp.where(state.waves == 0, jnp.nan, state.waves)
        others = jnp.concatenate([others, jnp.stack([waves, jnp.nan * waves])], 1)
    estimates, variances = jnp.concatenate([mean[:, None], drift[:, None], others], 1)
    return estimates, variances
