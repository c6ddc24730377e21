"""The threshold autoregression with two regimes (Tong and Lim 1980)."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.loops import row_index
from jarima.core.regression import regress
from jarima.engine import lanes
from jarima.engine.lanes import Kernel
from jarima.errors import InputError
from jarima.families.arima.preparation import GRID
from jarima.families.grammar import read_call, written_call
from jarima.families.least_squares import cross_products
from jarima.families.nonlinear.family import LEAST_VARIANCE, NonlinearFamily, Past, StandardisedSeries
from jarima.protocol.records import Prepared
from jarima.validation import limits
from jarima.validation.checks import whole_number

LEAST_SHARE = 0.15  # the least share of the steps that each regime must have
SPARE_ROWS = 3  # how many more rows than coefficients each regime must have
RIDGE = 1e-9  # This lets a regime with a constant lag be tried.


@dataclass(frozen=True)
class Tar(NonlinearFamily):
    """One autoregression where an earlier value is at most a threshold, and another above it.

    Each regime has an intercept and a variance.

    Parameters
    ----------
    low, high
        Their orders, or lists of lags. `high` defaults to `low`.
    delay
        The lag of the value that decides. By default it is searched for.
    threshold
        By default it is searched for.

    Examples
    --------
    >>> from jarima import models
    >>> models.Tar(2, delay=2).spec()
    'tar(2,delay=2)'
    """

    low: Any = 1
    high: Any = None
    delay: int | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", _checked_lags(self.low))
        object.__setattr__(self, "high", self.low if self.high is None else _checked_lags(self.high))
        if self.delay is not None:
            object.__setattr__(self, "delay", whole_number("The delay", self.delay, 1, limits.MAX_ORDER))
        if self.threshold is not None:
            if not isinstance(self.threshold, Real) or not np.isfinite(self.threshold):
                raise InputError(f"The threshold must be a finite number; got {self.threshold!r}.")
            object.__setattr__(self, "threshold", float(self.threshold))

    @property
    def keeps_structure(self) -> bool:
        return False

    @property
    def regimes(self) -> dict[str, tuple[int, ...]]:
        given = {"low": self.low, "high": self.high}
        return {name: tuple(range(1, n + 1)) if isinstance(n, int) else n for name, n in given.items()}

    @property
    def reach(self) -> int:
        return max(self.delay or 1, *self.regimes["low"], *self.regimes["high"], 1)

    def spec(self) -> str:
        orders = (self.low,) if self.low == self.high else (self.low, self.high)
        return written_call("tar", self, orders, ("delay", "threshold"))

    def names(self) -> list[str]:
        each = {
            name: ["intercept", *(f"ar{j}" for j in lags), "sigma"] for name, lags in self.regimes.items()
        }
        return [f"{term}_{name}" for name, terms in each.items() for term in terms] + self.fixed()

    def fixed(self) -> list[str]:
        return ["threshold", "delay"]

    def parameter_count(self) -> int:
        return len(self.names()) - (self.delay is not None or self.reach == 1) - (self.threshold is not None)

    def conditional(self, own: Array, past: Past) -> tuple[Array, Array]:
        def mean(part: Array, lags: tuple[int, ...]) -> Array:
            return sum((a * past.values[lag - 1] for a, lag in zip(part[1:-1], lags, strict=True)), part[0])

        low, high, (threshold, delay) = self._parts(own)
        index = row_index(past.values) + 1
        is_low = jnp.where(abs(index - delay) < 0.5, past.values, 0).sum(0) <= threshold
        below, above = map(mean, (low, high), self.regimes.values())
        return jnp.where(is_low, below, above), jnp.where(is_low, jnp.exp(2 * low[-1]), jnp.exp(2 * high[-1]))

    def in_units(self, own: Array, centre: Array, scale: Array, offset: Array) -> Array:
        *regimes, (threshold, delay) = self._parts(own)
        terms = []
        for part in regimes:
            intercept = scale * part[0] + centre * (1 - part[1:-1].sum(0)) - offset
            terms += [intercept, *part[1:-1], scale * jnp.exp(part[-1])]
        given = self.threshold
        return jnp.stack([*terms, centre + scale * threshold if given is None else given + 0 * scale, delay])

    def starts(self, prepared: Prepared) -> np.ndarray:
        """The start is least squares in each regime of the best split: without regressors, the optimum."""
        sample: StandardisedSeries = prepared.data
        design, rows = self.design(sample), self.rows(sample.values)
        delays = np.array([self.delay] if self.delay else range(1, self.reach + 1))
        scores, thresholds = np.stack([self._best_split(sample, design, rows, delay) for delay in delays], 1)
        best, lane = scores.argmin(0), np.arange(rows.shape[1])
        threshold, delay = np.where(scores.min(0) < np.inf, thresholds[best, lane], np.nan), delays[best]
        is_low = design[:, 1 + delay, lane] <= threshold
        fits = [
            self.linear(sample, lags, rows & at)
            for lags, at in zip(self.regimes.values(), (is_low, ~is_low), strict=True)
        ]
        own = [row for fit in fits for row in (fit.intercept, *fit.ar, np.log(fit.sigma))]
        point = np.array([*(fits[0].beta + fits[1].beta) / 2, *own, threshold, delay])
        return np.where(np.isfinite(point).all(0), point, np.nan)[None]

    def _parts(self, own: Array) -> list[Array]:
        return jnp.split(own, [len(self.regimes["low"]) + 2, len(own) - 2])

    def _best_split(
        self, sample: StandardisedSeries, design: np.ndarray, rows: np.ndarray, delay: int
    ) -> np.ndarray:
        """The best score for this delay, and its threshold, midway between two values."""
        keys = np.where(rows, design[:, 1 + delay], np.inf)
        order, count = np.argsort(keys, 0, kind="stable"), rows.sum(0)
        keys, below = np.take_along_axis(keys, order, 0), np.arange(1, len(keys) + 1)[:, None]
        following = np.concatenate([keys[1:], keys[-1:]])
        wanted = [self.wanted(sample, lags)[1:] for lags in self.regimes.values()]
        allowed = (below >= wanted[0].sum(0) + SPARE_ROWS) & (count - below >= wanted[1].sum(0) + SPARE_ROWS)
        if self.threshold is None:
            thresholds = (keys + following) / 2
            allowed &= (keys < following) & (np.minimum(below, count - below) >= LEAST_SHARE * count)
        else:  # The values are on a grid, and one that equals the threshold is low.
            thresholds = np.broadcast_to(
                (self.threshold - sample.centre[0]) / sample.scale[0] + GRID, keys.shape
            )
            allowed &= (keys <= thresholds) & (thresholds < following)
        ordered = np.take_along_axis(np.where(rows[:, None], design, 0), order[:, None], 0)
        scores = lanes.run(Kernel(_split_deviances, (), True), ordered, cross_products(design, rows), *wanted)
        scores = np.where(allowed & ~np.isnan(scores), scores, np.inf)
        return np.stack([np.take_along_axis(x, scores.argmin(0)[None], 0)[0] for x in (scores, thresholds)])


def read_tar(text: str) -> Tar | None:
    return read_call(Tar, text, ("low", "high"))


def _split_deviances(ordered: Array, total: Array, low: Array, high: Array) -> Array:
    """The deviance of each split of the ordered rows. The second column is 1, so it counts them."""
    ridge = RIDGE * jnp.eye(len(total), dtype=total.dtype).at[0, 0].set(0)[..., None]

    def deviance(products: Array, wanted: Array) -> Array:
        variance = regress(products + ridge, wanted).squares / products[1, 1]
        return products[1, 1] * jnp.log(jnp.where(variance > 1e6 * LEAST_VARIANCE, variance, jnp.nan))

    def step(products: Array, row: Array) -> tuple[Array, Array]:
        products += row[:, None] * row
        return products, deviance(products, low) + deviance(total - products, high)

    return lax.scan(step, jnp.zeros_like(total), ordered)[1]


def _checked_lags(lags: Any) -> Any:
    if not isinstance(lags, list | tuple):
        return whole_number("A regime's order", lags, 0, limits.MAX_ORDER)
    return tuple(sorted({whole_number("A lag", lag, 1, limits.MAX_ORDER) for lag in lags}))
