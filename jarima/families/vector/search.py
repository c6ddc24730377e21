"""Vector ARMA by exact or conditional maximum likelihood, with any pattern of zeros.

The free coordinates start at zero, at the linear estimates of Hannan and Kavalieris (1984), and are
whitened by that regression's information. The search then needs few steps, however many there are.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import vector
from jarima.core.vector import times, turned
from jarima.engine import curvature, lanes
from jarima.errors import InputError
from jarima.families.vector import autoregression, frames
from jarima.families.vector.family import Coefficients, Derived, Report, Units, deviances, matrices_of
from jarima.families.vector.frames import Frame
from jarima.families.vector.structure import Shaped
from jarima.protocol import status
from jarima.protocol.estimation import kernel, problems_of
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status

MOST_SEARCHED = 400  # coefficients

AR_WIDTH, MA_WIDTH = 0.01, 0.05  # how near the unit circle roots are bent away from it
EXTRA_LAGS = 4  # of the autoregression whose residuals stand for the shocks
RIDGE = 1e-2  # on their lags, which are nearly the series' own where that is nearly white


class Chart(NamedTuple):
    """From free coordinates to coefficients, whose columns are a constant, the regressors and the lags."""

    origin: Any  # (k, columns)
    axes: Any  # (k, columns, coordinates); the rest move the covariance
    root: Any  # (k, k) of the covariance at the start


@dataclass(frozen=True, kw_only=True)
class VarmaFamily(Shaped):
    def check_size(self) -> None:
        if (count := self.pattern().sum()) > MOST_SEARCHED:
            raise InputError(
                f"The model has {count:,} coefficients to search for, and the limit is {MOST_SEARCHED}. "
                "Lower the orders, or use a VAR by least squares."
            )

    def tolerance(self) -> float:
        return 1e-5

    @property
    def is_exact(self) -> bool:
        return self.method == "ml"

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        frame, k, order = Frame(series, self.operator, self.constant, trimmed=False), self.k, settings[1]
        given, own = 0 if self.is_exact else order, 1 + series.exog.shape[1]
        sample, wanted = self.sample(frame, given), self.wanted(frame, order)
        time = np.arange(len(frame.values))[:, None]
        counts = (frame.seen & (time >= sample.start)[:, None]).sum(0)
        regression = _Regression(self, frame, wanted)
        has = np.pad(self.pattern(), ((0, 0), (own, 0)), constant_values=True)[..., None] & regression.wanted
        chart, starts = regression.chart(has, np.maximum(counts.max(0), 1))

        centre, matrices = frame.centre[:k] * frame.stationary, len(self.prefixes)
        centres = [centre * (prefix < "m") for prefix in self.prefixes]
        units = Units.of(frame, centres, [frame.scale[:k]] * matrices, centre)
        flags = status.where((counts < has.sum(1) + 2 * k).any(0) | regression.is_short, Status.TOO_SHORT)
        flags |= status.where(regression.singular, Status.EXACT)
        dropped = np.pad(wanted & ~regression.wanted, ((0, k), (0, 0)))
        movable = np.pad(has[regression.places], ((0, k * (k + 1) // 2), (0, 0)), constant_values=True)
        search = sample if self.gaps else self.sample(frame, given, as_changes=True)
        data = self.data(frame, sample, settings, (chart, units, has, starts))
        return Prepared(data, counts.max(0), movable.sum(0), movable, (search, chart), flags, dropped)

    def starts(self, prepared: Prepared) -> np.ndarray:
        return prepared.data[2][3]

    def loss(self, free: Array, data: Any) -> Array:
        _, _, found, scored = self.through(self._coefficients(free, data[1])[0], data[0], None)
        return deviances(found, scored).sum(0) / 2

    def solved(self, free: Array, estimation: Any) -> tuple[Coefficients, Report]:
        chart, units, has, _ = estimation
        coefficients, structural = self._coefficients(free, chart)
        terms = jnp.concatenate(units.terms(structural, coefficients.sigma), 1)
        parameters = has.sum(1) + jnp.arange(1.0, self.k + 1)[:, None]
        has = jnp.concatenate([has, jnp.ones(coefficients.sigma.shape, bool)], 1)
        return coefficients, Report(terms, jnp.zeros_like(terms), has, parameters, jnp.ones_like(free[0]))

    def variance_of(self, derived: Derived, members: Members, series: Series) -> np.ndarray:
        prepared, steps = self.prepare(series, members.settings), len(series.values)

        def flat(free: np.ndarray) -> np.ndarray:
            state = lanes.run(kernel(self, "filter", steps), free, prepared.data).state
            return derived(*matrices_of(state)).reshape(-1, len(members))

        optimum = problems_of(prepared, members.free)
        variance = curvature.propagated_variance(kernel(self, "loss", steps), optimum, flat)
        return variance.reshape(derived(*matrices_of(members.state)).shape)

    def _coefficients(self, free: Array, chart: Chart) -> tuple[Coefficients, Array]:
        """The reduced form, and the coefficients as the model's terms have them."""
        k, size = self.k, chart.axes.shape[2]
        theta = chart.origin + (chart.axes * free[:size]).sum(2)
        own = theta.shape[1] - k * len(self.prefixes)
        reduced = theta
        for _ in range((k - 1) * self.is_echelon):
            reduced = theta + times(theta[:, own : own + k], reduced)
        first = own + k * self.is_echelon
        factors, parts = [jnp.ones_like(theta[0, :first])], []
        for count, sign, width in ((self.p, 1, AR_WIDTH), (self.q, -1, MA_WIDTH)):
            part = turned(reduced[:, first : first + k * count].reshape(k, count, k, len(free[0])))
            first += k * count
            if count:
                shrinkage = vector.shrinkage(sign * part.reshape(k * count, k, -1), width)
                powers = jnp.stack([shrinkage ** (lag + 1) for lag in range(count)])
                factors.append(jnp.repeat(powers, k, 0))
                part = part * powers[:, None, None]
            parts.append(part)
        places = np.zeros((k, k, len(free) - size, 1), free.dtype)
        places[(*np.tril_indices(k), np.arange(len(free) - size))] = 1
        moves = (places * free[size:]).sum(2)
        root = times(chart.root, jnp.where(vector.identity(k, k, moves) > 0, jnp.exp(moves / 2**0.5), moves))
        loads = jnp.concatenate([reduced[:, :1], 0 * reduced[:, :1], reduced[:, 1:own]], 1)
        return Coefficients(parts[0], parts[1], times(root, turned(root)), loads), theta * jnp.concatenate(
            factors
        )


