"""Choosing the order and the structure of a vector model, by regressions and canonical correlations."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
from scipy.special import chdtrc

from jarima.analysis.shared.batch import Arrays, Reading, Reason
from jarima.analysis.vector.systems import (
    VARIABLE_PAIRS,
    as_result,
    map_systems,
    read_systems,
    signs,
    standardised_levels,
)
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.families.vector import autoregression, regression
from jarima.families.vector.cointegration import canonical_correlations
from jarima.families.vector.preparation import StandardisedSystem, lags_of
from jarima.fitting.record import FitLike
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import switch, whole_number

SIGNIFICANCE = 0.05


@of_data
def partial_autoregression(y: Data | FitLike, lags: int = 6, **reading: Unpack[Reading]) -> Table | Columns:
    """The last matrix of a VAR of each order. Those beyond the true order are near zero.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time). A fit stands for its standardised residuals.
    lags
        The highest order.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, variable, other, estimate, std_error, sign`. `sign` is + or - for an estimate beyond
        two standard errors, and otherwise a dot.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.partial_autoregression(data, 2, target=both)["sign"].to_list()
    ['+', '.', '+', '+', '-', '-', '-', '.']
    """
    batch, lags = read_systems(y, reading), checked_order("lags", lags)
    k = batch.layout.width

    def last(system: StandardisedSystem, order: int) -> list[np.ndarray]:
        fit = autoregression.least_squares(system, order, system.rows(order))
        degrees, ratio = fit.rows - fit.used.sum(0), system.scale[:k, None] / system.scale[:k]
        variance = np.einsum("iil,jjl->ijl", fit.squares / degrees, fit.inverse[-k:, -k:])
        ratio = np.where(fit.used.all(0) & (degrees >= k), ratio, np.nan)
        return [fit.coefficients[:, -k:] * ratio, np.sqrt(variance) * ratio]

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        estimate, error = np.stack([last(system, order) for order in range(1, lags + 1)], 1)
        found = {"estimate": estimate, "std_error": error, "sign": signs(estimate / error) + 0 * estimate}
        return found | {"reason": _undefined(estimate[0])}

    found = map_systems(batch, work, 2 * k + 2, lags)
    return as_result(batch.layout, found, {"lag": np.arange(1, lags + 1), **VARIABLE_PAIRS})


@of_data
def var_orders(
    y: Data | FitLike, max_p: int = 8, *, same_rows: bool = True, exog: Any = None, **reading: Unpack[Reading]
) -> Table | Columns:
    """Criteria for the order of a VAR, each for one row, as in Box, Jenkins and Reinsel's section 14.6.1.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time). A fit stands for its standardised residuals.
    max_p
        The highest order.
    same_rows
        Whether all orders are fitted to the same rows. Otherwise each uses all that it can, as in the book,
        and the choice depends on the data's units.
    exog
        Regressors, as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, order, log_determinant, aic, bic, hq`, and the likelihood ratio `statistic, p_value` of
        the last lag.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.var_orders(data, 4, target=both).sort("bic")["order"][0]
    2
    """
    batch, max_p = read_systems(y, reading, exog), checked_order("max_p", max_p)
    k, same_rows = batch.layout.width, switch("same_rows", same_rows)

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        if same_rows:
            found = np.array(autoregression.compare_orders(system, max_p, True))
        else:
            found = np.stack(
                [np.array(autoregression.compare_orders(system, p, True))[:, p] for p in range(max_p + 1)], 1
            )
        found[:4] += 2 * np.log(system.scale[:k]).sum(0)
        exact = autoregression.least_squares(system, 1, system.rows(1)).singular
        return dict(zip(autoregression.OrderComparison._fields, found, strict=True)) | {
            "reason": exact * Reason.UNDEFINED
        }

    return as_result(
        batch.layout, map_systems(batch, work, 4 * k + 1, max_p), {"order": np.arange(max_p + 1)}
    )


@of_data
def partial_canonical_correlations(
    y: Data | FitLike, lags: int = 6, **reading: Unpack[Reading]
) -> Table | Columns:
    """The canonical correlations between a system's values some lags apart, given those between.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time). A fit stands for its standardised residuals.
    lags
        The last lag.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, rank, squared_correlation, statistic, p_value`. The test is that the lag's AR matrix
        has at most this `rank`; the correlation is the next in size.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.partial_canonical_correlations(data, 2, target=both)["p_value"].round(2).to_list()
    [0.0, 0.0, 0.0, 0.02]
    """
    batch, lags = read_systems(y, reading), checked_order("lags", lags)
    k = batch.layout.width

    def at(system: StandardisedSystem, lag: int) -> list[np.ndarray]:
        rows, (*between, far) = system.rows(lag), lags_of(system.values, range(1, lag + 1))
        products = regression.cross_products([system.values, far, system.constant, *between], rows)
        squared = canonical_correlations(
            regression.regress(products, 2 * k, rows.sum(0)).squares, k
        ).correlations
        return [squared, -(rows.sum(0) - lag * k - 1) * np.log1p(-squared)[::-1].cumsum(0)[::-1]]

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        squared, statistic = np.stack([at(system, lag) for lag in range(1, lags + 1)], 1)
        p_value = chdtrc(np.arange(k, 0, -1)[:, None] ** 2, statistic)
        found = {"squared_correlation": squared, "statistic": statistic, "p_value": p_value}
        return found | {"reason": _undefined(squared[0])}

    found = map_systems(batch, work, 2 * k + 2, lags)
    return as_result(batch.layout, found, {"lag": np.arange(1, lags + 1), "rank": np.arange(k)})


@of_data
def kronecker_indices(y: Data | FitLike, lags: int = 6, **reading: Unpack[Reading]) -> Table | Columns:
    """The indices of a system's echelon form, by canonical correlations of its future with its past.

    Future values join one at a time. A variable's index is its number of them when the smallest correlation
    first passes Tsay's (1989) test for zero, at 5%.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time). A fit stands for its standardised residuals.
    lags
        How many past values are used, which is also the largest index.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, variable, index`, and that test's `squared_correlation, p_value`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.kronecker_indices(data, target=both)["index"].to_list()
    [1.0, 2.0]
    """
    batch, lags = read_systems(y, reading), checked_order("lags", lags)
    k = batch.layout.width

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        found = np.full((3, k, len(series)), np.nan)
        chosen = np.zeros((k * lags, len(series)), bool)
        for lead in range(lags):
            future = _FutureAndPast(system, lags, lead)
            for i in np.flatnonzero(np.isnan(found[0]).any(1)):
                column, undecided = lead * k + i, np.isnan(found[0, i])
                chosen[column] = undecided
                squared, p_value = future.smallest(chosen[: k * (lead + 1)])
                chosen[column] &= p_value < SIGNIFICANCE
                found[:, i] = np.where(
                    undecided & ~chosen[column], [lead + 0 * squared, squared, p_value], found[:, i]
                )
                found[0, i, undecided & np.isnan(squared)] = -1
            if not np.isnan(found[0]).any():
                break
        arrays = {
            "index": np.nan_to_num(found[0], nan=lags),
            "squared_correlation": found[1],
            "p_value": found[2],
        }
        return arrays | {"reason": (found[0] < 0).any(0) * Reason.UNDEFINED}

    return as_result(batch.layout, map_systems(batch, work, 2 * (k + 1) * lags, 2 * lags), {"variable": None})


class _FutureAndPast:
    """The values up to `lead` steps on, and the `lags` before them, less their means."""

    def __init__(self, system: StandardisedSystem, lags: int, lead: int) -> None:
        rows, self.lead, self.size = system.rows(lags + lead), lead, system.k * (lead + 1)
        order = [*range(lead, -1, -1), *range(lead + 1, lead + lags + 1)]
        columns, self.count = np.concatenate(lags_of(system.values, order), 1), rows.sum(0)
        self.columns = np.where(
            rows[:, None], columns - np.sum(columns, 0, where=rows[:, None]) / self.count, 0
        )
        self.products = regression.cross_products([self.columns], rows)
        self.fit = regression.regress(self.products, self.size, self.count)

    def smallest(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least squared canonical correlation of the `chosen` future columns, and its p-value."""
        size, both, usable = self.size, chosen[:, None] & chosen, self.fit.used.all(0)
        total = np.where(both, self.products[:size, :size], np.eye(size)[..., None])
        factor = regression.cholesky(total)
        usable &= (np.einsum("iil->il", factor) > 0).all(0)
        inverse = np.linalg.inv(regression.lanes_first(factor, usable))
        values, vectors = np.linalg.eigh(
            inverse @ regression.lanes_first(self.fit.squares * both, usable) @ inverse.mT
        )
        weights = (inverse.mT @ vectors[..., -1:])[..., 0].T
        squared = np.where(usable, 1 - values[:, -1], np.nan)
        future = np.einsum("tcl,cl->tl", self.columns[:, :size], weights)
        past = np.einsum(
            "tcl,cl->tl", self.columns[:, size:], np.einsum("il,icl->cl", weights, self.fit.coefficients)
        )
        # Errors this far ahead are a moving average, which widens the correlation's spread.
        spread = 1 + 2 * sum(
            _autocorrelation(future, j) * _autocorrelation(past, j) for j in range(1, self.lead + 1)
        )
        statistic = -self.count * np.log1p(-np.clip(squared / np.maximum(spread, 0.1), 0, 1))
        return squared, chdtrc(len(self.fit.used) - chosen.sum(0) + 1, statistic)


def checked_order(name: str, value: Any) -> int:
    return whole_number(name, value, 1, limits.MAX_ORDER)


def _autocorrelation(x: np.ndarray, lag: int) -> np.ndarray:
    return (x[lag:] * x[:-lag]).sum(0) / (x * x).sum(0)


def _undefined(values: np.ndarray) -> np.ndarray:
    return np.isnan(values).reshape(-1, values.shape[-1]).any(0) * Reason.UNDEFINED
