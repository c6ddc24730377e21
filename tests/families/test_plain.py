import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.holtwinters import Holt

import jarima
from jarima.families.plain import family
from jarima.families.plain.tuning import PLAIN
from jarima.fitting.record import record_of
from tests.samples import bounds

pytestmark = pytest.mark.slow

Y = 100 + np.random.default_rng(0).uniform(-3, 3, (3, 60))


def test_without_odd_values_it_is_holt_damped_trend():
    (members,) = record_of(jarima.fit(Y, "plain")).fitted.groups
    for row, (level, slope) in enumerate(zip(family.LEVEL_GAINS, family.SLOPE_GAINS, strict=True)):
        start = {"initialization_method": "known", "initial_level": Y[0, 0], "initial_trend": 0}
        theirs = Holt(Y[0, 1:], damped_trend=True, **start).fit(
            level, slope / level, damping_trend=PLAIN.slope_damping, optimized=False
        )
        ours = members.state.level[row, 0] + PLAIN.slope_damping * members.state.slope[row, 0]
        assert ours == pytest.approx(theirs.forecast(1)[0], rel=1e-4)


def test_an_outlier_is_ignored_and_a_shift_is_followed():
    new = np.array([[100, 1e6, 100, 100], [100, 500, 500, 500], [100, np.nan, 100, 100]])
    fit = jarima.fit(Y, "plain")
    assert_allclose(fit.update(new).forecast(3)["forecast"].mean(1), [100, 500, 100], rtol=0.02)
    halves = fit.update(new[:, :2]).update(new[:, 2:])
    assert_allclose(bounds(halves.forecast(3)), bounds(fit.update(new).forecast(3)))


def test_paths_follow_the_forecast():
    fit = jarima.fit(Y, "plain")
    wanted = bounds(fit.forecast(12))[1:4]
    found = np.quantile(fit.simulate(12, 4000), [0.1, 0.5, 0.9], 1)
    assert (abs(found - wanted) / (wanted[2] - wanted[0])).mean() < 0.025
