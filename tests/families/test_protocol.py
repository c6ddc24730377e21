"""A family written outside jarima gets every verb. It is the one shown in docs/extending.md."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

import jarima
from tests import dense
from tests.samples import bounds

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
EXAMPLES: dict = {"__name__": __name__}
Y = np.array([20 + dense.draw(np.random.default_rng(seed), 80, ma=[-0.6], d=1) for seed in range(3)])


@pytest.fixture(scope="module")
def smoothing():
    for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(code, EXAMPLES)
    assert "class Smoothing" in code
    return EXAMPLES["Smoothing"]


def test_estimates_errors_and_forecasts(smoothing):
    fit = jarima.fit(Y, smoothing())
    theirs = SimpleExpSmoothing(Y[0], initialization_method="known", initial_level=Y[0, 0]).fit()
    table = fit.coefficients()
    assert table["estimate"][0] == pytest.approx(theirs.params["smoothing_level"], abs=2e-3)
    assert 0.05 < table["std_error"][0] < 0.2
    assert_allclose(fit.forecast(3)["forecast"][0], theirs.forecast(3), rtol=1e-4)
    assert_allclose(
        np.quantile(fit.simulate(3, paths=4000), 0.9, 1), fit.forecast(3)["forecast-hi-80"], atol=0.15
    )


def test_update_backtest_transform_and_saving(smoothing, tmp_path):
    updated = jarima.fit(Y[:, :70], smoothing()).update(Y[:, 70:75])
    rolled = jarima.backtest(Y, 5, smoothing(), windows=2, refit=False)
    assert_allclose(rolled["forecast"].reshape(3, 2, 5)[:, 1], updated.forecast(5)["forecast"])

    fit = jarima.fit(Y, jarima.models.BoxCox(smoothing(), 0))
    fit.save(tmp_path / "own.jarima")
    assert (
        bounds(jarima.load(tmp_path / "own.jarima", [smoothing]).forecast(4)) == bounds(fit.forecast(4))
    ).all()
    with pytest.raises(jarima.InputError, match=r"families=\[Smoothing\]"):
        jarima.load(tmp_path / "own.jarima")
