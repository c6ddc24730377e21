"""The series are short because the time to compile grows with the logarithm of the length."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jarima import core
from jarima.data.tables.reading import read_panel
from jarima.engine import devices
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.shape import Orders
from jarima.protocol import estimation
from jarima.protocol.series import padded
from tests import dense

pytestmark = pytest.mark.usefixtures("float64")


def series_of(y, steps):
    zero = np.zeros(1, int)
    return padded(read_panel(y)[0], zero, zero, zero + len(y), steps)


def test_the_likelihood_equals_a_dense_gaussians_with_gaps_or_without():
    fields = {"ar": np.array([0.6]), "sma": np.array([-0.5]), "d": 1, "season": 4, "sigma2": 2.0}
    y, p = dense.draw(np.random.default_rng(0), 14, **fields), core.Parameters(**fields, drift=0.1)
    at_once = jax.jit(lambda y: core.loglik(p, y, parallel_in_time=True))
    for gaps in ([], [0, 6, 7]):
        y[gaps] = np.nan
        assert_allclose(at_once(y), dense.loglik(p, y), atol=1e-9)


@pytest.mark.parametrize("gaps", [[], [3]])
def test_the_search_has_the_same_loss_either_way(gaps):
    y = np.array([1.0, 3, 2, 5, 4, 7])
    y[gaps] = np.nan
    family = ArimaFamily(1, 0, 1, constant=True, gaps=bool(gaps))
    prepared = family.prepare(series_of(y, 7), Orders(1, 0, 1, constant=True).stacked()[:, None])
    lane = np.array([0.4, 0.3]), jax.tree.map(lambda leaf: leaf[..., 0], prepared.loss_data)
    assert_allclose(jax.jit(family.parallel_loss)(*lane), jax.jit(family.loss)(*lane), atol=1e-10)


def test_only_an_accelerator_with_a_few_long_series_takes_it():
    family, short, long = ArimaFamily(1, 0, 1), *(series_of(np.ones(9), n) for n in (160, 2**14))

    def chosen(series, memory):
        with devices.Placement(memory=memory, threads=1).active():
            return estimation._search_kernel(family, series).function.__name__

    assert chosen(long, 16 << 30) == "parallel_loss"
    many = replace(long, length=np.full(1000, 9))
    assert {chosen(*case) for case in [(long, 0), (short, 16 << 30), (many, 16 << 30)]} == {"loss"}
