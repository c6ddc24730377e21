import jax
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jarima
from jarima.data.tables import later
from tests.samples import AIRLINE, monthly, seasonal

Y = np.array([seasonal(0), seasonal(1)], np.float32)


@pytest.mark.slow
@pytest.mark.parametrize(("y", "precision"), [(Y, "float64"), (Y[0], "float64"), (Y, "float32")])
def test_the_results_are_jax_arrays_in_the_fits_precision(y, precision):
    fit = jarima.fit(y, AIRLINE, precision=precision)
    expected = fit.forecast(3)
    direct = jarima.forecast(jax.device_put(y), 3, AIRLINE, precision=precision, on_device=True)
    for found in (direct, fit.forecast(3, on_device=True)):
        assert list(found) == list(expected)
        for name, values in found.items():
            assert isinstance(values, jax.Array) and values.devices() == {jax.local_devices()[0]}
            assert_array_equal(np.asarray(values), expected[name].astype(precision), strict=True)
    assert not jax.config.jax_enable_x64


@pytest.mark.slow
def test_a_fit_to_a_table_refuses():
    with pytest.raises(jarima.InputError, match="is for arrays"):
        jarima.fit(monthly({"a": Y[0]}), AIRLINE).forecast(3, on_device=True)


@pytest.mark.parametrize(
    ("data", "value", "message"),
    [(monthly({"a": Y[0]}), True, "is for arrays"), ("sales", True, "is for arrays"), (Y, "gpu", "or False")],
)
def test_a_mistake_is_refused_before_the_fit(data, value, message):
    with pytest.raises(jarima.InputError, match=message):
        jarima.forecast(data, 3, on_device=value, progress=lambda *_: pytest.fail("It was fitted."))


def test_a_mistyped_keyword_is_named_before_the_data_are_read():
    with pytest.raises(TypeError, match="'ondevice'"):
        jarima.forecast(None, 3, ondevice=True)


@pytest.mark.slow
def test_the_future_is_read_once(monkeypatch):
    calls, read, x = [], later.read_future, np.arange(75) % 5
    monkeypatch.setattr(later, "read_future", lambda *given: calls.append(given) or read(*given))
    past, future = monthly({"a": Y[0]}, x=x), monthly({"a": np.zeros(3)}, 72, x=x)
    found = jarima.forecast(past, 3, AIRLINE, exog="x", future=future)
    assert len(calls) == 1
    assert found.equals(jarima.fit(past, AIRLINE, exog="x").forecast(3, future=future))
