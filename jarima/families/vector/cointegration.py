"""Johansen's reduced-rank regression, and the error-correction model that it estimates.

change = alpha beta' y[t-1] + diff1 change[t-1] + ... + intercept + trend t + regression + e
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jarima.families.grammar import format_call
from jarima.families.least_squares import COLLINEAR
from jarima.families.vector import rank_tests, regression
from jarima.families.vector.closed_form import ClosedFormFamily, RegressionSolution
from jarima.families.vector.family import Estimates, UnitConversion
from jarima.families.vector.preparation import TIME_UNIT, StandardisedSystem, lags_of
from jarima.families.vector.regression import matmul
from jarima.protocol.series import Series

SIGNIFICANCE = 0.05


class CanonicalCorrelations(NamedTuple):
    correlations: np.ndarray  # (k, lanes) squared, the largest first
    vectors: np.ndarray  # (columns, k, lanes) the weights of the second set of columns
    singular: np.ndarray


def canonical_correlations(products: np.ndarray, k: int) -> CanonicalCorrelations:
    """The canonical correlations of the first `k` columns with the rest, which are at least as many."""
    singular = np.zeros(products.shape[-1], bool)
    blocks = products[:k, :k], products[k:, k:]
    for block in blocks:
        singular |= ~(regression.pivots(block) > COLLINEAR * np.einsum("iil->il", block)).all(0)
    first, second = (
        np.linalg.inv(regression.lanes_first(regression.cholesky(block), ~singular)) for block in blocks
    )
    _, values, right = np.linalg.svd(
        first @ regression.lanes_first(products[:k, k:], ~singular) @ second.mT, False
    )
    singular |= values[:, 0] ** 2 > 1 - COLLINEAR
    return CanonicalCorrelations(np.where(singular, np.nan, values.T**2), (right @ second).T, singular)


class Johansen:
    """The reduced-rank regression of order `p` in levels.

    Its columns are the changes, the levels, and then the terms that are not restricted to the relations.
    """

    def __init__(self, series: Series, p: int, trend: str) -> None:
        k, case = len(series.variables), rank_tests.TRENDS.index(trend)
        self.system = system = StandardisedSystem(series, np.ones((1, k)), case > 0, restricted=case == 1)
        self.rows, self.case, self.restricted = system.rows(p), case, case % 2
        self.count = self.rows.sum(0)
        time = system.constant * np.arange(1, len(system.values) + 1)[:, None, None] / TIME_UNIT
        (levels,) = lags_of(system.values, [1])
        changes = system.values - levels
        restricted_terms = {1: [system.constant], 3: [time - 1 / TIME_UNIT]}.get(case, [])
        others = [system.constant, system.exog, time, *lags_of(changes, range(1, p))]
        self.products = regression.cross_products([changes, levels, *restricted_terms, *others], self.rows)
        self.width = k + self.restricted
        self.wanted = np.ones((len(self.products) - k - self.width, len(self.count)), bool)
        self.wanted[0], self.wanted[1 + system.exog.shape[1]] = case >= 2, case == 4
        self.partial = regression.regress(self.products, k + self.width, self.count, self.wanted)
        self.correlations, self.vectors, singular = canonical_correlations(self.partial.squares, k)
        self.singular = singular | self.partial.singular
        self.is_short = self.count < self.wanted.sum(0) + self.width + 2 * k

    @property
    def maximum(self) -> np.ndarray:
        """The likelihood ratio of each rank against the next, as (ranks from 0, lanes)."""
        return -self.count * np.log1p(-self.correlations)

    @property
    def trace(self) -> np.ndarray:
        return self.maximum[::-1].cumsum(0)[::-1]

    def rank(self) -> np.ndarray:
        """The lowest rank that the trace test does not reject."""
        return (rank_tests.p_values(self.trace, self.case, "trace") < SIGNIFICANCE).cumprod(0).sum(0)


@dataclass(frozen=True, kw_only=True)
class VecmFamily(ClosedFormFamily):
    p: int
    trend: str

    @property
    def lags(self) -> tuple[int, int]:
        return self.p, 0

    def orders(self, settings: np.ndarray) -> np.ndarray:
        return np.full(settings.shape[1], self.p)

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        return format_spec(self.p, None if settings[1] < 0 else int(settings[1]), self.trend)

    def lagged_terms(self) -> list[str]:
        numbers, restricted_term = range(1, self.k + 1), self.trend.removeprefix("restricted_")
        relations = [f"beta{j}" for j in numbers] + [f"beta{j}.{restricted_term}" for j in numbers] * (
            restricted_term != self.trend
        )
        return [
            "trend",
            *self.per_variable(*(f"diff{lag}" for lag in range(1, self.p))),
            *(f"alpha{j}" for j in numbers),
            *relations,
        ]

    def solution(self, series: Series, settings: np.ndarray) -> RegressionSolution:
        """Given the relations, the rest is least squares."""
        johansen, k, p, unlagged = (
            Johansen(series, self.p, self.trend),
            self.k,
            self.p,
            1 + series.exog.shape[1],
        )
        system, within_rank, scale = (
            johansen.system,
            np.arange(k)[:, None] < settings[1],
            johansen.system.scale[:k],
        )
        leading = regression.lanes_first(
            np.where(within_rank[:, None] & within_rank, johansen.vectors[:k], np.eye(k)[..., None])
        )
        beta = matmul(johansen.vectors * within_rank, np.moveaxis(np.linalg.pinv(leading), 0, -1))

        free, eye = len(johansen.wanted), np.eye(len(johansen.products))[..., None] + 0 * scale[0]
        mixing = np.concatenate([eye[:, :k], eye[:, -free:], matmul(eye[:, k:-free], beta)], 1)
        products = matmul(matmul(mixing.swapaxes(0, 1), johansen.products), mixing)
        wanted = np.concatenate([johansen.wanted, within_rank])
        fit = regression.regress(products, k, johansen.count, wanted)
        fit = fit._replace(singular=fit.singular | johansen.singular)

        offsets = scale * (beta[:k] * (system.centre[:k] / scale)[:, None]).sum(0)
        centres = [0 * scale[:1], *[0 * scale] * (p - 1), offsets * (johansen.case > 1)]
        units = UnitConversion.of(system, centres, [TIME_UNIT + 0 * scale[:1], *[scale] * p], 0 * scale)
        columns = np.eye(len(wanted))[..., None] + 0 * scale[0]
        to_ar, differences = np.zeros((len(wanted), p * k, len(series))), columns[:, unlagged + 1 : -k]
        to_ar[:, : (p - 1) * k] += differences
        to_ar[:, k:] -= differences
        to_ar[-k:, :k] += beta[:k].swapaxes(0, 1)
        to_loads = columns[:, [0, unlagged, *range(1, unlagged)]]
        if johansen.restricted:
            to_loads[-k:, :2] += (
                beta[k][:, None] * np.array([1, 0] if johansen.case == 1 else [-1 / TIME_UNIT, 1])[:, None]
            )
        extra_terms = _relation_estimates(johansen, beta, within_rank, fit)
        return RegressionSolution(
            system, fit, wanted, units, to_ar, np.eye(k, p * k)[..., None], to_loads, p, False, extra_terms
        )


def format_spec(p: int, rank: int | None, trend: str) -> str:
    options = {"rank": rank, "trend": None if trend == "constant" else trend}
    return format_call("vecm", [p], {key: value for key, value in options.items() if value is not None})


def _relation_estimates(
    johansen: Johansen, beta: np.ndarray, within_rank: np.ndarray, fit: regression.MultivariateFit
) -> Estimates:
    """Each variable's weight in each relation. The first variables' are the identity, and have no error.

    The others' errors are those of a regression on the levels (Ahn and Reinsel 1990).
    """
    system, k, lanes = johansen.system, johansen.system.k, len(johansen.count)
    scale, alpha = system.scale[:k], fit.coefficients[:, -k:]
    estimated = np.concatenate([~within_rank, np.ones((johansen.restricted, lanes), bool)])
    precision = np.moveaxis(np.linalg.pinv(regression.lanes_first(fit.squares / fit.rows)), 0, -1)
    speeds = regression.regress(
        matmul(matmul(alpha.swapaxes(0, 1), precision), alpha), 0, fit.rows, within_rank
    ).inverse
    levels = regression.regress(johansen.partial.squares[k:, k:], 0, fit.rows, estimated).inverse

    to_units = np.eye(johansen.width)[..., None] / np.pad(
        scale, ((0, johansen.restricted), (0, 0)), constant_values=1
    )
    if johansen.case == 1:
        to_units[k, :k] = -system.centre[:k] / scale
    to_units[k:] /= TIME_UNIT if johansen.case == 3 else 1
    weights = matmul(to_units, beta) * scale
    sizes = (matmul(to_units, levels) * to_units).sum(1)
    variances, has = (
        sizes[:, None] * np.einsum("iil->il", speeds) * scale**2,
        within_rank & np.ones((k, 1, 1), bool),
    )

    def by_variable(array: np.ndarray) -> np.ndarray:
        return np.concatenate([array[:k], *(row + 0 * array[:k] for row in array[k:])], 1)

    # A relation's constant or trend is listed with the variable that it is normalised on.
    has = np.concatenate([has, *[has & np.eye(k, dtype=bool)[..., None]] * johansen.restricted], 1)
    parameters = within_rank.sum(0) * ~within_rank + johansen.restricted * within_rank
    return Estimates(by_variable(weights), by_variable(variances), has, parameters, None)
