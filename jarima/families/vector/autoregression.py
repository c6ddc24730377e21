"""Vector autoregressions by least squares and Yule-Walker, and the choice of their order."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import chdtrc

from jarima.families.least_squares import swept
from jarima.families.vector import frames
from jarima.families.vector.family import Units
from jarima.families.vector.frames import Frame, Regression
from jarima.families.vector.linear import Linear, Solution
from jarima.families.vector.structure import Shaped
from jarima.protocol.capabilities import Capability
from jarima.protocol.series import Series

CRITERIA = "aic", "bic", "hq", "lr"
SIGNIFICANCE = 0.05


class Orders(NamedTuple):
    """(orders from 0, lanes), on the same rows; NaN for an order that a lane is too short for."""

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
class VarFamily(Shaped, Linear):
    capabilities: ClassVar[frozenset[Capability]] = Shaped.capabilities | {Capability.LEAST_SQUARES_VAR}

    def solution(self, series: Series, settings: np.ndarray) -> Solution:
        frame, k, order = Frame(series, self.operator, self.constant), self.k, settings[1]
        wanted = self.wanted(frame, order)
        if self.method == "css":
            fit = least_squares(frame, self.p, frame.rows(order), wanted)
        else:
            fit = _yule_walker(frame, self.p, wanted)
        centre, own = frame.centre[:k] * frame.stationary, 1 + series.exog.shape[1]
        units = Units.of(frame, [centre] * self.p, [frame.scale[:k]] * self.p, centre)
        eye = np.eye(len(wanted))[..., None]
        to_loads = np.insert(eye[:, :own], 1, 0, 1)
        return Solution(frame, fit, wanted, units, eye[:, own:], 0.0, to_loads, order, self.method == "css")


def moments(frame: Frame, lags: int, rows: np.ndarray) -> np.ndarray:
    """Of the differences, a constant, the regressors and the lags."""
    past = frames.lags_of(frame.changes, range(1, lags + 1))
    return frames.products([frame.changes, frame.constant, frame.exog, *past], rows)


def least_squares(frame: Frame, lags: int, rows: np.ndarray, wanted: np.ndarray | None = None) -> Regression:
    return frames.regress(moments(frame, lags, rows), frame.k, rows.sum(0), wanted)


def affordable(frame: Frame, most: int) -> np.ndarray:
    """The highest order, up to `most`, that leaves two rows for each coefficient of an equation."""
    fits = [frame.rows(p).sum(0) >= 2 * (frame.k * (p + 1) + frame.exog.shape[1]) for p in range(1, most + 1)]
    return np.sum(fits, 0) + np.zeros_like(frame.length)


def compared(frame: Frame, most: int, constant: bool) -> Orders:
    k, highest, own = frame.k, affordable(frame, most), frame.k + 1 + frame.exog.shape[1]
    rows = frame.rows(highest)
    matrix, n = swept(moments(frame, most, rows), range(k + (not constant), own))[0], rows.sum(0)
    found = [frames.log_determinant(matrix[:k, :k] / n)]
    kept = np.delete(np.delete(matrix, range(k, own), 0), range(k, own), 1)
    for _ in range(most):
        kept = swept(kept, range(k, 2 * k))[0]
        kept = np.delete(np.delete(kept, range(k, 2 * k), 0), range(k, 2 * k), 1)
        found.append(frames.log_determinant(kept[:k, :k] / n))
    order = np.arange(most + 1)[:, None]
    size, each = np.where(order <= highest, found, np.nan), order * k * k / n
    statistic = -(n - order * k - (own - k - (not constant)) - 0.5) * np.diff(size, axis=0, prepend=np.nan)
    criteria = (size + each * weight for weight in (2, np.log(n), 2 * np.log(np.log(n))))
    return Orders(size, *criteria, statistic, chdtrc(k * k, statistic))  # type: ignore[call-arg]


def _yule_walker(frame: Frame, p: int, wanted: np.ndarray) -> Regression:
    """Least squares on the series with its mean all round it, and in its gaps, solves the same equations."""
    k, seen = frame.k, ~np.isnan(frame.changes)
    count = seen.sum(0).max(0)
    mean = np.nansum(frame.changes, 0) / seen.sum(0) * wanted[0]
    centred = np.pad(np.nan_to_num(frame.changes - mean), ((0, p), (0, 0), (0, 0)))
    blocks = [centred, 0 * centred[:, :1], *frames.lags_of(centred, range(1, p + 1))]
    products = frames.products(blocks, np.ones(centred[:, 0].shape, bool))
    means = np.concatenate([mean, np.ones_like(mean[:1]), *[mean] * p])
    return frames.regress(products + count * means[:, None] * means, k, count, wanted)
