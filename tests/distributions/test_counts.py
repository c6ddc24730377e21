import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from jarima.distributions.counts import NegativeBinomial


@given(st.floats(0.01, 3000), st.floats(0.01, 50), st.floats(0.001, 0.999))
def test_the_negative_binomial_is_scipy_s(mean, excess, probability):
    ours = NegativeBinomial(np.array([[mean]]), np.array([[mean * (1 + excess)]]))
    theirs = stats.nbinom(mean / excess, 1 / (1 + excess))
    quantile = ours.quantile(probability)
    assert quantile == theirs.ppf(probability)
    assert_allclose(ours.cdf(quantile), theirs.cdf(quantile), rtol=1e-8)
    assert_allclose(ours.log_prob(quantile), theirs.logpmf(quantile), rtol=1e-6, atol=1e-8)


def test_a_count_of_mean_zero_is_zero():
    assert NegativeBinomial(np.zeros((1, 1)), np.zeros((1, 1))).quantile(0.999) == 0
