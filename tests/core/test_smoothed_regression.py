"""Running means and the ridge, against loops and dense formulas."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter

from jarima.core import reductions, ridge, running_means
from jarima.families.drivers import lead_times
from jarima.families.drivers.dates import date_of

pytestmark = pytest.mark.usefixtures("float64")


@pytest.mark.parametrize("steps", [1, 70])
@pytest.mark.parametrize("keep", [0.06, 0.999])
def test_totals_are_the_recursion(steps, keep):
    x, before = np.random.default_rng(steps).normal(size=(2, steps)), np.array([3.0, -1.0])
    wanted = lfilter([1], [1, -keep], np.column_stack([before, x]))
    assert_allclose(running_means.totals(jnp.asarray(x), keep, jnp.asarray(before)), wanted, atol=1e-12)


def test_phase_totals_skip_whole_seasons():
    x = np.random.default_rng(0).normal(size=23)
    wanted = np.zeros(5 + 23)
    for t in range(23):
        wanted[5 + t] = 0.8 * wanted[t] + x[t]
    assert_allclose(running_means.phase_totals(jnp.asarray(x), 0.8, 5), wanted, atol=1e-12)


@pytest.mark.slow
def test_totals_take_several_shares_at_once():
    x, keeps = np.random.default_rng(0).normal(size=(2, 70)), np.array([0.06, 0.7, 1.0])
    found = jax.jit(lambda x: running_means.totals(x, keeps[:, None]))(x)
    assert_allclose(found[..., 1:], [lfilter([1], [1, -keep], x) for keep in keeps], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("library", [np.asarray, jnp.asarray])
def test_sums_and_extremes_are_the_plain_ones(library):
    x = np.random.default_rng(0).normal(size=(2, 70))
    chosen = (x > -1) & [[True], [False]]
    assert_allclose(reductions.sums(library(x), library(chosen), axis=0), [x.sum(0), chosen.sum(0)])
    found = reductions.extremes(library(x), library(chosen))
    assert_allclose(found, [[x[chosen].min(), np.inf], [x[chosen].max(), -np.inf]])


def test_a_blend_interpolates_in_the_logarithm_of_the_lead():
    known, table, lead = np.array([1, 2, 3, 8, 20]), np.array([4.0, -1, 7, 2, 3]), np.arange(1.0, 21)
    found = jax.jit(lambda lead: lead_times.blend(known, lead) @ table)(lead)
    assert_allclose(found, np.interp(np.log(lead), np.log(known), table))


def test_the_penalties_maximise_the_evidence():
    rng, blocks = np.random.default_rng(1), np.repeat([0, 1], 6)
    x = rng.normal(size=(12, 150))
    y = np.where(blocks, 0.2, 2) * rng.normal(size=12) @ x + rng.normal(size=150)

    def minus_evidence(logs):
        covariance = np.exp(logs[2]) * (np.eye(150) + x.T @ (x / np.exp(logs[blocks])[:, None]))
        return np.linalg.slogdet(covariance)[1] + y @ np.linalg.solve(covariance, y)

    best = np.exp(minimize(minus_evidence, np.zeros(3)).x)
    fit = ridge.refitted(ridge.unfitted(blocks), jnp.vstack([x, y]), jnp.ones(150), blocks, 150.0, 60, 0.0)
    assert_allclose([*fit.penalties, fit.noise], best, rtol=2e-3)
    assert_allclose(fit.coefficients, np.linalg.solve(x @ x.T + np.diag(best[blocks]), x @ y), atol=1e-3)


@settings(max_examples=200)
@given(st.integers(-60_000, 80_000), st.integers(-800, 800))
def test_dates_are_the_calendar_s(first, step):
    found, day = date_of(np, first + np.arange(7), np.array([step])), np.datetime64(first + step, "D")
    month = day.astype("M8[M]")
    if str(month) not in ("1900-02", "2100-02"):  # These two are taken to have a 29th, which never comes.
        assert found.days_left[0] == (month + 1 - day).astype(int) - 1
    assert (found.month[0], found.day[0]) == (month.astype(int) % 12, (day - month).astype(int))


THREADS = """
from concurrent.futures import ThreadPoolExecutor
import os, jax, numpy as np
from jarima.core import cholesky
batch = np.tile(np.eye(120, dtype=np.float32), (8, 1, 1))
run = jax.jit(lambda m: jax.lax.fori_loop(0, 20, lambda _, m: jax.vmap(cholesky.inverse_factor)(m), m))
print(sum(ThreadPoolExecutor(2 * os.cpu_count()).map(lambda _: float(run(batch)[0, 0, 0]), range(64))))
"""


@pytest.mark.slow
def test_batches_of_factorisations_on_every_thread_finish():
    done = subprocess.run([sys.executable, "-c", THREADS], capture_output=True, text=True, timeout=120)
    assert done.stdout.strip() == "64.0"
