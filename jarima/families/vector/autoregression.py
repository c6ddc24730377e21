"""Vector autoregressions by least squares and Yule-Walker, and the choice of their order."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import chdtrc

from jarima.families.least_squares import sweep
from jarima.families.vector import regression
from jarima.families.vector.closed_form import ClosedFormFamily, RegressionSolution
from jarima.families.vector.family import UnitConversion
from jarima.families.vector.preparation import StandardisedSystem, lags_of
from jarima.families.vector.regression import MultivariateFit
from jarima.families.vector.structure import PatternedFamily
from jarima.protocol.capabilities import Capability
from jarima.protocol.series import Series

CRITERIA = "aic", "bic", "hq", "lr"
SIGNIFICANCE = 0.05


class OrderComparison(NamedTuple):
    """Criteria for each order, all on the same rows, as (orders from 0, lanes).

    They are NaN for an order that a lane is too short for.
    """

    log_determinant: np.ndarray  # of the residual covariance
    aic: np.ndarray
    bic: np.ndarray
    hq: np.ndarray
    statistic: np.ndarray  # the likelihood ratio against the order before
    p_value: np.ndarray

    def chosen(self, criterion: str) -> np.ndarray:
        if criterion == "lr":
            return (np.arange(len(self.aic))[:, None] * (self.p_value < SIGNIFICANCE)).max(0)
        return np.nan_to_num(getattr(self, criterion), nan=np.inf).argmin(0)


@dataclass(frozen=True, kw_only=True)
class VarFamily(PatternedFamily, ClosedFormFamily):
    capabilities: ClassVar[frozenset[Capability]] = PatternedFamily.capabilities | {
        Capability.LEAST_SQUARES_VAR
    }

    def solution(self, series: Series, settings: np.ndarray) -> RegressionSolution:
        system, k, order = StandardisedSystem(series, self.operator, self.constant), self.k, settings[1]
        wanted = self.wanted(system, order)
        if self.method == "css":
            fit = least_squares(system, self.p, system.rows(order), wanted)
        else:
            fit = _yule_walker(system, self.p, wanted)
        centre, unlagged = system.centre[:k] * system.stationary, 1 + series.exog.shape[1]
        units = UnitConversion.of(system, [centre] * self.p, [system.scale[:k]] * self.p, centre)
        eye = np.eye(len(wanted))[..., None]
        to_loads = np.insert(eye[:, :unlagged], 1, 0, 1)
        return RegressionSolution(
            system, fit, wanted, units, eye[:, unlagged:], 0.0, to_loads, order, self.method == "css"
        )


def lag_products(system: StandardisedSystem, lags: int, rows: np.ndarray) -> np.ndarray:
    """The cross-products of the differences, a constant, the regressors and the lags."""
    past = lags_of(system.changes, range(1, lags + 1))
    return regression.cross_products([system.changes, system.constant, system.exog, *past], rows)


def least_squares(
    system: StandardisedSystem, lags: int, rows: np.ndarray, wanted: np.ndarray | None = None
) -> MultivariateFit:
    return regression.regress(lag_products(system, lags, rows), system.k, rows.sum(0), wanted)


def highest_order(system: StandardisedSystem, most: int) -> np.ndarray:
    """The highest order, up to `most`, that leaves two rows for each coefficient of an equation."""
    fits = [
        system.rows(p).sum(0) >= 2 * (system.k * (p + 1) + system.exog.shape[1]) for p in range(1, most + 1)
    ]
    return np.sum(fits, 0) + np.zeros_like(system.length)


def compare_orders(system: StandardisedSystem, most: int, constant: bool) -> OrderComparison:
    k, highest, first_lag = system.k, highest_order(system, most), system.k + 1 + system.exog.shape[1]
    rows = system.rows(highest)
    matrix, n = sweep(lag_products(system, most, rows), range(k + (not constant), first_lag))[0], rows.sum(0)
    log_determinants = [regression.log_determinant(matrix[:k, :k] / n)]
    kept = np.delete(np.delete(matrix, range(k, first_lag), 0), range(k, first_lag), 1)
    for _ in range(most):
        kept = sweep(kept, range(k, 2 * k))[0]
        kept = np.delete(np.delete(kept, range(k, 2 * k), 0), range(k, 2 * k), 1)
        log_determinants.append(regression.log_determinant(kept[:k, :k] / n))
    order = np.arange(most + 1)[:, None]
    size, penalty = np.where(order <= highest, log_determinants, np.nan), order * k * k / n
    statistic = -(n - order * k - (first_lag - k - (not constant)) - 0.5) * np.diff(
        size, axis=0, prepend=np.nan
    )
    criteria = (size + penalty * weight for weight in (2, np.log(n), 2 * np.log(np.log(n))))
    return OrderComparison(size, *criteria, statistic, chdtrc(k * k, statistic))  # type: ignore[call-arg]


def _yule_walker(system: StandardisedSystem, p: int, wanted: np.ndarray) -> MultivariateFit:
    """Least squares on the series with its mean all round it, and in its gaps, solves the same equations."""
    k, seen = system.k, ~np.isnan(system.changes)
    count = seen.sum(0).max(0)
    mean = np.nansum(system.changes, 0) / seen.sum(0) * wanted[0]
    centred = np.pad(np.nan_to_num(system.changes - mean), ((0, p), (0, 0), (0, 0)))
    blocks = [centred, 0 * centred[:, :1], *lags_of(centred, range(1, p + 1))]
    products = regression.cross_products(blocks, np.ones(centred[:, 0].shape, bool))
    means = np.concatenate([mean, np.ones_like(mean[:1]), *[mean] * p])
    return regression.regress(products + count * means[:, None] * means, k, count, wanted)
