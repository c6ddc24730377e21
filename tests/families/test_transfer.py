"""Transfer function-noise models. Box and Jenkins' later omegas have the opposite sign."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import jarima
from jarima import analysis
from jarima.catalogue.specs import as_model
from jarima.models import Arima, Input, Transfer
from tests.samples import bounds

pytestmark = pytest.mark.slow

SERIES, STEPS, HORIZON = 200, 140, 8
SPEC = "arima(1,0,0)+tf(x1,1,0,2,arima(1,0,0))"
TRUTH = {"ar1": 0.6, "mean": 10, "x1.omega0": 2, "x1.delta1": 0.7, "x1.gain": 2 / 0.3}


def terms(fit, column="estimate"):
    table = fit.coefficients()
    return dict(zip(table["term"], table[column], strict=True))


@pytest.fixture(scope="module")
def batch():
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(2, SERIES, 100 + STEPS + HORIZON))
    x = 3 + lfilter([1], [1, -0.5], shocks[0])
    y = 10 + lfilter([0, 0, 2], [1, -0.7], x) + lfilter([1], [1, -0.6], shocks[1])
    y, x = y[:, 100:], x[:, 100:, None]
    return y, x, jarima.fit(y[:, :STEPS], SPEC, exog=x[:, :STEPS])


def test_the_gas_furnace_by_conditional_least_squares():
    data = jarima.datasets.load("gas_furnace")
    fit = jarima.fit(data, "arima(2,0,0)+tf(gas_rate,2,2,3,arima(3,0,0))", exog="gas_rate", method="css")
    names = [f"gas_rate.{term}" for term in ("omega0", "omega1", "omega2", "delta1", "delta2")] + [
        "ar1",
        "ar2",
    ]
    found, errors = terms(fit), terms(fit, "std_error")
    assert_allclose(
        [found[name] for name in names], [-0.53, -0.37, -0.51, 0.57, 0.01, 1.53, -0.63], atol=0.025
    )
    assert_allclose([errors[name] for name in names], [0.08, 0.15, 0.16, 0.21, 0.14, 0.05, 0.05], atol=0.015)
    assert found["gas_rate.gain"] == pytest.approx(-3.2, abs=0.12)

    table = fit.forecast(12, level=68.27)
    printed = [0.24, 0.43, 0.59, 0.72, 0.86, 1.12, 1.52, 1.96, 2.35, 2.65, 2.87, 3.00]
    assert_allclose(table["forecast-hi-68.27"] - table["forecast"], printed, rtol=0.05)
    check = analysis.input_check(fit, 35, "arima(3,0,0)")
    assert np.ravel(check.degrees) == 31
    assert_allclose(check.statistic, 32.1, atol=2)
    assert_allclose(analysis.ljung_box(fit, 36).statistic, 43.8, atol=2)


def test_the_sales_indicator_and_the_choice_of_its_order():
    """The book fitted a longer record; these values are those of the 150 points that it prints."""
    fit = jarima.fit(
        jarima.datasets.load("sales_lead"), "arima(0,1,1)+drift+tf(lead,arima(0,1,1))", exog="lead"
    )
    assert fit.summary()["model"][0] == "arima(0,1,1)+drift+tf(lead,1,0,3,arima(0,1,1))"
    found = terms(fit)
    assert_allclose([found[name] for name in ("lead.omega0", "lead.delta1")], [4.69, 0.727], rtol=0.01)
    assert found["drift"] == pytest.approx(0.035, abs=0.002)

    # Least squares from rest gives ma1 = -0.567. Estimating the start moves it, as in statsmodels.
    y, x = (jarima.datasets.load("sales_lead")[name].to_numpy() for name in ("y", "lead"))
    time, delta = np.arange(len(y) - 3), found["lead.delta1"]
    columns = np.diff([time, lfilter([1], [1, -delta], x[:-3] - x[0]), delta**time]).T
    theirs = SARIMAX(np.diff(y[3:]), columns, (0, 0, 1), concentrate_scale=True).fit(disp=False).params
    assert_allclose([found[name] for name in ("drift", "lead.omega0", "ma1")], theirs[[0, 1, 3]], atol=0.003)


def test_two_inputs_agree_with_plain_least_squares():
    """Series K. The book's start-up is not stated, so this is checked against SciPy from the same start."""
    data = jarima.datasets.load("series_k")
    spec = "arima(1,0,0)+tf(x1,1,1,1,event)+tf(x2,1,1,1,event)"
    found = terms(jarima.fit(data, spec, exog=["x1", "x2"], method="css"))
    y, x1, x2 = (data[name].to_numpy() for name in ("y", "x1", "x2"))

    def squares(p):
        noise = y - p[0] - lfilter([0, *p[1:3]], [1, -p[3]], x1) - lfilter([0, *p[4:6]], [1, -p[6]], x2)
        return ((noise[1:] - p[7] * noise[:-1]) ** 2).sum()

    names = ["mean", *(f"{x}.{term}" for x in ("x1", "x2") for term in ("omega0", "omega1", "delta1")), "ar1"]
    assert_allclose(
        [found[name] for name in names], minimize(squares, [59, 0, 1, 0.5, 0, -1, 0.5, 0]).x, atol=0.01
    )
    assert_allclose([found["x1.gain"], found["x2.gain"], found["mean"]], [12.07, -3.53, 59.39], rtol=0.1)


