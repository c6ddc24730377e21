"""The families whose estimates are a regression, and need no search."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jarima.engine import curvature
from jarima.families.vector.family import Coefficients, Derived, Report, Units, VectorFamily, matrices_of
from jarima.families.vector.frames import Frame, Regression, product, root
from jarima.protocol import status
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status


class Solution(NamedTuple):
    """The regression's columns are a constant, the regressors, and lagged terms."""

    frame: Frame
    fit: Regression
    wanted: np.ndarray  # (columns, lanes)
    units: Units
    to_ar: np.ndarray  # (columns, p k, lanes) from the regression's coefficients, to which is added:
    fixed_ar: np.ndarray | float
    to_loads: np.ndarray  # (columns, 2 + regressors, lanes)
    lags: np.ndarray | int  # taken as given at the start
    unbiased: bool  # whether forecasts and errors divide by the residual degrees of freedom
    more: Report | None = None  # terms that are no coefficients of the regression


@dataclass(frozen=True, kw_only=True)
class Linear(VectorFamily):
    @abstractmethod
    def solution(self, series: Series, settings: np.ndarray) -> Solution: ...

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        found = self.solution(series, settings)
        fit, k, regressors = found.fit, self.k, series.exog.shape[1]
        sigma, left = fit.squares / fit.rows, fit.rows - fit.used.sum(0)
        coefficients = Coefficients(
            self._ar(found, fit.coefficients),
            sigma[:0, None] * sigma,
            sigma,
            product(fit.coefficients, found.to_loads),
        )
        report, lost = self._report(found, sigma), found.wanted & ~fit.used
        dropped = np.zeros(report.has.shape[1:], bool)
        dropped[: 1 + regressors] = lost[: 1 + regressors]
        flags = status.where(fit.rows < found.wanted.sum(0) + 2 * k, Status.TOO_SHORT)
        flags |= status.where(fit.singular | lost[1 + regressors :].any(0) | (left < k), Status.EXACT)
        data = self.data(found.frame, self.sample(found.frame, found.lags), settings, (coefficients, report))
        return Prepared(data, fit.rows, report.parameters.sum(0), status=flags, dropped=dropped)

    def starts(self, prepared: Prepared) -> np.ndarray:
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free: Array, data: Any) -> Array:
        return -self.filter(free, data).loglik

    def solved(self, free: Array, estimation: Any) -> tuple[Coefficients, Report]:
        return estimation

    def variance_of(self, derived: Derived, members: Members, series: Series) -> np.ndarray:
        """Along directions in which the estimates' errors are independent, each of variance 1."""
        found, (ar, ma, sigma) = self.solution(series, members.settings), matrices_of(members.state)
        shocks, columns, total = root(sigma), root(found.fit.inverse), 0 * derived(ar, ma, sigma)

        def squared(slope_ar: Any, slope_sigma: Any) -> np.ndarray:
            ends = [
                derived(ar + h * slope_ar, ma, sigma + h * slope_sigma)
                for h in (curvature.STEP, -curvature.STEP)
            ]
            return ((ends[0] - ends[1]) / (2 * curvature.STEP)) ** 2

        for i in range(self.k):
            for j in range(len(columns)):
                inner = self._ar(found._replace(fixed_ar=0.0), shocks[:, i, None] * columns[:, j])
                slope = np.zeros_like(ar)
                for lag, weights in enumerate(self.operator):
                    slope[lag : lag + len(inner)] += inner * weights[:, None]
                total += squared(slope, 0) if slope.any() else 0
            for j in range(i + 1):
                outer = shocks[:, i, None] * shocks[:, j]
                total += squared(0, (outer + outer.swapaxes(0, 1)) / np.sqrt(found.fit.rows * (1 + (i == j))))
        return total

    def _ar(self, found: Solution, coefficients: np.ndarray) -> np.ndarray:
        flat = product(coefficients, found.to_ar) + found.fixed_ar
        return flat.reshape(self.k, self.lags[0], self.k, flat.shape[-1]).swapaxes(0, 1)

    def _report(self, found: Solution, sigma: np.ndarray) -> Report:
        fit, units, k = found.fit, found.units, self.k
        ratio = fit.rows / (fit.rows - fit.used.sum(0)) if found.unbiased else np.ones(len(fit.rows))
        terms, covariance = units.terms(fit.coefficients, sigma)
        own, size = (
            np.einsum("iil->il", covariance),
            (product(fit.inverse, units.matrix) * units.matrix).sum(0),
        )
        of_covariance = (covariance**2 + own[:, None] * own) / fit.rows
        has = np.broadcast_to(fit.used, terms.shape)
        more = found.more or Report(terms[:, :0], terms[:, :0], has[:, :0], 0, None)
        return Report(
            np.concatenate([terms, more.terms, covariance], 1),
            np.concatenate([ratio * own[:, None] * size, more.variances, of_covariance], 1),
            np.concatenate([has, more.has, np.ones(sigma.shape, bool)], 1),
            fit.used.sum(0) + more.parameters + np.arange(1.0, k + 1)[:, None],
            np.sqrt(ratio),
        )
