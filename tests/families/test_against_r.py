"""Exact maximum-likelihood fits of the classic series by R's stats::arima. The airline series is logged."""

from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima

pytestmark = pytest.mark.optimised


class Case(NamedTuple):
    dataset: str
    spec: str
    terms: dict  # estimate and standard error
    loglik: float
    sigma2: float
    forecast: tuple  # at steps 1 and 12
    sd: tuple
    blank: tuple = ()  # rows from 1


CASES = [
    Case(
        "series_a",
        "arima(1,0,1)",
        {"ar1": (0.9087, 0.0532), "ma1": (-0.5758, 0.116), "mean": (17.06528, 0.0992)},
        -50.7451,
        0.097677,
        (17.3762, 17.1737),
        (0.31253, 0.39014),
    ),
    Case(
        "series_a",
        "arima(0,1,1)",
        {"ma1": (-0.6994, 0.0645)},
        -53.5087,
        0.10073,
        (17.5039, 17.5039),
        (0.31738, 0.44818),
    ),
    Case(
        "series_a",
        "arima(0,1,1)+drift",
        {"ma1": (-0.7044, 0.0644), "drift": (0.004, 0.00678)},
        -53.3339,
        0.10054,
        (17.5189, 17.5634),
        (0.31709, 0.44406),
    ),
    Case(
        "series_b",
        "arima(0,1,1)",
        {"ma1": (0.0864, 0.0512)},
        -1249.9749,
        52.219,
        (357.383, 357.383),
        (7.2263, 27.021),
    ),
    Case(
        "series_c",
        "arima(1,1,0)",
        {"ar1": (0.8202, 0.0383)},
        131.6681,
        0.018075,
        (18.636, 17.9724),
        (0.13444, 1.7944),
    ),
    Case(
        "series_c",
        "arima(0,2,2)",
        {"ma1": (-0.125, 0.0699), "ma2": (-0.1194, 0.0753)},
        123.3993,
        0.019451,
        (18.5904, 16.3587),
        (0.13947, 2.8423),
    ),
    Case(
        "series_d",
        "arima(1,0,0)",
        {"ar1": (0.8686, 0.0282), "mean": (9.108755, 0.127)},
        -67.7517,
        0.090238,
        (9.10115, 9.10714),
        (0.3004, 0.5958),
    ),
    Case(
        "sunspots",
        "arima(2,0,0)",
        {"ar1": (1.4076, 0.0704), "ar2": (-0.7128, 0.0701), "mean": (48.19127, 4.96)},
        -414.6174,
        227.93,
        (92.496, 55.6469),
        (15.097, 37.396),
    ),
    Case(
        "series_f",
        "arima(2,0,0)",
        {"ar1": (-0.3407, 0.122), "ar2": (0.1873, 0.122), "mean": (51.2263, 1.1)},
        -264.8287,
        112.72,
        (61.3628, 51.1402),
        (10.617, 11.905),
    ),
    Case(
        "airline",
        "arima(0,1,1)(0,1,1)[12]",
        {"ma1": (-0.4018, 0.0896), "sma1": (-0.5569, 0.0731)},
        244.6965,
        0.0013481,
        (6.11019, 6.16802),
        (0.036716, 0.081574),
    ),
    Case(
        "airline",
        "arima(2,1,0)(1,1,0)[12]",
        {"ar1": (-0.4057, 0.0876), "ar2": (-0.0799, 0.0875), "sar1": (-0.4723, 0.0805)},
        240.8215,
        0.001446,
        (6.11644, 6.19006),
        (0.038027, 0.09233),
    ),
    Case(
        "airline",
        "arima(0,1,1)(0,1,1)[12]",
        {"ma1": (-0.3865, 0.0923), "sma1": (-0.5684, 0.0768)},
        233.0658,
        0.0013197,
        (6.10968, 6.16793),
        (0.036329, 0.082361),
        blank=(30, 31, 32, 77, 102, 139),
    ),
    Case(
        "ozone",
        "arima(0,0,1)(0,1,1)[12]",
        {"ma1": (0.3581, 0.0587), "sma1": (-0.5643, 0.0593)},
        -256.8887,
        0.70994,
        (1.50281, 1.34441),
        (0.84258, 0.89497),
    ),
    Case(
        "lake_huron",
        "arima(2,0,0)",
        {"ar1": (1.0048, 0.0976), "ar2": (-0.2913, 0.1), "mean": (580.0915, 0.464), "t": (-0.0216, 0.0081)},
        -101.1983,
        0.45662,
        (579.397, 577.717),
        (0.67574, 1.1246),
    ),
    Case(
        "recruitment",
        "arima(2,0,0)",
        {"ar1": (1.3512, 0.0416), "ar2": (-0.4612, 0.0417), "mean": (61.89495, 4.0)},
        -1661.5097,
        89.334,
        (20.37, 60.208),
        (9.4517, 27.959),
    ),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.dataset}-{case.spec}")
def test_fit_equals_r(case):
    y = jarima.datasets.load(case.dataset)["y"].to_numpy().astype(float)
    y = np.log(y) if case.dataset == "airline" else y
    y[np.array(case.blank, int) - 1] = np.nan
    steps = np.arange(1, len(y) + 13)
    frame = pl.DataFrame({"unique_id": "s", "ds": steps, "t": steps})
    fit = jarima.fit(frame[:-12].with_columns(y=y), case.spec, exog=["t"] if "t" in case.terms else None)

    table, summary = fit.coefficients(), fit.summary().row(0, named=True)
    estimates, errors = np.array(list(case.terms.values())).T
    assert table["term"].to_list() == list(case.terms)
    assert_allclose(table["estimate"], estimates, atol=0.005, rtol=0)
    assert_allclose(table["std_error"], errors, rtol=0.02)
    assert (summary["model"], summary["status"]) == (case.spec, "ok")
    assert summary["loglik"] == pytest.approx(case.loglik, abs=0.002)
    assert summary["sigma2"] == pytest.approx(case.sigma2, rel=1e-3)

    ahead = fit.forecast(12, future=frame[-12:])[[0, 11]]
    assert_allclose(ahead["forecast"], case.forecast, rtol=1e-3)
    assert_allclose((ahead["forecast-hi-95"] - ahead["forecast"]) / 1.959964, case.sd, rtol=1e-3)
    assert_allclose((ahead["forecast"] - ahead["forecast-lo-80"]) / 1.281552, case.sd, rtol=1e-3)
