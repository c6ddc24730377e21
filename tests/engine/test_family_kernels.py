"""Every family's thread kernels, run on the CPU, must reach what the CPU's own programs reach.

With the extra `gpu-check` each is also compiled for three generations of cards.
"""

import itertools
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima
from benchmarks.accelerator import compiling, on_cpu
from tests.samples import AIRLINE, bounds, seasonal
from tests.specs import BASELINES, SPECS, WITH_INPUT, sample_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which(on_cpu.COMPILER), reason="no C++ compiler"),
    pytest.mark.filterwarnings("ignore::jarima.SeriesWarning"),
]

CAPABILITIES = ("7.5", "8.0", "9.0") if compiling.IS_INSTALLED else ()
LARGEST_STACK = 4096  # bytes. The driver sets that much aside for every thread that a card could hold.


def on_both(work, has_kernels=True):
    expected, launches = work(), len(on_cpu.texts)
    with on_cpu.kernels():
        found = work()
    assert len(on_cpu.texts) > launches or not has_kernels
    for text, capability in itertools.product(on_cpu.texts[launches:], CAPABILITIES):
        assert compiling.assembled(text, capability).stack <= LARGEST_STACK
    return found, expected


def share_agreeing(found, expected):
    """Of the forecasts and bounds, within a hundredth of a standard error."""
    return np.mean(abs(found - expected) <= 0.01 * (expected[4] - expected[3]) / 3.92)


@pytest.mark.parametrize("spec", [*SPECS, WITH_INPUT, "varma(0,1)", "arima(1,0,1)(0,1,1)[52]"])
def test_a_family_reaches_the_engines_optimum(spec):
    y, exog, _ = sample_for(spec, 32)
    found, expected = on_both(lambda: jarima.fit(y, spec, exog=exog).summary()["loglik"])
    assert np.mean(abs(found - expected) < 0.01) >= 0.99


def test_auto_with_gaps():
    y = np.array([seasonal(seed, 72) for seed in range(12)])
    y[:, 20::13] = np.nan
    assert share_agreeing(*on_both(lambda: bounds(jarima.forecast(y, 6, season=12)))) >= 0.99


def test_auto_on_counts():
    y = np.random.default_rng(0).poisson(0.7, (8, 100)).astype(float)
    assert_allclose(*on_both(lambda: bounds(jarima.forecast(y, 7, season=7)), has_kernels=False), rtol=1e-6)


def test_the_plain_member():
    y = np.array([seasonal(seed) for seed in range(8)])
    y[0, -2:], y[1, 40:45] = 3 * y[0, -2:], np.nan
    assert_allclose(*on_both(lambda: bounds(jarima.forecast(y, 6, "plain"))), rtol=1e-6)


@pytest.mark.parametrize("spec", BASELINES)
def test_a_baseline(spec):
    y = np.array([seasonal(seed) for seed in range(8)])
    y[1, 40:45] = np.nan
    assert_allclose(*on_both(lambda: bounds(jarima.forecast(y, 6, spec))), rtol=1e-6)


def test_float32_has_the_same_kernels():
    y = np.array([seasonal(seed) for seed in range(20)])
    found, _ = on_both(lambda: bounds(jarima.forecast(y, 6, AIRLINE, precision="float32")))
    assert any("typedef float number" in text and "atomicAdd" in text for text in on_cpu.texts[-3:])
    assert share_agreeing(found, bounds(jarima.forecast(y, 6, AIRLINE))) >= 0.99