def test_the_likelihood_is_that_of_a_dense_regression(batch):
    y, x, _ = batch
    y, x = y[0, :STEPS], x[0, :STEPS, 0]
    fit = jarima.fit(y, SPEC, exog=x)
    phi, delta = (terms(fit)[name] for name in ("ar1", "x1.delta1"))
    time = np.arange(STEPS - 2)
    columns = np.column_stack([np.ones(len(time)), lfilter([1], [1, -delta], x[:-2]), delta**time])
    root = np.linalg.cholesky(phi ** abs(time[:, None] - time) / (1 - phi**2))
    beta, (squares,), *_ = np.linalg.lstsq(np.linalg.solve(root, columns), np.linalg.solve(root, y[2:]))
    loglik = -len(time) / 2 * (np.log(2 * np.pi * squares / len(time)) + 1) - np.log(root.diagonal()).sum()
    assert_allclose([terms(fit)["mean"], terms(fit)["x1.omega0"]], beta[:2], rtol=1e-6)
    assert_allclose(fit.summary()["loglik"], loglik, atol=1e-6)


def test_coefficients_come_back_without_bias_and_with_honest_errors(batch):
    table = batch[2].coefficients()
    for term, value in TRUTH.items():
        estimate, error = (table[name][table["term"] == term] for name in ("estimate", "std_error"))
        # Maximum likelihood shrinks an AR coefficient by a few parts in n, with or without inputs.
        assert abs(estimate.mean() - value) < (8 / STEPS if term == "ar1" else 0.3 * estimate.std()), term
        assert np.median(error) == pytest.approx(estimate.std(), rel=0.2), term


def test_intervals_hold_their_level_whether_or_not_the_input_is_given(batch):
    y, x, fit = batch
    partly = np.where(np.arange(HORIZON)[:, None] < 3, x[:, STEPS:], np.nan)
    widths = []
    for future in (x[:, STEPS:], partly, None):
        low, *_, high = bounds(fit.forecast(HORIZON, future=future))
        assert ((low <= y[:, STEPS:]) & (y[:, STEPS:] <= high)).mean() == pytest.approx(0.95, abs=0.035)
        widths.append((high - low).mean(0))
    assert_allclose(widths[2][:2], widths[0][:2])  # the delay hides the unknown inputs so long
    assert_allclose(widths[1][:5], widths[0][:5])
    assert widths[0][-1] < widths[1][-1] < widths[2][-1]
    with pytest.raises(jarima.InputError, match="'x1' are missing"):
        fit.forecast(HORIZON, future=partly[:, ::-1])


def test_paths_updates_saving_and_backtests(batch, tmp_path):
    y, x = (array[:2] for array in batch[:2])
    fit = jarima.fit(y[:, :STEPS], SPEC, exog=x[:, :STEPS])
    wanted = bounds(fit.forecast(HORIZON))
    drawn = np.quantile(fit.simulate(HORIZON, 3000), [0.1, 0.5, 0.9], 1)
    assert (abs(drawn - wanted[1:4]) < 0.06 * (wanted[3] - wanted[1])).all()
    # A backtest must not be shown the input's future.
    assert_allclose(bounds(jarima.backtest(y, HORIZON, SPEC, 1, exog=x)).reshape(wanted.shape), wanted)

    fit.save(tmp_path / "fit.jarima", history=False)
    loaded = jarima.load(tmp_path / "fit.jarima")
    assert_array_equal(bounds(loaded.forecast(HORIZON)), wanted)
    later = loaded.update(np.full((2, 1), np.nan), exog=x[:, STEPS, None])
    given = np.where(np.arange(HORIZON)[:, None] < 1, x[:, STEPS:], np.nan)
    assert_allclose(
        later.forecast(HORIZON - 1)["forecast"], fit.forecast(HORIZON, future=given)["forecast"][:, 1:]
    )


def test_odd_series_get_forecasts_and_units_do_not_matter(batch):
    y, x = (np.repeat(array[:1, :STEPS], 4, 0) for array in batch[:2])
    y[0], x[0], y[1], y[2, :-2], x[3] = 1e6 * y[0], 1e-3 * x[0], 5, np.nan, 1
    with pytest.warns(jarima.SeriesWarning):
        fit = jarima.fit(y, SPEC, exog=x)
    assert list(fit.summary()["status"]) == ["ok", "constant", "too_short", "dropped"]
    found = bounds(fit.forecast(HORIZON))
    assert np.isfinite(found).all()
    assert_allclose(found[:, 0] / 1e6, bounds(batch[2].forecast(HORIZON))[:, 0], rtol=1e-4)


def test_specs_and_objects_say_the_same():
    inputs = Input("price", (1, 0, 2), future="planned"), Input("lead", future=Arima((0, 1, 1)))
    spec = "arima(0,1,1)+tf(price,1,0,2,planned)+tf(lead,arima(0,1,1))"
    assert as_model(spec) == Transfer(Arima((0, 1, 1)), inputs)
    assert as_model(spec).spec() == spec


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("arima(0,1,1)+tf(prize,1,0,0)", "'prize' is not a regressor. The regressors are price"),
        ("arima(0,1,1)+tf(price)+tf(price,1,0,0)", "given twice"),
        ("arima(0,1,1)+tf(price,1,0)", "not understood"),
        ("arima(0,1,1)+tf(price,soon)", "forecast, planned, event"),
    ],
)
def test_mistakes_are_named(spec, message):
    with pytest.raises(jarima.InputError, match=message):
        jarima.fit(pl.DataFrame({"ds": range(30), "y": range(30), "price": 1}), spec, exog="price")
