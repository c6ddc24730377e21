"""Vector ARMA by exact or conditional maximum likelihood, with any pattern of zeros.

The free coordinates start at zero, at the linear estimates of Hannan and Kavalieris (1984), and are
whitened by that regression's information. The search then needs few steps, however many there are.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import varma
from jarima.core.varma import matmul, transpose
from jarima.engine import curvature, lanes
from jarima.errors import InputError
from jarima.families.vector import autoregression, regression, stability
from jarima.families.vector.family import (
    DerivedQuantity,
    Estimates,
    UnitConversion,
    VarmaCoefficients,
    deviances,
    matrices_of,
)
from jarima.families.vector.preparation import StandardisedSystem, lags_of
from jarima.families.vector.structure import PatternedFamily
from jarima.protocol import status
from jarima.protocol.estimation import kernel, problems_of
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status

MOST_COEFFICIENTS = 400

AR_WIDTH, MA_WIDTH = 0.01, 0.05  # how near the unit circle roots are bent away from it
EXTRA_LAGS = 4  # how much longer the autoregression is whose residuals stand for the shocks
RIDGE = 1e-2  # This steadies those residuals' lags, which nearly equal a nearly white series' own.


class Parametrisation(NamedTuple):
    """The affine map from free coordinates to the coefficients of a constant, the regressors and the lags."""

    origin: Any  # (k, columns)
    axes: Any  # (k, columns, coordinates); the rest move the covariance
    root: Any  # (k, k) the Cholesky factor of the covariance at the start


@dataclass(frozen=True, kw_only=True)
class VarmaFamily(PatternedFamily):
    def check_size(self) -> None:
        if (count := self.pattern().sum()) > MOST_COEFFICIENTS:
            raise InputError(
                f"The model has {count:,} coefficients to search for, and the limit is {MOST_COEFFICIENTS}. "
                "Lower the orders, or use a VAR by least squares."
            )

    def tolerance(self) -> float:
        return 1e-5

    @property
    def is_exact(self) -> bool:
        return self.method == "ml"

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        system, k, order = (
            StandardisedSystem(series, self.operator, self.constant, trimmed=False),
            self.k,
            settings[1],
        )
        given, unlagged = 0 if self.is_exact else order, 1 + series.exog.shape[1]
        sample, wanted = self.sample(system, given), self.wanted(system, order)
        time = np.arange(len(system.values))[:, None]
        counts = (system.seen & (time >= sample.start)[:, None]).sum(0)
        linear = _HannanKavalieris(self, system, wanted)
        has = np.pad(self.pattern(), ((0, 0), (unlagged, 0)), constant_values=True)[..., None] & linear.wanted
        parametrisation, starts = linear.parametrisation(has, np.maximum(counts.max(0), 1))

        centre, matrices = system.centre[:k] * system.stationary, len(self.prefixes)
        centres = [centre * (prefix < "m") for prefix in self.prefixes]
        units = UnitConversion.of(system, centres, [system.scale[:k]] * matrices, centre)
        flags = status.where((counts < has.sum(1) + 2 * k).any(0) | linear.is_short, Status.TOO_SHORT)
        flags |= status.where(linear.singular, Status.EXACT)
        dropped = np.pad(wanted & ~linear.wanted, ((0, k), (0, 0)))
        movable = np.pad(has[linear.positions], ((0, k * (k + 1) // 2), (0, 0)), constant_values=True)
        search = sample if self.gaps else self.sample(system, given, as_changes=True)
        data = self.data(system, sample, settings, (parametrisation, units, has, starts))
        return Prepared(
            data, counts.max(0), movable.sum(0), movable, (search, parametrisation), flags, dropped
        )

    def starts(self, prepared: Prepared) -> np.ndarray:
        return prepared.data[2][3]

    def loss(self, free: Array, data: Any) -> Array:
        _, _, filtered, scored = self.filter_levels(self._coefficients(free, data[1])[0], data[0], None)
        return deviances(filtered, scored).sum(0) / 2

    def coefficients_at(self, free: Array, estimation: Any) -> tuple[VarmaCoefficients, Estimates]:
        parametrisation, units, has, _ = estimation
        coefficients, structural = self._coefficients(free, parametrisation)
        terms = jnp.concatenate(units.terms(structural, coefficients.sigma), 1)
        parameters = has.sum(1) + jnp.arange(1.0, self.k + 1)[:, None]
        has = jnp.concatenate([has, jnp.ones(coefficients.sigma.shape, bool)], 1)
        return coefficients, Estimates(terms, jnp.zeros_like(terms), has, parameters, jnp.ones_like(free[0]))

    def variance_of(self, derived: DerivedQuantity, members: Members, series: Series) -> np.ndarray:
        prepared, steps = self.prepare(series, members.settings), len(series.values)

        def flat(free: np.ndarray) -> np.ndarray:
            state = lanes.run(kernel(self, "filter", steps), free, prepared.data).state
            return derived(*matrices_of(state)).reshape(-1, len(members))

        optimum = problems_of(prepared, members.free)
        variance = curvature.propagated_variance(kernel(self, "loss", steps), optimum, flat)
        return variance.reshape(derived(*matrices_of(members.state)).shape)

    def _coefficients(self, free: Array, parametrisation: Parametrisation) -> tuple[VarmaCoefficients, Array]:
        """The reduced form, and the coefficients as the model's terms have them."""
        k, size = self.k, parametrisation.axes.shape[2]
        theta = parametrisation.origin + (parametrisation.axes * free[:size]).sum(2)
        unlagged = theta.shape[1] - k * len(self.prefixes)
        reduced = theta
        for _ in range((k - 1) * self.is_echelon):
            reduced = theta + matmul(theta[:, unlagged : unlagged + k], reduced)
        first = unlagged + k * self.is_echelon
        factors, parts = [jnp.ones_like(theta[0, :first])], []
        for count, sign, width in ((self.p, 1, AR_WIDTH), (self.q, -1, MA_WIDTH)):
            part = transpose(reduced[:, first : first + k * count].reshape(k, count, k, len(free[0])))
            first += k * count
            if count:
                shrinkage = stability.shrinkage(sign * part.reshape(k * count, k, -1), width)
                powers = jnp.stack([shrinkage ** (lag + 1) for lag in range(count)])
                factors.append(jnp.repeat(powers, k, 0))
                part = part * powers[:, None, None]
            parts.append(part)
        places = np.zeros((k, k, len(free) - size, 1), free.dtype)
        places[(*np.tril_indices(k), np.arange(len(free) - size))] = 1
        moves = (places * free[size:]).sum(2)
        root = matmul(
            parametrisation.root, jnp.where(varma.identity(k, k, moves) > 0, jnp.exp(moves / 2**0.5), moves)
        )
        loads = jnp.concatenate([reduced[:, :1], 0 * reduced[:, :1], reduced[:, 1:unlagged]], 1)
        sigma = matmul(root, transpose(root))
        return VarmaCoefficients(parts[0], parts[1], sigma, loads), theta * jnp.concatenate(factors)


