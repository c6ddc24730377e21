"""Tests of how a system's variables are tied together: cointegration and Granger causality."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
from scipy.special import fdtrc

from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, Reading, Reason
from jarima.analysis.shared.options import tail_probability
from jarima.analysis.vector import systems
from jarima.analysis.vector.orders import checked_order
from jarima.analysis.vector.systems import (
    VARIABLE_PAIRS,
    as_result,
    map_systems,
    read_systems,
    standardised_levels,
)
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.errors import InputError
from jarima.families.vector import autoregression, rank_tests, regression
from jarima.families.vector.cointegration import Johansen
from jarima.families.vector.regression import MultivariateFit
from jarima.fitting.record import FitLike, record_of
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.series import Series
from jarima.validation.checks import one_of, whole_number


@of_data
def johansen(
    y: Data,
    p: int = 2,
    trend: str = "constant",
    *,
    level: float = 95,
    exog: Any = None,
    **reading: Unpack[Reading],
) -> Table | Columns:
    """Johansen's trace and maximum-eigenvalue tests for the number of cointegrating relations.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time).
    p, trend
        As for `jarima.models.Vecm`.
    level
        That of the critical values, in percent.
    exog
        Regressors, as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, rank, eigenvalue, trace, trace_critical, trace_p_value`, and the same three for `maximum`.
        Each row tests that there are `rank` relations, against more, or against one more.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.johansen(data, target=both)["trace_p_value"].round(2).to_list()
    [0.0, 0.22]
    """
    batch, p, tail = read_systems(y, reading, exog), checked_order("p", p), 2 * tail_probability(level)
    k, trend = batch.layout.width, one_of("trend", trend or "none", rank_tests.TRENDS)

    def work(series: Series) -> Arrays:
        found = Johansen(series, p, trend)
        arrays = {"eigenvalue": found.correlations}
        for test, statistic in zip(rank_tests.TESTS, (found.trace, found.maximum), strict=True):
            arrays[test] = statistic
            arrays[f"{test}_critical"] = rank_tests.critical_values(k, found.case, test, tail) + 0 * statistic
            arrays[f"{test}_p_value"] = rank_tests.p_values(statistic, found.case, test)
        return arrays | {
            "reason": np.select([found.is_short, found.singular], [Reason.TOO_SHORT, Reason.UNDEFINED])
        }

    return as_result(batch.layout, map_systems(batch, work, 2, p + 2), {"rank": np.arange(k)})


@of_data
def granger_causality(
    y: Data | FitLike,
    lags: int | None = None,
    *,
    extra: int = 0,
    exog: Any = None,
    **reading: Unpack[Reading],
) -> Table | Columns:
    """F tests that the past of one variable is no help in forecasting another, in a VAR.

    Parameters
    ----------
    y
        A fit of a VAR by least squares, with nothing else; or data, as a table with several columns as
        `target` or an array (variables, time) or (systems, variables, time).
    lags
        The order of the VAR, which data need.
    extra
        Further lags that are not tested. With unit roots, 1 keeps the test's level (Toda and Yamamoto 1995).
    exog
        Regressors, as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, variable, other, statistic, p_value`. A small p-value means that `other` helps.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.granger_causality(data, 2, target=both)["p_value"].round(2).to_list()
    [0.0, 0.0, 0.0, 0.0]
    """
    if isinstance(y, FitLike):
        y = record_of(y)
        groups = systems.leaders(y)
        if (
            lags
            or extra
            or exog is not None
            or reading
            or not all(g.has(Capability.LEAST_SQUARES_VAR) for g in groups)
        ):
            raise InputError("Give a VAR fitted by least squares and nothing else, or the data and lags.")
        return as_result(
            y.layout,
            systems.gather_members(y.layout, fits.map_blocks(fits.opened(y), _f_tests_of_fit, groups)),
            VARIABLE_PAIRS,
        )
    batch, lags = read_systems(y, reading, exog), checked_order("lags", lags)
    order, k = lags + whole_number("extra", extra, 0, 2), batch.layout.width

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        fit = autoregression.least_squares(system, order, system.rows(order))
        reasons = [fit.rows < len(fit.used) + k, fit.singular | ~fit.used[-k * order :].all(0)]
        found = _f_tests(fit, 1 + series.exog.shape[1], lags)
        return found | {"reason": np.select(reasons, [Reason.TOO_SHORT, Reason.UNDEFINED])}

    return as_result(batch.layout, map_systems(batch, work, 2, order), VARIABLE_PAIRS)


def _f_tests_of_fit(members: Members, series: Series) -> Arrays:
    family: Any = members.family
    fit = family.solution(series.transformed(), members.settings).fit
    return _f_tests(fit, 1 + series.exog.shape[1], family.p)


def _f_tests(fit: MultivariateFit, first: int, lags: int) -> Arrays:
    """The lags begin at the column `first`. A lane's own order shows in the columns that it used."""
    k, degrees = len(fit.squares), fit.rows - fit.used.sum(0)
    variance, statistics, p_values = np.einsum("iil->il", fit.squares) / degrees, [], []
    for other in range(k):
        columns = first + other + k * np.arange(lags)
        used, estimates = fit.used[columns], fit.coefficients[:, columns]
        precision = regression.regress(fit.inverse[np.ix_(columns, columns)], 0, fit.rows, used).inverse
        statistics.append(
            np.einsum("ial,abl,ibl->il", estimates, precision, estimates) / (variance * used.sum(0))
        )
        p_values.append(fdtrc(used.sum(0), degrees, statistics[-1]))
    return {"statistic": np.stack(statistics, 1), "p_value": np.stack(p_values, 1)}