class _Regression:
    """Of the differences on their lags and on a long autoregression's residuals. Gaps count as the mean."""

    def __init__(self, family: VarmaFamily, frame: Frame, wanted: np.ndarray) -> None:
        k, own, most = family.k, 1 + frame.exog.shape[1], family.p + family.q + EXTRA_LAGS
        seen = ~np.isnan(frame.changes)
        changes = np.where(seen, frame.changes, np.nan_to_num(np.nansum(frame.changes, 0) / seen.sum(0)))
        rows = seen.any(1) & (np.arange(len(seen))[:, None] >= len(frame.operator) + family.p - 1)
        count, inputs = rows.sum(0), [frame.constant, frame.exog]
        past = frames.lags_of(changes, range(1, most + 1), 0.0)
        lag = np.concatenate([np.zeros(own), np.arange(1, most + 1).repeat(k)])[:, None]
        long = lag <= np.maximum((count - own) // (3 * k), 1)
        long[0] = family.constant
        fit = frames.regress(frames.products([changes, *inputs, *past], rows), k, count, long)
        predicted = np.einsum("icl,tcl->til", fit.coefficients, np.concatenate([*inputs, *past], 1))
        shocks = frames.lags_of((changes - predicted) * seen, range(1, family.q + 1), 0.0)
        columns = [changes, *inputs, *[predicted] * family.is_echelon, *past[: family.p], *shocks]

        complete = frame.rows(1)
        exact = autoregression.least_squares(frame, 1, complete)
        self.singular = fit.singular | (exact.singular & (exact.rows >= own + 3 * k))
        self.is_short = np.minimum(count, seen.sum(0).min(0)) < own + 2 * k
        self.family, self.own, self.usable = family, own, ~(self.singular | self.is_short)
        self.wanted = wanted & np.pad(fit.used[:own], ((0, len(wanted) - own), (0, 0)), constant_values=True)
        self.places = np.nonzero(np.pad(family.pattern(), ((0, 0), (own, 0)), constant_values=True))
        self.sigma = frames.stacked(fit.squares / count, self.usable)
        self.products = frames.stacked(frames.products(columns, rows), self.usable)

    def chart(self, has: np.ndarray, size: np.ndarray) -> tuple[Chart, np.ndarray]:
        """Also the starts, of which the later ones have no MA part or no AR part."""
        family, k, (row, column) = self.family, self.family.k, self.places
        lags = np.array([""] * self.own + [prefix for prefix in family.prefixes for _ in range(k)])
        is_ma, active = np.char.startswith(lags, "ma")[column], has[row, column].T
        gram = self.products[:, k:, k:] * (
            1 + np.diag(np.where(np.char.startswith(lags, "ma") | (lags == "ar0"), RIDGE, 1e-9))
        )
        precision = np.linalg.inv(self.sigma)
        information = precision[:, row[:, None], row] * gram[:, column[:, None], column] + 1e-9 * np.eye(
            len(row)
        )
        right = (precision @ self.products[:, :k, k:])[:, row, column]

        def among(chosen: np.ndarray) -> np.ndarray:
            return np.where(chosen[:, :, None] & chosen[:, None], information, np.eye(len(row)))

        subsets = [active] + [active & ~is_ma, active & (is_ma | (column < self.own))] * bool(
            family.p and family.q
        )
        points = [self._stable(np.linalg.solve(among(s), (right * s)[..., None])[..., 0]) for s in subsets]
        whitener = np.moveaxis(frames.root(np.moveaxis(among(active), 0, -1) / size), -1, 0)
        whitener = frames.stacked(whitener.T, (np.einsum("lii->il", whitener) > 0).all(0))
        origin, axes = np.zeros(has.shape), np.zeros((*has.shape[:2], *active.T.shape))
        origin[row, column] = points[0].T
        axes[row, column] = np.moveaxis(np.linalg.inv(whitener) * active[:, :, None], 0, -1)
        starts = np.array([(whitener @ (point - points[0])[..., None])[..., 0].T for point in points])
        chart = Chart(origin, axes, frames.root(np.moveaxis(self.sigma, 0, -1)))
        return chart, np.pad(starts, ((0, 0), (0, k * (k + 1) // 2), (0, 0)))

    def _stable(self, point: np.ndarray) -> np.ndarray:
        """With the roots moved inside the range in which they are not bent."""
        family, k = self.family, self.family.k
        theta = np.zeros((len(point), k, self.products.shape[1] - k))
        row, column = self.places
        theta[:, row, column] = point
        first, leading = self.own + k * family.is_echelon, np.eye(k) + np.zeros((len(point), 1, 1))
        if family.is_echelon:
            leading -= theta[:, :, self.own : first]
        for count, sign, width in ((family.p, 1, AR_WIDTH), (family.q, -1, MA_WIDTH)):
            part, first = theta[:, :, first : first + k * count], first + k * count
            if count:
                shift = np.broadcast_to(
                    np.eye(k * (count - 1), k * count), (len(point), k * (count - 1), k * count)
                )
                roots = np.linalg.eigvals(np.concatenate([sign * np.linalg.solve(leading, part), shift], 1))
                factor = np.minimum((1 - 2 * width) / abs(roots).max(1), 1)
                part *= factor[:, None, None] ** np.arange(1, count + 1).repeat(k)
        return theta[:, row, column]
