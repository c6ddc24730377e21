"""Whether a series needs differences."""

from __future__ import annotations

from typing import NamedTuple, Unpack

import numpy as np
from scipy.special import ndtr

from jarima.analysis.description.trends import legendre_basis, seasonal_means
from jarima.analysis.identification import brownian_bridges
from jarima.analysis.shared.batch import Arrays, Batch, BatchResults, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.families.arima import differencing_tests, least_squares
from jarima.families.arima.correlations import lagged, lagged_products
from jarima.fitting.record import FitLike
from jarima.validation.checks import one_of

TRENDS = ("none", "constant", "linear")  # in order of their number of terms
EXACT = 1e-22  # A regression that leaves less than this share of the squares has left only rounding.


class ResponseSurface(NamedTuple):
    """MacKinnon's (1994) polynomials for the probit of a Dickey-Fuller p-value, lowest power first."""

    lowest: float
    breakpoint: float
    highest: float
    below: tuple[float, ...]
    above: tuple[float, ...]


SURFACES = (
    ResponseSurface(-19.04, -1.04, np.inf, (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066)),
    ResponseSurface(-18.83, -1.61, 2.74, (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)),
    ResponseSurface(-16.18, -2.89, 0.7, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)),
)


def adf(
    y: Data | FitLike,
    lags: int | None = None,
    *,
    trend: str = "constant",
    criterion: str = "aic",
    max_lags: int | None = None,
    **reading: Unpack[Reading],
) -> TestResult:
    """The augmented Dickey-Fuller test for a unit root. Rows with a gap are left out.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The past changes in the regression; 0 gives Dickey and Fuller's own test. By default they are chosen.
    trend
        "none", "constant" or "linear".
    criterion
        "aic" or "bic", which chooses the lags.
    max_lags
        The most that it may choose. By default 12 (n / 100)^(1/4).
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` speaks against a unit root.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> round(analysis.adf(noise).p_value, 2), round(analysis.adf(noise.cumsum()).p_value, 2)
    (0.0, 0.45)
    """
    batch, terms = read(y, reading), TRENDS.index(one_of("trend", trend, TRENDS))
    one_of("criterion", criterion, ("aic", "bic"))
    lags, max_lags = (None if given is None else batch.lags(given) for given in (lags, max_lags))
    found = dickey_fuller_statistics(batch, terms, lags, criterion, max_lags)
    return as_test_result(batch, found, "Augmented Dickey-Fuller", "The series has a unit root.")


def kpss(
    y: Data | FitLike, lags: int | None = None, *, trend: str = "constant", **reading: Unpack[Reading]
) -> TestResult:
    """Kwiatkowski, Phillips, Schmidt and Shin's (1992) test for stationarity.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        Those of the long-run variance. By default they follow Hobijn, Franses and Ooms (2004).
    trend
        "constant" or "linear".
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` speaks for a difference. It is the limiting distribution's.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> airline = datasets.load("airline")
    >>> analysis.kpss(airline).p_value.round(3)
    array([0.])
    """
    batch, linear = read(y, reading), one_of("trend", trend, TRENDS[1:]) == "linear"
    found = kpss_statistics(batch, linear, None if lags is None else batch.lags(lags))
    return as_test_result(
        batch, found, "KPSS", f"The series is stationary about a {'line' if linear else 'level'}."
    )


def canova_hansen(y: Data | FitLike, lags: int | None = None, **reading: Unpack[Reading]) -> TestResult:
    """Canova and Hansen's (1995) test at all seasonal frequencies. Rejection speaks for D = 1.

    The series is regressed on its last value, a line and a fixed pattern. Each frequency is then scaled by
    the residuals' spectrum there (Busetti and Harvey 2003), from `lags` autocovariances.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The autocovariances behind that spectrum. By default 4 (n / 100)^(1/4).
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` means that the seasonal pattern changes.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> airline = datasets.load("airline")
    >>> analysis.canova_hansen(airline).p_value.round(3)
    array([0.])
    """
    batch = read(y, reading)
    found = canova_hansen_statistics(batch, None if lags is None else batch.lags(lags))
    return as_test_result(
        batch, found, "Canova-Hansen", "The seasonal pattern, if there is one, does not change."
    )


@of_data
def needed_differences(y: Data | FitLike, **reading: Unpack[Reading]) -> Table | Columns:
    """The differences that the model `best` would take: D by the season's strength, then d by KPSS tests.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, d, D, seasonal_strength`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> airline = datasets.load("airline")
    >>> analysis.needed_differences(airline).select("d", "D").row(0)
    (1, 1)
    """
    batch = read(y, reading)
    found = batch.map(lambda block: differencing(block, batch.panel.season), 1, constant=True)
    counts = {name: np.nan_to_num(found.arrays[name]).astype(int) for name in ("d", "D")}
    return batch.result(found._replace(arrays=found.arrays | counts), {})


def differencing(block: Block, season: int) -> Arrays:
    values = differencing_tests.standardised(block.values)
    strength = differencing_tests.seasonal_strength(values, season)
    seasonal = strength > differencing_tests.STRONG_SEASON
    values = np.where(seasonal, values - lagged(values, season), values)
    return {
        "d": differencing_tests.differences_needed(values, 2 - seasonal),
        "D": 1 * seasonal,
        "seasonal_strength": strength,
    }


