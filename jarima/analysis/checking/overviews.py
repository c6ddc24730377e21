"""Tables with a row for each series: what the data look like, and whether residuals look like shocks."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from jarima.analysis.checking import portmanteau, randomness, residuals
from jarima.analysis.description import spectra
from jarima.analysis.description.powers import group_size, stabilising_power
from jarima.analysis.identification import unit_roots
from jarima.analysis.shared.batch import REASONS, Arrays, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.data.tables.layout import Labels
from jarima.families.arima.correlations import durbin_levinson
from jarima.fitting.record import FitLike, FitRecord


@of_data
def describe(y: Data | FitLike, **reading: Unpack[Reading]) -> Table | Columns:
    """A row for each series, with its size, moments and correlations, three tests, and advice.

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
        `unique_id, status, n, gaps, mean, sd, min, max, acf1, pacf2, acf_season`; the p-values `ljung_box,
        adf, kpss`; `d, D, seasonal_strength` from `needed_differences`; and the `power` of
        `range_mean_power`. What a series cannot give is missing.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> airline = datasets.load("airline")
    >>> analysis.describe(airline).select("n", "d", "D").row(0)
    (144, 1, 1)
    """
    batch = read(y, reading)
    season, size = batch.panel.season, group_size(batch, None)

    def moments(block: Block) -> Arrays:
        spread = np.sqrt((block.deviations**2).sum(0) / (block.count - 1))
        mean = np.nansum(block.values / block.unit, 0) / block.count
        sizes = {"n": block.count, "gaps": block.length - block.count}
        return sizes | {
            "mean": mean * block.unit,
            "sd": spread * block.unit,
            "min": block.extremes[0],
            "max": block.extremes[1],
        }

    def correlations(block: Block) -> Arrays:
        r = block.autocorrelations(max(season, 2))
        seasonal = r[season] if season > 1 else np.nan * r[0]
        return {"acf1": r[1], "pacf2": durbin_levinson(r[:3], 1).partials[1], "acf_season": seasonal}

    correlated = batch.map(correlations)
    columns: dict[str, Any] = {"status": Labels(correlated.reasons, REASONS)}
    columns |= batch.map(moments, 1, constant=True).arrays | correlated.arrays
    tests = {
        "ljung_box": portmanteau.portmanteau(portmanteau.ljung_box_rule, batch, None, None),
        "adf": unit_roots.dickey_fuller_statistics(batch, 1),
        "kpss": unit_roots.kpss_statistics(batch),
    }
    columns |= {name: found.arrays["p_value"] for name, found in tests.items()}
    columns |= batch.map(lambda block: unit_roots.differencing(block, season), 1, constant=True).arrays
    columns["power"] = batch.map(lambda block: stabilising_power(block, size), 3 * size).arrays["power"]
    columns |= {name: np.nan_to_num(columns[name]).astype(int) for name in ("n", "gaps", "d", "D")}
    return batch.layout.table(np.arange(len(batch)), columns)


def diagnosis(fit: FitRecord, lags: int | None) -> dict[str, Any]:
    """The columns of `Fit.diagnose`."""
    batch, rules = read(fit, {}), portmanteau
    tests = {
        "ljung_box": rules.portmanteau(rules.ljung_box_rule, batch, lags, None),
        "box_pierce": rules.portmanteau(rules.box_pierce_rule, batch, lags, None),
        "pena_rodriguez": rules.portmanteau(rules.pena_rodriguez_rule, batch, lags, None),
        "mcleod_li": rules.portmanteau(rules.ljung_box_rule, batch, lags, 0, squares=True),
        "score": residuals.score_statistics(batch, fit.fitted, 2),
        "cumulative_periodogram": batch.map(spectra.cumulative_periodogram_statistic, 7),
        "turning_point": batch.map(randomness.turning_point_statistic, 7),
        "difference_sign": batch.map(randomness.difference_sign_statistic, 7),
        "rank": batch.map(randomness.rank_statistic, 7),
        "jarque_bera": batch.map(randomness.jarque_bera_statistic, 7),
    }
    p_values = np.array([result.arrays["p_value"] for result in tests.values()])
    n_tests = (~np.isnan(p_values)).sum(0)
    sizes = batch.map(lambda block: {"n": block.count, "largest": block.unit}, 1, constant=True).arrays
    last = tests["jarque_bera"].reasons
    reasons = np.select([n_tests > 0, last > 0], [Reason.OK, last], Reason.UNDEFINED)
    return {
        "check": Labels(reasons, REASONS),
        "n": np.nan_to_num(sizes["n"]).astype(int),
        "p_value": np.minimum(n_tests * np.fmin.reduce(p_values), 1),
        "worst": Labels(
            np.where(n_tests, np.nan_to_num(p_values, nan=2).argmin(0), len(tests)), [*tests, ""]
        ),
        **dict(zip(tests, p_values, strict=True)),
        "largest_residual": sizes["largest"],
    }
