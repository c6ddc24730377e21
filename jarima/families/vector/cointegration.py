"""Johansen's reduced-rank regression, and the error-correction model that it estimates.

change = alpha beta' y[t-1] + diff1 change[t-1] + ... + intercept + trend t + regression + e
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jarima.families.grammar import call_with
from jarima.families.least_squares import COLLINEAR
from jarima.families.vector import frames, rank_tests
from jarima.families.vector.family import Report, Units
from jarima.families.vector.frames import TIME_UNIT, Frame, product
from jarima.families.vector.linear import Linear, Solution
from jarima.protocol.series import Series

SIGNIFICANCE = 0.05


class Canonical(NamedTuple):
    correlations: np.ndarray  # (k, lanes) squared, the largest first
    vectors: np.ndarray  # (columns, k, lanes) of the second set
    singular: np.ndarray


def canonical(products: np.ndarray, k: int) -> Canonical:
    """Between the first `k` columns and the rest, of which there are at least as many."""
    singular = np.zeros(products.shape[-1], bool)
    blocks = products[:k, :k], products[k:, k:]
    for block in blocks:
        singular |= ~(frames.pivots(block) > COLLINEAR * np.einsum("iil->il", block)).all(0)
    first, second = (np.linalg.inv(frames.stacked(frames.root(block), ~singular)) for block in blocks)
    _, values, right = np.linalg.svd(first @ frames.stacked(products[:k, k:], ~singular) @ second.mT, False)
    singular |= values[:, 0] ** 2 > 1 - COLLINEAR
    return Canonical(np.where(singular, np.nan, values.T**2), (right @ second).T, singular)


class Johansen:
    """`p` is the order in levels. The columns are the changes, the levels, then what is not restricted."""

    def __init__(self, series: Series, p: int, trend: str) -> None:
        k, case = len(series.variables), rank_tests.TRENDS.index(trend)
        self.frame = frame = Frame(series, np.ones((1, k)), case > 0, restricted=case == 1)
        self.rows, self.case, self.restricted = frame.rows(p), case, case % 2
        self.count = self.rows.sum(0)
        time = frame.constant * np.arange(1, len(frame.values) + 1)[:, None, None] / TIME_UNIT
        (levels,) = frames.lags_of(frame.values, [1])
        changes = frame.values - levels
        inside = {1: [frame.constant], 3: [time - 1 / TIME_UNIT]}.get(case, [])
        others = [frame.constant, frame.exog, time, *frames.lags_of(changes, range(1, p))]
        self.products = frames.products([changes, levels, *inside, *others], self.rows)
        self.width = k + self.restricted
        self.wanted = np.ones((len(self.products) - k - self.width, len(self.count)), bool)
        self.wanted[0], self.wanted[1 + frame.exog.shape[1]] = case >= 2, case == 4
        self.partial = frames.regress(self.products, k + self.width, self.count, self.wanted)
        self.correlations, self.vectors, singular = canonical(self.partial.squares, k)
        self.singular = singular | self.partial.singular
        self.is_short = self.count < self.wanted.sum(0) + self.width + 2 * k

    @property
    def maximum(self) -> np.ndarray:
        """(ranks from 0, lanes) the likelihood ratio against one rank more."""
        return -self.count * np.log1p(-self.correlations)

    @property
    def trace(self) -> np.ndarray:
        return self.maximum[::-1].cumsum(0)[::-1]

    def rank(self) -> np.ndarray:
        """The lowest that the trace test does not reject."""
        return (rank_tests.p_values(self.trace, self.case, "trace") < SIGNIFICANCE).cumprod(0).sum(0)


@dataclass(frozen=True, kw_only=True)
class VecmFamily(Linear):
    p: int
    trend: str

    @property
    def lags(self) -> tuple[int, int]:
        return self.p, 0

    def orders(self, settings: np.ndarray) -> np.ndarray:
        return np.full(settings.shape[1], self.p)

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        return written(self.p, None if settings[1] < 0 else int(settings[1]), self.trend)

    def lagged_terms(self) -> list[str]:
        numbers, inside = range(1, self.k + 1), self.trend.removeprefix("restricted_")
        relations = [f"beta{j}" for j in numbers] + [f"beta{j}.{inside}" for j in numbers] * (
            inside != self.trend
        )
        return [
            "trend",
            *self.across(*(f"diff{lag}" for lag in range(1, self.p))),
            *(f"alpha{j}" for j in numbers),
            *relations,
        ]

    def solution(self, series: Series, settings: np.ndarray) -> Solution:
        """Given the relations, the rest is least squares."""
        found, k, p, own = Johansen(series, self.p, self.trend), self.k, self.p, 1 + series.exog.shape[1]
        frame, inside, scale = found.frame, np.arange(k)[:, None] < settings[1], found.frame.scale[:k]
        leading = frames.stacked(np.where(inside[:, None] & inside, found.vectors[:k], np.eye(k)[..., None]))
        beta = product(found.vectors * inside, np.moveaxis(np.linalg.pinv(leading), 0, -1))

        free, eye = len(found.wanted), np.eye(len(found.products))[..., None] + 0 * scale[0]
        mixing = np.concatenate([eye[:, :k], eye[:, -free:], product(eye[:, k:-free], beta)], 1)
        products = product(product(mixing.swapaxes(0, 1), found.products), mixing)
        wanted = np.concatenate([found.wanted, inside])
        fit = frames.regress(products, k, found.count, wanted)
        fit = fit._replace(singular=fit.singular | found.singular)

        offsets = scale * (beta[:k] * (frame.centre[:k] / scale)[:, None]).sum(0)
        centres = [0 * scale[:1], *[0 * scale] * (p - 1), offsets * (found.case > 1)]
        units = Units.of(frame, centres, [TIME_UNIT + 0 * scale[:1], *[scale] * p], 0 * scale)
        columns = np.eye(len(wanted))[..., None] + 0 * scale[0]
        to_ar, differences = np.zeros((len(wanted), p * k, len(series))), columns[:, own + 1 : -k]
        to_ar[:, : (p - 1) * k] += differences
        to_ar[:, k:] -= differences
        to_ar[-k:, :k] += beta[:k].swapaxes(0, 1)
        to_loads = columns[:, [0, own, *range(1, own)]]
        if found.restricted:
            to_loads[-k:, :2] += (
                beta[k][:, None] * np.array([1, 0] if found.case == 1 else [-1 / TIME_UNIT, 1])[:, None]
            )
        more = _relations(found, beta, inside, fit)
        return Solution(
            frame, fit, wanted, units, to_ar, np.eye(k, p * k)[..., None], to_loads, p, False, more
        )


def written(p: int, rank: int | None, trend: str) -> str:
    options = {"rank": rank, "trend": None if trend == "constant" else trend}
    return call_with("vecm", [p], {key: value for key, value in options.items() if value is not None})


def _relations(found: Johansen, beta: np.ndarray, inside: np.ndarray, fit: frames.Regression) -> Report:
    """Each variable's weight in each relation. The first variables' are the identity, and have no error.

    The others' errors are those of a regression on the levels (Ahn and Reinsel 1990).
    """
    frame, k, lanes = found.frame, found.frame.k, len(found.count)
    scale, alpha = frame.scale[:k], fit.coefficients[:, -k:]
    estimated = np.concatenate([~inside, np.ones((found.restricted, lanes), bool)])
    precision = np.moveaxis(np.linalg.pinv(frames.stacked(fit.squares / fit.rows)), 0, -1)
    speeds = frames.regress(
        product(product(alpha.swapaxes(0, 1), precision), alpha), 0, fit.rows, inside
    ).inverse
    levels = frames.regress(found.partial.squares[k:, k:], 0, fit.rows, estimated).inverse

    to_units = np.eye(found.width)[..., None] / np.pad(
        scale, ((0, found.restricted), (0, 0)), constant_values=1
    )
    if found.case == 1:
        to_units[k, :k] = -frame.centre[:k] / scale
    to_units[k:] /= TIME_UNIT if found.case == 3 else 1
    weights = product(to_units, beta) * scale
    sizes = (product(to_units, levels) * to_units).sum(1)
    variances, has = (
        sizes[:, None] * np.einsum("iil->il", speeds) * scale**2,
        inside & np.ones((k, 1, 1), bool),
    )

    def by_variable(array: np.ndarray) -> np.ndarray:
        return np.concatenate([array[:k], *(row + 0 * array[:k] for row in array[k:])], 1)

    # A relation's constant or trend is listed with the variable that it is normalised on.
    has = np.concatenate([has, *[has & np.eye(k, dtype=bool)[..., None]] * found.restricted], 1)
    parameters = inside.sum(0) * ~inside + found.restricted * inside
    return Report(by_variable(weights), by_variable(variances), has, parameters, None)
