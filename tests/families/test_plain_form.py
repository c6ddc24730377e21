"""Each likelihood, as a plain `lax.scan` of one series under `vmap` and `grad`, has the engine's optimum.

`direct`, `counts`, `var` and `vecm` are estimated in closed form, so they have nothing to search.
"""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

import jarima
from benchmarks.known_processes import KNOWN
from benchmarks.known_systems import SYSTEMS
from jarima.core import chandrasekhar, chandrasekhar_vjp, diffuse, kalman, kalman_vjp, regression
from jarima.core.polynomials import delay, one, resize
from jarima.protocol import estimation
from tests import dense
from tests.specs import SPECS

pytestmark = pytest.mark.slow

SERIES, STEPS, ITERATIONS = 4, 150, 60
WITH_GAPS, WITH_INPUT, SYSTEM = "arima(1,1,0)", "arima(1,0,0)+tf(x1,1,0,0)", "varma(1,1)"


def plain_moments(generator, columns, length):
    """The generator's two vectors differ by a multiple of the AR polynomial, which the constant needs."""
    size, live = len(generator.column), jnp.arange(len(columns)) < length
    ar = (generator.column - delay(generator.change, 1)) / generator.column[0]
    both, unit = jnp.column_stack([columns, resize(ar, len(columns)).cumsum()]), one(size, ar)
    start = jnp.zeros((size, both.shape[1])), generator
    return regression.moments(chandrasekhar.run(unit, unit, start, both, live, live)[1])


def plain_moments_with_gaps(ar, excess, shocks, columns, direction, scored):
    size, plan = len(shocks), diffuse.Schedule(direction, scored, scored)
    start, live = (jnp.zeros((size, columns.shape[1])), excess), jnp.ones_like(scored)
    return regression.moments(kalman.run(ar, ar.expanded(size), shocks, start, columns, plan, live)[1])


def sample(spec):
    rng = np.random.default_rng(0)
    if spec in KNOWN:
        return KNOWN[spec].draw(rng, SERIES, STEPS), None
    if spec == SYSTEM:
        return SYSTEMS[spec].draw(rng, SERIES, STEPS), None
    y = np.array([dense.draw(rng, STEPS, ma=[-0.5], d=int(spec != WITH_INPUT)) for _ in range(SERIES)])
    if spec == WITH_GAPS:
        y[:, 20::7] = np.nan
    if spec != WITH_INPUT:
        return y, None
    x = rng.normal(size=y.shape)
    return y + 2 * x + np.roll(x, 1, 1) + np.roll(x, 2, 1) / 2, x[..., None]


def searched_by_the_engine(spec, monkeypatch):
    searches, minimise = [], estimation.minimise

    def noted(loss, problems, *rest, **keywords):
        searches.append((loss, problems, minimise(loss, problems, *rest, **keywords)))
        return searches[-1][-1]

    monkeypatch.setattr(estimation, "minimise", noted)
    y, exog = sample(spec)
    with warnings.catch_warnings(action="ignore", category=jarima.SeriesWarning):
        jarima.fit(y, spec, exog=exog)
    # Some families first fit a simpler one for their start, and all try their best start first.
    return next(each for each in searches if each[0] == searches[-1][0])


@pytest.mark.parametrize("spec", [*SPECS, WITH_GAPS, WITH_INPUT, SYSTEM])
def test_optax_reaches_the_same_optimum_by_the_plain_form(spec, monkeypatch, float64):
    kernel, problems, found = searched_by_the_engine(spec, monkeypatch)
    monkeypatch.setattr(chandrasekhar_vjp, "moments", plain_moments)
    monkeypatch.setattr(kalman_vjp, "moments", plain_moments_with_gaps)

    def fitted(start, movable, size, data):
        def loss(free):
            arguments = jnp.where(movable, free, start), data
            if spec == SYSTEM:  # Its matrix products are written for a last axis of lanes, here of one.
                arguments = jax.tree.map(lambda x: x[..., None], arguments)
            value = kernel.one(*arguments).squeeze() / size
            return jnp.where(jnp.isnan(value), jnp.inf, value)

        traced, optimiser = str(jax.make_jaxpr(loss)(start)), optax.lbfgs()
        assert "scan[" in traced and "while[" not in traced and "custom_vjp" not in traced

        def step(carry, _):
            free, state = carry
            value, gradient = jax.value_and_grad(loss)(free)
            change, state = optimiser.update(gradient, state, free, value=value, grad=gradient, value_fn=loss)
            return (free + change, state), size * value

        first = start + 0.1 * (spec == "tar(1)")  # Its start is its optimum, by least squares.
        return jax.lax.scan(step, (first, optimiser.init(first)), length=ITERATIONS)[1]

    losses = np.asarray(jax.jit(jax.vmap(fitted, -1))(*problems))
    assert (losses[:, 0] - found.loss).max() > 1e-3  # The start was not the optimum already.
    assert_allclose(np.nanmin(losses, 1), found.loss, atol=0.01 if "garch" in spec else 0.002, rtol=0)
