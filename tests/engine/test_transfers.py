"""What crosses between the host and a CPU that stands in for an accelerator."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima
from benchmarks.accelerator import host
from benchmarks.accelerator.recording import as_accelerator
from jarima.engine import chunks, lanes, resident
from jarima.engine.resident import Resident
from jarima.fitting.record import record_of
from tests.samples import AIRLINE, bounds, daily, seasonal

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]

Y = np.array([seasonal(seed, 96) for seed in range(128)])
HORIZON = 12
RESULTS = 5 * HORIZON * 8 * len(Y)  # bytes


@pytest.fixture(autouse=True)
def one_width(monkeypatch):
    """So that few programs are compiled, and so small a block fills its chunks as a large one would."""
    monkeypatch.setattr(chunks, "ACCELERATOR_WIDTHS", (128,))


def traffic(work):
    link = host.Link()
    with host.through(link.run):
        return work(), link


def assert_close(found, expected):
    assert_allclose(bounds(found), bounds(expected), rtol=1e-5)


def test_a_fetch_between_two_programs_is_counted():
    def work():
        doubled = np.asarray(lanes.computed(abs_twice, (), resident.sent(Y.T), keep=True))
        return lanes.computed(abs_twice, (), doubled)

    _, link = traffic(work)
    assert link.round_trips == 2 and link.fetched == 2 * Y.nbytes < link.sent < 2.01 * Y.nbytes


def abs_twice(x):
    return 2 * abs(x)


def test_a_transform_fetches_only_which_series_are_positive():
    found, link = traffic(lambda: jarima.forecast(Y, HORIZON, f"log {AIRLINE}"))
    assert_close(found, jarima.forecast(Y, HORIZON, f"log {AIRLINE}"))
    assert link.round_trips == 3 and link.fetched < 1.1 * RESULTS


def test_given_orders_send_the_values_and_fetch_the_results():
    found, link = traffic(lambda: jarima.forecast(Y, HORIZON, AIRLINE))
    assert_close(found, jarima.forecast(Y, HORIZON, AIRLINE))
    assert link.round_trips == 2
    assert link.sent < 1.1 * Y.nbytes and link.fetched < 1.1 * RESULTS


def test_auto_fetches_no_candidate():
    y = Y[:32].copy()
    y[1, -5], y[2] = 5 * y[1, -5], y[2] - y[2].min()  # a spike, and a floor that the bounds reach
    found, link = traffic(lambda: jarima.forecast(y, HORIZON, season=4))
    assert_close(found, jarima.forecast(y, HORIZON, season=4))
    assert link.round_trips <= 6
    assert link.sent + link.fetched < 4 * (y.nbytes + RESULTS // 4)


def test_direct_sends_its_regressors_once():
    rng = np.random.default_rng(0)
    price = rng.random(519)
    y = 50 + 5 * (np.arange(512) % 7) - 9 * price[:512] + rng.normal(size=(128, 512))
    past, future = daily(y, price=price[:512]), daily(0 * y[:, :7], 512, price=price[512:]).drop("y")
    _, link = traffic(lambda: jarima.forecast(past, 7, exog=["price"], future=future))
    assert link.round_trips <= 3
    assert link.sent + link.fetched < 1.2 * 8 * (2 * y.size + 6 * len(future))


def test_an_array_on_the_device_is_not_fetched_and_its_results_stay(monkeypatch):
    y = Y.copy()
    y[0, :30], y[1, -1], y[2], y[3] = np.nan, 300.0, np.nan, 7.0
    y[0, 3] = np.inf
    expected, fetch, sizes = jarima.forecast(y, HORIZON, AIRLINE), Resident.__array__, []

    def noted(own, *arguments, **keywords):
        sizes.append(np.prod(own.shape))
        return fetch(own, *arguments, **keywords)

    monkeypatch.setattr(Resident, "__array__", noted)
    with as_accelerator(), jax.enable_x64():
        array = jax.device_put(y)
    with as_accelerator(), pytest.warns(jarima.SeriesWarning, match="1 infinite"):
        found = jarima.forecast(array, HORIZON, AIRLINE, on_device=True)
    assert all(isinstance(column, jax.Array) for column in found.values())
    assert_close({name: np.asarray(column) for name, column in found.items()}, expected)
    assert 0 < max(sizes) <= len(y)


def test_states_come_down_when_they_are_inspected_or_saved(tmp_path):
    expected = jarima.fit(Y, AIRLINE)
    with as_accelerator():
        fit = jarima.fit(Y, AIRLINE)
        before = fit.forecast(3)
        assert_allclose(fit.summary()["loglik"], expected.summary()["loglik"])
        assert_close(fit.forecast(3), before)
        fit.save(tmp_path / "fit.jarima")
    assert_close(jarima.load(tmp_path / "fit.jarima").forecast(3), before)


def test_a_fit_keeps_an_array_where_it_lies_until_it_is_needed(tmp_path):
    with as_accelerator(), jax.enable_x64():
        fit = jarima.fit(jax.device_put(Y[:, :-2]), AIRLINE)
    assert isinstance(record_of(fit).history.panel().values, Resident)
    expected = jarima.fit(Y[:, :-2], AIRLINE)
    assert_allclose(fit.coefficients()["std_error"], expected.coefficients()["std_error"], rtol=1e-4)
    fit.save(tmp_path / "fit.jarima")
    for each in (fit, jarima.load(tmp_path / "fit.jarima")):
        assert_allclose(each.residuals()["residual"], expected.residuals()["residual"], atol=1e-4)
        assert_close(each.update(Y[:, -2:]).forecast(3), expected.update(Y[:, -2:]).forecast(3))
