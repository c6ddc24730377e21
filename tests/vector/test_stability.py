"""The map that keeps a VARMA model's roots inside the unit circle, and the search near that circle."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima
from jarima.families.vector import stability
from jarima.families.vector.search import VarmaFamily
from tests.samples import bounds, seasonal

pytestmark = pytest.mark.slow


def radius(stacked):
    return abs(np.linalg.eigvals(np.hstack([stacked, np.eye(4, 2)]))).max()


def test_the_radius_and_its_gradient_are_those_of_the_eigenvalues_real_or_complex(float64):
    drawn = np.random.default_rng(0).normal(size=(40, 4, 2))
    stacked = np.stack([x * (0.99 / radius(x)) ** np.array([[1], [1], [2], [2]]) for x in drawn], -1)
    found, pullback = jax.vjp(jax.jit(stability.spectral_radius), stacked)
    steps = 1e-6 * np.eye(8).reshape(8, 4, 2)
    slopes = [[(radius(x + h) - radius(x - h)) / 2e-6 for x in np.moveaxis(stacked, -1, 0)] for h in steps]
    assert_allclose(found, 0.99, atol=1e-6)
    assert_allclose(pullback(np.ones(40))[0].reshape(8, 40), slopes, atol=0.01)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_zero_and_repeated_roots_are_bent_inside_with_a_finite_gradient(dtype, float64):
    matrices = [
        [[0, 0], [0, 0]],
        [[0, 9], [0, 0]],
        [[1, 0], [0, 1]],
        [[1.01, 9], [0, 1.01]],
        [[1, 0], [0, -1]],
    ]
    stacked = np.moveaxis(np.array(matrices, dtype), 0, -1)
    factor, pullback = jax.vjp(jax.jit(lambda x: stability.shrinkage(x, 0.01)), stacked)
    assert factor[:2].tolist() == [1, 1] and (factor[2:] * stacked[0, 0, 2:] < 1).all()
    assert np.isfinite(pullback(np.ones_like(factor))[0]).all()


@pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")
def test_rounding_does_not_steer_the_search_on_seasonal_wandering_systems(monkeypatch):
    rng, starts = np.random.default_rng(0), VarmaFamily.starts
    first = np.array([seasonal(seed, 76) for seed in range(32)])
    noise = rng.normal(size=first.shape)
    second = np.concatenate([first[:16] / 2 + noise[:16], noise[16:].cumsum(1).cumsum(1)])

    def nudged(family, prepared):
        return (points := starts(family, prepared)) + 1e-14 * rng.normal(size=points.shape)

    expected = bounds(jarima.forecast(np.stack([first, second], 1), 12, "varma(1,1)"))
    monkeypatch.setattr(VarmaFamily, "starts", nudged)
    found = bounds(jarima.forecast(np.stack([first, second], 1), 12, "varma(1,1)"))
    errors = abs(found - expected) / (expected[4] - expected[0]) * 3.92
    assert (errors < 0.01).mean() > 0.8 and (errors < 0.1).mean() > 0.95