def dickey_fuller_statistics(
    batch: Batch, terms: int, lags: int | None = None, criterion: str = "aic", max_lags: int | None = None
) -> BatchResults:
    def regression(block: Block, lane_lags: np.ndarray) -> least_squares.Solved:
        level = block.centred if terms else block.values / block.unit
        change = level - lagged(level, 1)
        past = [
            np.where(k <= lane_lags, lagged(change, k), 0) if k > lane_lags.min() else lagged(change, k)
            for k in range(1, lane_lags.max() + 1)
        ]
        return least_squares.solve(change, [*legendre_basis(block, 1)[:terms], lagged(level, 1), *past])

    def work(block: Block) -> Arrays:
        lane_lags = np.full(len(block.series), lags or 0)
        if lags is None:
            usual = np.ceil(12 * (block.count / 100) ** 0.25).astype(int) if max_lags is None else max_lags
            most = np.maximum(np.minimum(usual, block.count // 2 - terms - 2), 0)
            for _ in range(8 * (not block.is_complete)):  # Gaps cost more rows the more lags there are.
                complete = 1 - (block.length - block.count) / np.maximum(block.length, 1)
                most = np.where(complete ** (most + 2) < 0.5, most * 2 // 3, most)
            search, order = regression(block, most), np.arange(most.max() + 1)[:, None]
            penalty = 2 if criterion == "aic" else np.log(search.rows)
            score = search.rows * np.log(np.maximum(search.squares[terms + 1 :], 1e-300)) + penalty * order
            lane_lags = np.where(order <= most, score, np.inf).argmin(0)
        fit = regression(block, lane_lags)
        degrees = fit.rows - fit.used.sum(0)
        statistic = fit.coefficients[terms] / np.sqrt(fit.squares[-1] / degrees * fit.inverse[terms, terms])
        statistic = np.where(fit.squares[-1] > 1e-13 * fit.squares[0], statistic, np.nan)
        surface, polynomial = SURFACES[terms], np.polynomial.polynomial.polyval
        tau = np.clip(statistic, surface.lowest, surface.highest)
        p_value = ndtr(
            np.where(
                tau <= surface.breakpoint, polynomial(tau, surface.below), polynomial(tau, surface.above)
            )
        )
        reason = np.where(degrees < 2, Reason.TOO_SHORT, 0)
        return {
            "statistic": statistic,
            "p_value": p_value,
            "n": fit.rows,
            "lags": lane_lags,
            "reason": reason,
        }

    return batch.map(work, terms + 4, copies=16)


def kpss_statistics(batch: Batch, linear: bool = False, lags: int | None = None) -> BatchResults:
    def work(block: Block) -> Arrays:
        e, n = block.deviations, block.count
        if linear:
            e = np.nan_to_num(least_squares.residuals(block.centred, legendre_basis(block, 1)))
        pilot = (n ** (2 / 9)).astype(int)
        products = lagged_products(e, pilot.max())
        lane_lags = _bandwidth(products, pilot, n) if lags is None else np.full(len(n), lags)
        products = np.vstack([products, *lagged_products(e, lane_lags.max(), first=len(products))])
        statistic = differencing_tests.kpss_of_residuals(
            e, None if block.is_complete else block.seen, n, lane_lags, products
        )
        return {"statistic": np.where(statistic > 0, statistic, np.nan), "n": n, "lags": lane_lags}

    found = batch.map(work, max(4, (lags or 0) + 1))
    found.arrays["p_value"] = brownian_bridges.tail(found.arrays["statistic"], 1, linear)
    return found


def canova_hansen_statistics(batch: Batch, lags: int | None = None) -> BatchResults:
    season = batch.season()

    def work(block: Block) -> Arrays:
        last = lagged(block.centred, 1)
        rows, position = 0 * (last + block.centred), np.arange(len(last)) % season
        columns = [column + rows for column in (block.centred, last, legendre_basis(block, 1)[1])]
        target, *regressors = (column - seasonal_means(column, season)[position] for column in columns)
        e, n = np.nan_to_num(least_squares.residuals(target, regressors)), (rows == 0).sum(0)
        lane_lags = np.floor(4 * (n / 100) ** 0.25).astype(int) if lags is None else np.full(len(n), lags)
        lag = np.arange(lane_lags.max() + 1)[:, None]
        weighted = (
            lagged_products(e, lane_lags.max())
            * np.maximum(1 - lag / (lane_lags + 1), 0)
            * np.where(lag, 2, 1)
        )
        statistic = np.zeros(len(n))
        for j in range(1, season // 2 + 1):
            sums = np.cumsum(e * np.exp(2j * np.pi * j / season * position)[:, None], 0)
            spectrum = (weighted * np.cos(2 * np.pi * j / season * lag)).sum(0)
            statistic += (
                (1 if 2 * j == season else 2) * (abs(sums) ** 2 * (rows == 0)).sum(0) / (n * spectrum)
            )
        statistic = np.where(weighted[0] > EXACT * n, statistic, np.nan)
        return {
            "statistic": statistic,
            "n": n,
            "lags": lane_lags,
            "degrees": np.full(len(n), season - 1),
        }

    found = batch.map(work, 3 * season + 1, copies=8)
    found.arrays["p_value"] = brownian_bridges.tail(found.arrays["statistic"], season - 1)
    return found


def _bandwidth(products: np.ndarray, pilot: np.ndarray, n: np.ndarray) -> np.ndarray:
    lag = np.arange(pilot.max() + 1)[:, None]
    products = products * (lag <= pilot) * np.where(lag, 2, 1)
    chosen = 1.1447 * np.cbrt(((lag * products).sum(0) / products.sum(0)) ** 2 * n)
    return np.minimum(np.nan_to_num(chosen), np.maximum(n - 1, 0)).astype(int)
