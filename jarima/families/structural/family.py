"""Level, slope, season and irregular as variance components (Harvey 1989)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.errors import InputError
from jarima.families.additive.family import AdditiveFamily, ComponentBasis
from jarima.families.additive.processes import ONE, ComponentProcess, Decomposition, Readout
from jarima.families.arima.family import ArimaFamily
from jarima.families.grammar import written_call
from jarima.families.lag_polynomials import ma_autocovariances, product, sums_and_differences
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared

# A slope's shocks add up twice, so that a small one is as telling as a large one of another component.
SLOPE_UNIT = 0.1
# The likelihood often has one peak with a wandering level and another with a wandering slope.
SMOOTH_START = {"level": 0.1, "slope": 2.0, "seasonal": 0.3}


@dataclass(frozen=True, kw_only=True)
class StructuralFamily(AdditiveFamily):
    level: str = "random"
    slope: str | None = "random"
    seasonal: str | None = None
    season: int = 1
    irregular: bool = True

    @property
    def trend_order(self) -> int:
        return 2 if self.slope else 1

    @property
    def arima(self) -> ArimaFamily:
        seasonal = int(self.season > 1)
        order, degree = self.trend_order - seasonal, self.trend_order + self.season - 1
        return ArimaFamily(d=order, q=degree, D=seasonal, season=self.season, gaps=self.gaps)

    def spec(self) -> str:
        options = written_call("", self, (), ("level", "slope", "irregular"))[1:-1]
        seasonal = f"seasonal={self.seasonal},season={self.season}" if self.seasonal else "seasonal=none"
        return f"structural({options}{',' * bool(options)}{seasonal})"

    def sources(self) -> dict[str, list[np.ndarray]]:
        """For each random component, the polynomials that its shocks pass through in its own process."""
        sources = {"irregular": [ONE]} if self.irregular else {}
        if self.level == "random":
            sources["level"] = [sums_and_differences(0, self.trend_order - 1)]
        if self.slope == "random":
            sources["slope"] = [np.array([0.0, 1.0])]
        if self.seasonal in ("dummy", "trig"):
            sources["seasonal"] = [ONE] if self.seasonal == "dummy" else _harmonic_polynomials(self.season)
        return sources

    def sigma_terms(self) -> list[str]:
        return [f"sigma_{name}" for name in self.sources()]

    def basis(self, settings: np.ndarray) -> ComponentBasis:
        trend, season, rows = sums_and_differences(0, self.trend_order), np.ones(self.season), []
        others = {"irregular": product(trend, season), "level": season, "slope": season, "seasonal": trend}
        for name, sources in self.sources().items():
            covariances = sum(ma_autocovariances(product(s, others[name]), self.arima.q + 1) for s in sources)
            unit = SLOPE_UNIT if name == "slope" else np.sqrt(2 / np.asarray(covariances)[0])
            rows.append((unit**2 * covariances, unit**2, unit, self.arima.q))
        return ComponentBasis(*map(np.array, zip(*rows, strict=True)))

    def starts(self, prepared: Prepared) -> np.ndarray:
        (equal,) = super().starts(prepared)
        smooth = np.array([SMOOTH_START.get(name, 1.0) for name in self.sources()])[:, None]
        return np.stack([equal, self.canonical(equal * smooth)])

    def decomposition(self, members: Members, noise: Any) -> Decomposition:
        if noise is not None:
            raise InputError("A structural model estimates its own noise, the irregular. Leave out noise=.")
        variances = dict(zip(self.sources(), self.variances(members), strict=True))

        def process(*names: str, differences: np.ndarray = ONE) -> ComponentProcess:
            sources = [(s, variances[name]) for name in names for s in self.sources().get(name, ())]
            return ComponentProcess(sources, differences)

        trend = process("level", "slope", differences=sums_and_differences(0, self.trend_order))
        readouts = {"level": Readout([(0, 0, 1)], trend=True)}
        if self.slope:
            readouts["slope"] = Readout([(0, 0, 1), (0, 1, 1)])  # The slope is the next level less this one.
        if self.seasonal:
            readouts["seasonal"] = Readout([(2, 0, 1)])
        readouts |= {"regression": Readout([], regression=True), "irregular": Readout([(1, 0, 1)])}
        if self.seasonal:
            readouts["adjusted"] = Readout([(0, 0, 1), (1, 0, 1)], True, True)
        seasonal = process("seasonal", differences=np.ones(self.season))
        return Decomposition([trend, process("irregular"), seasonal], readouts)


def _harmonic_polynomials(season: int) -> list[np.ndarray]:
    """The polynomials that take the harmonics' shocks to the sum of a season of values.

    Each harmonic is a rotating pair of states, with two shocks.
    """
    sources = []
    for harmonic in range(1, season // 2 + 1):
        angle = 2 * np.pi * harmonic / season
        lags = angle * np.arange(season - 1)
        sources += [np.cumsum(np.cos(lags))] + [np.cumsum(np.sin(lags))] * (2 * harmonic < season)
    return sources
