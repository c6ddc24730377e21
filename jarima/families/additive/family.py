"""The likelihood of variance components. Their sum is an ARIMA model, which then does the forecasting."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import chandrasekhar_vjp, kalman, kalman_vjp, regression
from jarima.core.chandrasekhar import Generator
from jarima.core.polynomials import Factored, advance, resize
from jarima.core.spectral_factorisation import spectral_factor
from jarima.families.additive.processes import Decomposition
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.preparation import ArimaLossData
from jarima.families.arima.shape import Orders
from jarima.families.arima.state import ArimaState
from jarima.protocol import status
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status

# A component without variance is a stationary point of the search, so no start is nearer to it than this.
LEAST_START = 0.05


class ComponentBasis(NamedTuple):
    """What each variance component adds to the differenced series.

    A free coordinate is a component's standard deviation, counted in the `unit` that suits the search.
    """

    covariances: Any  # (components, lags) the autocovariances of its part of the differences, at one unit
    innovation: Any  # (components,) at most the variance of that part's one-step error
    unit: Any  # (components,) zero for a component that the lane does not have
    degree: Any  # (components,) the degree of its polynomial


@dataclass(frozen=True, kw_only=True)
class AdditiveFamily(Family):
    """A family whose differenced series is a sum of moving averages with unknown variances."""

    gaps: bool = False

    state_type: ClassVar = ArimaState
    broadcasts: ClassVar[bool] = True
    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.COMPONENTS})

    @property
    @abstractmethod
    def arima(self) -> ArimaFamily:
        """The equivalent model."""

    def tolerance(self) -> float:
        return 1e-6  # Standard deviations near zero are weakly determined.

    @abstractmethod
    def sigma_terms(self) -> list[str]:
        """The names of the components' standard deviations."""

    @abstractmethod
    def basis(self, settings: np.ndarray) -> ComponentBasis:
        """The components of one lane with these settings."""

    @abstractmethod
    def decomposition(self, members: Members, noise: Any) -> Decomposition:
        """The members' unobserved processes, and the sums of them that are reported."""

    def orders(self) -> Orders:
        arima = self.arima
        return Orders(d=arima.d, q=arima.q, D=arima.D, constant=arima.constant, trend=arima.trend)

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return [*self.sigma_terms(), *self.arima.terms(exog_names)[self.arima.q :]]

    def bases(self, settings: np.ndarray) -> ComponentBasis:
        distinct, which = np.unique(settings, axis=1, return_inverse=True)
        parts = zip(*(self.basis(column) for column in distinct.T), strict=True)
        return ComponentBasis(*(np.stack(part, -1)[..., which] for part in parts))

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        orders = np.repeat(self.orders()._replace(q=0).stacked()[:, None], len(series), 1)
        arima_prepared, basis = self.arima.prepare(series, orders), self.bases(settings)
        movable = basis.unit > 0
        parameters = arima_prepared.parameters + movable.sum(0) - 1
        flags = arima_prepared.status | status.where(
            arima_prepared.observations <= parameters, Status.TOO_SHORT
        )
        dropped = np.concatenate([np.zeros_like(movable), np.asarray(arima_prepared.dropped)[self.arima.q :]])
        data, loss_data = (arima_prepared.data, basis), (arima_prepared.loss_data, basis)
        return Prepared(data, arima_prepared.observations, parameters, movable, loss_data, flags, dropped)

    def starts(self, prepared: Prepared) -> np.ndarray:
        return self.canonical(1.0 * np.asarray(prepared.movable))[None]

    def warm(self, free: np.ndarray) -> np.ndarray:
        return self.canonical(np.maximum(free, LEAST_START) * (free != 0))

    def canonical(self, free: np.ndarray) -> np.ndarray:
        return abs(free) / np.sqrt((free**2).sum(0))

    def loss(self, free: Array, data: tuple[ArimaLossData, ComponentBasis]) -> Array:
        """The scale is concentrated out, so a penalty holds the norm of `free` at 1 without any bias."""
        search, basis = data
        products, log_determinant = self.moments(free**2, basis, search)
        squares = regression.regress(products, search.used).squares
        norm_penalty = search.count * ((free**2).sum(0) - 1) ** 2 / 4
        return (search.count * jnp.log(squares / search.count) + log_determinant + norm_penalty) / 2

    def moments(self, variances: Array, basis: ComponentBasis, search: ArimaLossData) -> regression.Moments:
        # The filters take one-step variances of 1 or more.
        least = (variances * basis.innovation).sum(0)
        covariances = (variances[:, None] * basis.covariances).sum(0) / least
        generator = Generator(covariances, advance(covariances))
        if search.gaps is None:
            sums = chandrasekhar_vjp.moments(generator, search.columns, search.count)
        else:
            no_ar = Factored(covariances[:0], covariances[:0], 1)
            generator = Generator(*(resize(part, self.arima.size) for part in generator))
            sums = kalman_vjp.moments(
                no_ar, kalman.excess_of(generator), generator.column, search.columns, *search.gaps
            )
        return regression.Moments(sums.products / least, sums.log_determinant + search.count * jnp.log(least))

    def filter(self, free: Array, data: tuple[Any, ComponentBasis]) -> Filtered:
        sample, basis = data
        ma, innovation = spectral_factor(((free**2)[:, None] * basis.covariances).sum(0))
        filtered = self.arima.filter(ma, sample)
        sigmas = free * basis.unit * jnp.sqrt(filtered.sigma2 / innovation)
        count = (~jnp.isnan(sample.values + filtered.steps.mean)).sum(0)
        return filtered._replace(
            estimates=jnp.concatenate(
                [jnp.where(basis.unit > 0, sigmas, jnp.nan), filtered.estimates[len(ma) :]]
            ),
            conditional_variance=jnp.concatenate(
                [sigmas**2 / (2 * count), filtered.conditional_variance[len(ma) :]]
            ),
        )

    def refilter(
        self, state: ArimaState, free: Array, data: tuple[Any, ComponentBasis]
    ) -> tuple[ArimaState, Steps]:
        return self.arima.refilter(state, free, data[0])

    def extend(
        self, state: ArimaState, values: Array, exog: Array, length: Array
    ) -> tuple[ArimaState, Steps]:
        return self.arima.extend(state, values, exog, length)

    def forecast(self, state: ArimaState, future: Array) -> Steps:
        return self.arima.forecast(state, future)

    def simulate(self, state: ArimaState, future: Array, normals: Array) -> Array:
        return self.arima.simulate(state, future, normals)

    def with_gaps(self) -> Self:
        return replace(self, gaps=True)

    def scratch(self, steps: int) -> int:
        return self.arima.scratch(steps)

    def variances(self, members: Members) -> np.ndarray:
        """The components' variances in the data's units, as (components, lanes)."""
        return np.nan_to_num(members.terms.estimates[: len(self.sigma_terms())]) ** 2
