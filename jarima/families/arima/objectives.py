"""The loss and the filter of ARIMA lanes that follow `Constraints`, as pure JAX functions."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jarima.core import regression
from jarima.core.chandrasekhar import next_state
from jarima.core.constraints import roots_outside, stepped_up_in_a_loop
from jarima.core.regression import Regression
from jarima.families.arima import recursions
from jarima.families.arima.rules import SIGNS, ConstrainedData, Constraints, CssRows
from jarima.families.arima.shape import ArimaShape
from jarima.protocol.records import Filtered


def coefficients(shape: ArimaShape, free: Array, rules: Constraints) -> Array:
    """NaN where a guarded polynomial has a root on or inside the unit circle."""
    pieces, own = [], shape.parts(jnp.where(rules.movable, free, rules.given))
    for part, values, sign, direct, guarded in zip(
        shape.parts(free), own, SIGNS, rules.direct, rules.guarded, strict=True
    ):
        if len(part):
            poly = jnp.concatenate([jnp.ones_like(values[:1]), -sign * lax.stop_gradient(values)])
            values = jnp.where(roots_outside(poly) | ~guarded, values, jnp.nan)
            part = jnp.where(
                direct, values, sign * stepped_up_in_a_loop(recursions.LARGEST_PARTIAL * jnp.tanh(part))
            )
        pieces.append(part)
    return jnp.concatenate(pieces)


def loss(shape: ArimaShape, free: Array, data: ConstrainedData) -> Array:
    rules, arma = data.rules, coefficients(shape, free, data.rules)
    if data.rows is not None:
        fit, count = _conditional(shape, arma, data.rows)
        return count * jnp.log(fit.squares / count) / 2
    assert data.search is not None
    (products, log_determinant), resolved = recursions.moments(shape, arma, data.search)
    used = data.search.used
    count, squares = (
        data.search.count - rules.restricted * used.sum(0),
        regression.regress(products, used).squares,
    )
    penalty = rules.determinant * log_determinant + rules.restricted * regression.log_volume(products, used)
    return jnp.where(resolved, (count * jnp.log(squares / count) + penalty) / 2, jnp.nan)


def filter(shape: ArimaShape, free: Array, data: ConstrainedData) -> Filtered:
    rules, arma, sample = data.rules, coefficients(shape, free, data.rules), data.sample
    assert sample is not None

    def own_estimates(fit: Regression, products: Array, count: Array) -> tuple[Regression, Array]:
        sigma2 = rules.sigma2
        if data.rows is None:
            fit = fit._replace(coefficients=jnp.where(rules.sample_mean, 0, fit.coefficients))
        else:
            fit, scored = _conditional(shape, arma, data.rows)
            sigma2 = fit.squares / scored
        weights = jnp.concatenate([jnp.ones_like(products[0, :1]), -fit.coefficients])
        squares = (weights[:, None] * products * weights).sum((0, 1))
        exact = squares / (count - rules.restricted * sample.used.sum(0))
        return fit._replace(squares=squares), jnp.where(jnp.isnan(sigma2), exact, sigma2)

    done = recursions.filter_at(shape, arma, sample, own_estimates, rules.held)
    variances = jnp.concatenate([rules.variances, done.conditional_variance[len(arma) :]])
    return done._replace(conditional_variance=variances)


def _conditional(shape: ArimaShape, arma: Array, rows: CssRows) -> tuple[Regression, Array]:
    """Shocks are zero before the first scored step, and in a gap, where the prediction stands in."""
    ar, ma = recursions.polynomials(shape, arma)
    size = max(ar.degree, ma.degree) + 1
    operator, gain = ar.expanded(size), ma.expanded(size)

    def step(carry: tuple[Array, Array], now: tuple[Array, ...]) -> tuple[tuple[Array, Array], Any]:
        (state, products), (value, observed, scored) = carry, now
        error = jnp.where(scored, value - state[0], 0)
        state = next_state(state, operator, gain, jnp.where(observed, value, state[0]), error)
        return (state, products + error[:, None] * error), None

    first = rows.columns[0]
    start = jnp.zeros((size, *first.shape), first.dtype), jnp.zeros_like(first[:, None] * first)
    (_, products), _ = lax.scan(step, start, rows[:3])
    return regression.regress(products, rows.used), rows.scored.sum(0).astype(first.dtype)
