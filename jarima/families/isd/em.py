"""Cleveland and Liu's EM and ECME algorithms, as optimisers for the engine.

The E-step needs no inverse. By Fisher's identity, the expected sum of squares of a component's m shocks
is m v + 2 v² dL/dv, where v is their variance and L the log-likelihood, whose gradient costs O(n q).
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jarima.core.regression import Moments, regress
from jarima.engine.bfgs import Point
from jarima.engine.lanes import Kernel
from jarima.families.additive.family import AdditiveFamily, ComponentBasis
from jarima.families.arima.preparation import ArimaLossData

# EM nears an optimum so slowly that it must stop nearer than a quasi-Newton method to be as exact.
TOLERANCE_FACTOR = 1e-2


class EmState(NamedTuple):
    beta: Array  # (regressors,)
    next_component: Array  # the component that ECME updates next
    loss: Array  # the loss at the start of the last cycle
    gain: Array  # how much the loss fell in the cycle before it


@dataclass(frozen=True)
class Em:
    """With `conditional`, this is ECME, which solves the regression and then updates one variance a step.

    Otherwise it is EM, which updates all at once, with the regression and the first component as one missing
    series.
    """

    conditional: bool
    regressors: int
    budget: int = 20_000
    trial: int = 15
    fuses: bool = True

    def begin(self, free: Array, size: Array) -> EmState:
        zero = jnp.zeros_like(size)
        return EmState(
            zero + jnp.zeros((self.regressors, 1), zero.dtype), zero, zero + jnp.inf, zero + jnp.inf
        )

    def step(
        self,
        loss: Kernel,
        data: tuple[ArimaLossData, ComponentBasis],
        movable: Array,
        tolerance: Array,
        point: Point,
        memory: EmState,
    ) -> tuple[Point, EmState]:
        family: AdditiveFamily = loss.static[0]
        (search, basis), variances, cycle_begins = data, point.free**2, memory.next_component == 0
        (products, log_determinant), pullback = jax.vjp(lambda v: family.moments(v, basis, search), variances)
        beta = memory.beta[: len(search.used)]
        if self.conditional:
            beta = jnp.where(cycle_begins, regress(products, search.used).coefficients, beta)
        weights = jnp.concatenate([jnp.ones_like(variances[:1]), -beta])
        residual_products = (products * weights[:, None]).sum(0)
        value = ((residual_products * weights).sum(0) + log_determinant) / 2
        (slope,) = pullback(Moments(weights[:, None] * weights / 2, jnp.full_like(value, 0.5)))

        index = jnp.arange(len(variances))[:, None]
        shocks = _span(search) + basis.degree
        if self.conditional:
            variances -= jnp.where(index == memory.next_component, 2 * variances**2 * slope / shocks, 0)
            next_component = (memory.next_component + 1) % movable.sum(0)
        else:
            first = jnp.where(index == 0, 1, jnp.zeros_like(variances))
            inverse = regress(family.moments(first, basis, search).products, search.used).covariance
            move = variances[0] * (
                jnp.where(search.used, inverse, 0) * (residual_products[1:] * search.used)[:, None]
            ).sum(0)
            explained = first * variances[0] * (move * residual_products[1:]).sum(0)
            variances -= (2 * variances**2 * slope + explained) / jnp.where(index == 0, search.count, shocks)
            beta, next_component = beta + move, memory.next_component

        # The gains shrink geometrically, which tells how much is left (Aitken).
        gain = memory.loss - value
        settled = (
            cycle_begins
            & jnp.isfinite(memory.gain)
            & (gain < TOLERANCE_FACTOR * tolerance * (1 - gain / memory.gain))
        )
        beta = memory.beta.at[: len(beta)].set(beta)
        memory = EmState(
            beta,
            next_component,
            jnp.where(cycle_begins, value, memory.loss),
            jnp.where(cycle_begins, gain, memory.gain),
        )
        value = jnp.where(jnp.isnan(value), jnp.inf, value)
        return Point(jnp.sqrt(variances), value, 2 * point.free * slope, settled), memory


def _span(search: ArimaLossData) -> Array:
    """How many differences there are, those lost to gaps included."""
    if search.gaps is None:
        return search.count
    scored = search.gaps[1]
    time = jnp.arange(len(scored))[:, None]
    return jnp.where(scored, time, 0).max(0) + 1 - jnp.where(scored, time, len(scored)).min(0)
