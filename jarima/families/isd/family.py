"""Sum-difference components as a family. A lane's one setting is its order, in a full set."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from jarima.errors import InputError
from jarima.families.additive.family import AdditiveFamily, ComponentBasis
from jarima.families.additive.processes import ComponentProcess, Decomposition, Readout
from jarima.families.arima.family import ArimaFamily
from jarima.families.grammar import written_call
from jarima.families.isd.components import Component, covariances, full_set
from jarima.families.lag_polynomials import padded_to, sums_and_differences
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members


@dataclass(frozen=True, kw_only=True)
class IsdFamily(AdditiveFamily):
    d: int
    q: int  # the highest order
    components: tuple[Component, ...] = ()  # empty for the full set of each lane's order
    mean: bool = True
    drift: bool = False

    capabilities: ClassVar[frozenset[Capability]] = AdditiveFamily.capabilities | {Capability.SUM_DIFFERENCE}

    @property
    def arima(self) -> ArimaFamily:
        constant, trend = (self.drift, False) if self.d else (self.mean, self.drift)
        return ArimaFamily(d=self.d, q=self.q, constant=constant, trend=trend, gaps=self.gaps)

    def spec(self) -> str:
        return self.label(np.array([self.q]), set())

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        call = written_call("isd", self, (self.d, self.components or int(settings[0])))
        return (
            call
            + "-mean" * (not self.mean and not self.d)
            + "+drift" * (self.drift and "drift" not in dropped)
        )

    def pairs(self, order: int) -> tuple[Component, ...]:
        return self.components or full_set(int(order))

    def suffixes(self) -> list[str]:
        return [f"{q}_{k}" for q, k in self.components] or [str(k) for k in range(self.q + 1)]

    def sigma_terms(self) -> list[str]:
        return [f"sigma{suffix}" for suffix in self.suffixes()]

    def basis(self, settings: np.ndarray) -> ComponentBasis:
        pairs = self.pairs(settings[0])
        lags = covariances(pairs, self.q + 1)
        parts = lags / lags[:, :1], 1 / lags[:, 0], lags[:, 0] ** -0.5, np.array([1.0 * q for q, _ in pairs])
        return ComponentBasis(*(padded_to(part, len(self.sigma_terms())) for part in parts))

    def decomposition(self, members: Members, noise: Any) -> Decomposition:
        """Components with fewer than d differences have no level of their own, and make up the trend."""
        orders, variances = members.settings[0], self.variances(members)
        ranks = [k for _, k in self.pairs(self.q)]
        trend, others, names, highest = [], [], [], []
        for j, (k, suffix) in enumerate(zip(ranks, self.suffixes(), strict=True)):
            order = np.maximum(np.full_like(orders, self.components[j][0]) if self.components else orders, k)
            cancelled = self.d * (k >= self.d)
            table = [padded_to(sums_and_differences(n, k - cancelled), self.q + 1) for n in range(self.q + 1)]
            source = np.array(table)[order - k, : order.max() + 1].T, variances[j]
            if k < self.d:
                trend.append(source)
            else:
                others.append(ComponentProcess([source]))
                names.append(f"c{suffix}")
                highest.append((order == k) & (variances[j] > 0))
        readouts = {"trend": Readout([(0, 0, 1)], trend=True), "regression": Readout([], regression=True)}
        readouts |= {name: Readout([(1 + j, 0, 1)]) for j, name in enumerate(names)}
        removed = _is_noise(noise, names, highest)
        weights = [(0, 0, 1.0)] + [(1 + j, 0, 1.0 - gone) for j, gone in enumerate(removed)]
        readouts["signal"] = Readout(weights, True, True)
        return Decomposition([ComponentProcess(trend, sums_and_differences(0, self.d)), *others], readouts)


def _is_noise(noise: Any, names: list[str], highest: list[np.ndarray]) -> list[Any]:
    """Whether each component is noise. By default, those that peak at the highest frequency are."""
    if noise is None:
        return highest
    chosen = list(noise) if isinstance(noise, list | tuple) else [noise]
    if any(name not in names for name in chosen):
        raise InputError(f"noise must name components among {', '.join(names) or 'none'}; got {noise!r}.")
    return [name in chosen for name in names]
