import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.utils.estimator_checks import check_estimator

import jarima
from jarima.adapters.sktime import JarimaForecaster
from tests.samples import AIRLINE, seasonal

pytestmark = [pytest.mark.slow, pytest.mark.optimised]


@pytest.mark.filterwarnings("ignore")
def test_sktimes_own_checks_pass():
    results = check_estimator(JarimaForecaster, verbose=False)
    assert len(results) > 100
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


def test_a_panel_is_one_batch_with_the_season_of_its_index():
    months = pd.period_range("2010-01", periods=len(seasonal(0)), freq="M")
    y = pd.concat({name: pd.DataFrame({"y": seasonal(k)}, months) for k, name in enumerate("ab")}).iloc[5:]
    past, later = y.groupby(level=0).head(-2), y.groupby(level=0).tail(2)
    forecaster = JarimaForecaster("arima(0,1,1)(0,1,1)").fit(past).update(later, update_params=False)
    assert list(forecaster.fit_.summary()["model"]) == [AIRLINE, AIRLINE]

    past, later = (part.rename_axis(["unique_id", "ds"]).reset_index() for part in (past, later))
    wanted = jarima.fit(past, AIRLINE).update(later).forecast(3, 80).iloc[[0, 2, 3, 5]]
    found = forecaster.predict([1, 3])
    assert list(found.index) == [(name, months[-1] + step) for name in "ab" for step in (1, 3)]
    assert_allclose(found["y"], wanted["forecast"])
    assert_allclose(forecaster.predict_interval([1, 3], coverage=0.8), wanted.iloc[:, -2:])


def test_revised_values_are_taken_in_and_past_times_get_one_step_forecasts():
    y = pd.Series(seasonal(0), pd.period_range("2010-01", periods=len(seasonal(0)), freq="M"))
    forecaster, own = JarimaForecaster(AIRLINE).fit(y[:-3]), jarima.fit(y[:-3], AIRLINE)
    for revised in (y[-6:] + 4, y[-9:-7] - 5):  # The second ends before the data do.
        forecaster.update(revised, update_params=False)
        own = own.update(revised, revisions="accept")
        found = forecaster.predict([-2, 0, 1, 2])
        assert list(found.index) == [y.index[-1] + step for step in (-2, 0, 1, 2)]
        assert_allclose(found, [*own.residuals()["fitted"].iloc[[-3, -1]], *own.forecast(2)["forecast"]])
    low, high = forecaster.predict_interval([0], coverage=0.95).iloc[0]
    assert_allclose(
        [low + high, high - low], [2 * found.iloc[1], 3.92 * own.summary()["sigma2"][0] ** 0.5], 0.1
    )