class _HannanKavalieris:
    """The regression of the differences on their lags and on a long autoregression's residuals.

    Gaps count as the mean.
    """

    def __init__(self, family: VarmaFamily, system: StandardisedSystem, wanted: np.ndarray) -> None:
        k, unlagged, most = family.k, 1 + system.exog.shape[1], family.p + family.q + EXTRA_LAGS
        seen = ~np.isnan(system.changes)
        changes = np.where(seen, system.changes, np.nan_to_num(np.nansum(system.changes, 0) / seen.sum(0)))
        rows = seen.any(1) & (np.arange(len(seen))[:, None] >= len(system.operator) + family.p - 1)
        count, inputs = rows.sum(0), [system.constant, system.exog]
        past = lags_of(changes, range(1, most + 1), 0.0)
        lag = np.concatenate([np.zeros(unlagged), np.arange(1, most + 1).repeat(k)])[:, None]
        long = lag <= np.maximum((count - unlagged) // (3 * k), 1)
        long[0] = family.constant
        fit = regression.regress(regression.cross_products([changes, *inputs, *past], rows), k, count, long)
        predicted = np.einsum("icl,tcl->til", fit.coefficients, np.concatenate([*inputs, *past], 1))
        shocks = lags_of((changes - predicted) * seen, range(1, family.q + 1), 0.0)
        columns = [changes, *inputs, *[predicted] * family.is_echelon, *past[: family.p], *shocks]

        complete = system.rows(1)
        exact = autoregression.least_squares(system, 1, complete)
        self.singular = fit.singular | (exact.singular & (exact.rows >= unlagged + 3 * k))
        self.is_short = np.minimum(count, seen.sum(0).min(0)) < unlagged + 2 * k
        self.family, self.unlagged, self.usable = family, unlagged, ~(self.singular | self.is_short)
        self.wanted = wanted & np.pad(
            fit.used[:unlagged], ((0, len(wanted) - unlagged), (0, 0)), constant_values=True
        )
        self.positions = np.nonzero(np.pad(family.pattern(), ((0, 0), (unlagged, 0)), constant_values=True))
        self.sigma = regression.lanes_first(fit.squares / count, self.usable)
        self.products = regression.lanes_first(regression.cross_products(columns, rows), self.usable)

    def parametrisation(self, has: np.ndarray, size: np.ndarray) -> tuple[Parametrisation, np.ndarray]:
        """The whitened coordinates, and the starts in them. Later starts lack the MA or the AR part."""
        family, k, (row, column) = self.family, self.family.k, self.positions
        lags = np.array([""] * self.unlagged + [prefix for prefix in family.prefixes for _ in range(k)])
        is_ma, active = np.char.startswith(lags, "ma")[column], has[row, column].T
        gram = self.products[:, k:, k:] * (
            1 + np.diag(np.where(np.char.startswith(lags, "ma") | (lags == "ar0"), RIDGE, 1e-9))
        )
        precision = np.linalg.inv(self.sigma)
        information = precision[:, row[:, None], row] * gram[:, column[:, None], column]
        information += 1e-9 * np.eye(len(row))
        right = (precision @ self.products[:, :k, k:])[:, row, column]

        def information_among(chosen: np.ndarray) -> np.ndarray:
            return np.where(chosen[:, :, None] & chosen[:, None], information, np.eye(len(row)))

        subsets = [active]
        if family.p and family.q:
            subsets += [active & ~is_ma, active & (is_ma | (column < self.unlagged))]
        points = [
            self._stabilise(np.linalg.solve(information_among(s), (right * s)[..., None])[..., 0])
            for s in subsets
        ]
        whitener = np.moveaxis(
            regression.cholesky(np.moveaxis(information_among(active), 0, -1) / size), -1, 0
        )
        whitener = regression.lanes_first(whitener.T, (np.einsum("lii->il", whitener) > 0).all(0))
        origin, axes = np.zeros(has.shape), np.zeros((*has.shape[:2], *active.T.shape))
        origin[row, column] = points[0].T
        axes[row, column] = np.moveaxis(np.linalg.inv(whitener) * active[:, :, None], 0, -1)
        starts = np.array([(whitener @ (point - points[0])[..., None])[..., 0].T for point in points])
        parametrisation = Parametrisation(origin, axes, regression.cholesky(np.moveaxis(self.sigma, 0, -1)))
        return parametrisation, np.pad(starts, ((0, 0), (0, k * (k + 1) // 2), (0, 0)))

    def _stabilise(self, point: np.ndarray) -> np.ndarray:
        """The point with its roots moved into the range where `stability.shrinkage` leaves them alone."""
        family, k = self.family, self.family.k
        theta = np.zeros((len(point), k, self.products.shape[1] - k))
        row, column = self.positions
        theta[:, row, column] = point
        first, leading = self.unlagged + k * family.is_echelon, np.eye(k) + np.zeros((len(point), 1, 1))
        if family.is_echelon:
            leading -= theta[:, :, self.unlagged : first]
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
