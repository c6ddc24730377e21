"""The families whose estimates are a regression, and need no search."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jarima.engine import curvature
from jarima.families.vector.family import (
    DerivedQuantity,
    Estimates,
    UnitConversion,
    VarmaCoefficients,
    VectorFamily,
    matrices_of,
)
from jarima.families.vector.preparation import StandardisedSystem
from jarima.families.vector.regression import MultivariateFit, cholesky, matmul
from jarima.protocol import status
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status


class RegressionSolution(NamedTuple):
    """A fitted regression, whose columns are a constant, the regressors, and lagged terms."""

    system: StandardisedSystem
    fit: MultivariateFit
    wanted: np.ndarray  # (columns, lanes)
    units: UnitConversion
    to_ar: np.ndarray  # (columns, p k, lanes) the map from the regression's coefficients to the AR part
    fixed_ar: np.ndarray | float  # what is added to that AR part
    to_loads: np.ndarray  # (columns, 2 + regressors, lanes) the map to the coefficients' `loads`
    lags: np.ndarray | int  # how many are taken as given at the start
    unbiased: bool  # whether forecasts and errors divide by the residual degrees of freedom
    extra_terms: Estimates | None = None  # terms that are no coefficients of the regression


@dataclass(frozen=True, kw_only=True)
class ClosedFormFamily(VectorFamily):
    @abstractmethod
    def solution(self, series: Series, settings: np.ndarray) -> RegressionSolution: ...

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        solution = self.solution(series, settings)
        fit, k, regressors = solution.fit, self.k, series.exog.shape[1]
        sigma, degrees = fit.squares / fit.rows, fit.rows - fit.used.sum(0)
        coefficients = VarmaCoefficients(
            self._ar(solution, fit.coefficients),
            sigma[:0, None] * sigma,
            sigma,
            matmul(fit.coefficients, solution.to_loads),
        )
        estimates, lost = self._estimates(solution, sigma), solution.wanted & ~fit.used
        dropped = np.zeros(estimates.has.shape[1:], bool)
        dropped[: 1 + regressors] = lost[: 1 + regressors]
        flags = status.where(fit.rows < solution.wanted.sum(0) + 2 * k, Status.TOO_SHORT)
        flags |= status.where(fit.singular | lost[1 + regressors :].any(0) | (degrees < k), Status.EXACT)
        data = self.data(
            solution.system, self.sample(solution.system, solution.lags), settings, (coefficients, estimates)
        )
        return Prepared(data, fit.rows, estimates.parameters.sum(0), status=flags, dropped=dropped)

    def starts(self, prepared: Prepared) -> np.ndarray:
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free: Array, data: Any) -> Array:
        return -self.filter(free, data).loglik

    def coefficients_at(self, free: Array, estimation: Any) -> tuple[VarmaCoefficients, Estimates]:
        return estimation

    def variance_of(self, derived: DerivedQuantity, members: Members, series: Series) -> np.ndarray:
        """Sum the squared slopes along the directions of the estimates' independent, standardised errors."""
        solution, (ar, ma, sigma) = self.solution(series, members.settings), matrices_of(members.state)
        shocks, columns, total = cholesky(sigma), cholesky(solution.fit.inverse), 0 * derived(ar, ma, sigma)

        def squared(slope_ar: Any, slope_sigma: Any) -> np.ndarray:
            ends = [
                derived(ar + h * slope_ar, ma, sigma + h * slope_sigma)
                for h in (curvature.STEP, -curvature.STEP)
            ]
            return ((ends[0] - ends[1]) / (2 * curvature.STEP)) ** 2

        for i in range(self.k):
            for j in range(len(columns)):
                inner = self._ar(solution._replace(fixed_ar=0.0), shocks[:, i, None] * columns[:, j])
                slope = np.zeros_like(ar)
                for lag, weights in enumerate(self.operator):
                    slope[lag : lag + len(inner)] += inner * weights[:, None]
                total += squared(slope, 0) if slope.any() else 0
            for j in range(i + 1):
                outer = shocks[:, i, None] * shocks[:, j]
                total += squared(
                    0, (outer + outer.swapaxes(0, 1)) / np.sqrt(solution.fit.rows * (1 + (i == j)))
                )
        return total

    def _ar(self, solution: RegressionSolution, coefficients: np.ndarray) -> np.ndarray:
        flat = matmul(coefficients, solution.to_ar) + solution.fixed_ar
        return flat.reshape(self.k, self.lags[0], self.k, flat.shape[-1]).swapaxes(0, 1)

    def _estimates(self, solution: RegressionSolution, sigma: np.ndarray) -> Estimates:
        fit, units, k = solution.fit, solution.units, self.k
        ratio = fit.rows / (fit.rows - fit.used.sum(0)) if solution.unbiased else np.ones(len(fit.rows))
        terms, covariance = units.terms(fit.coefficients, sigma)
        variances = np.einsum("iil->il", covariance)
        size = (matmul(fit.inverse, units.matrix) * units.matrix).sum(0)
        of_covariance = (covariance**2 + variances[:, None] * variances) / fit.rows
        has = np.broadcast_to(fit.used, terms.shape)
        extra = solution.extra_terms or Estimates(terms[:, :0], terms[:, :0], has[:, :0], 0, None)
        return Estimates(
            np.concatenate([terms, extra.terms, covariance], 1),
            np.concatenate([ratio * variances[:, None] * size, extra.variances, of_covariance], 1),
            np.concatenate([has, extra.has, np.ones(sigma.shape, bool)], 1),
            fit.used.sum(0) + extra.parameters + np.arange(1.0, k + 1)[:, None],
            np.sqrt(ratio),
        )
