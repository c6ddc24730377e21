import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima
from tests.samples import MODELS, bounds, monthly, right_aligned, seasonal

pytestmark = pytest.mark.optimised

SERIES = [seasonal(seed, 40 + seed) for seed in range(70)]
SERIES[3][[4, 20]] = np.nan


@pytest.mark.parametrize("model", [*MODELS, "arima(2,1,2)(1,1,1)[12]"])
def test_a_forecast_depends_on_nothing_but_its_own_series(model):
    series = SERIES if model in MODELS else SERIES[4:]
    together = bounds(jarima.forecast(right_aligned(series), 12, model, season=12))
    for index in (0, 3, 60):
        assert_allclose(
            bounds(jarima.forecast(series[index], 12, model, season=12)), together[:, index], rtol=1e-9
        )

    shuffled = monthly({f"{i:02}": y for i, y in enumerate(series)}).sample(fraction=1, shuffle=True, seed=0)
    assert_allclose(bounds(jarima.forecast(shuffled, 12, model)).reshape(together.shape), together, rtol=1e-9)

    for unit in (1e-9, 0.37, 1e12):
        scaled = bounds(jarima.forecast(unit * right_aligned(series), 12, model, season=12))
        assert_allclose(scaled / unit, together, rtol=1e-8)


def test_jarima_changes_no_jax_setting_and_imports_nothing_heavy_before_it_is_used():
    program = """
import sys, jarima
assert not {"jax", "polars", "pandas"} & set(sys.modules)
import jax
before = dict(jax.config.values)
assert jarima.forecast([1.0, 3.0, 2.0, 4.0], 1, "arima(0,1,0)")["forecast"].dtype == "float64"
assert dict(jax.config.values) == before and jax.numpy.ones(1).dtype == "float32"
assert not {"optax", "polars", "pandas"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
