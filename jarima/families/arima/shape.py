"""The static shape of a compiled ARIMA program, and the orders that each of its lanes picks within it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jarima.engine.arrays import namespace


class Orders(NamedTuple):
    """A lane's settings: integers, or arrays of them."""

    p: Any = 0
    d: Any = 0
    q: Any = 0
    P: Any = 0
    D: Any = 0
    Q: Any = 0
    constant: Any = 0  # a mean without differencing, a drift with one difference
    trend: Any = 0  # a drift beside the mean
    regress: Any = 1  # 0 leaves the user's regressors out
    first_harmonics: Any = 0  # of the shape's Fourier periods
    second_harmonics: Any = 0

    def stacked(self) -> np.ndarray:
        return np.stack(np.broadcast_arrays(*self)).astype(np.int16)


@dataclass(frozen=True)
class ArimaShape:
    """Room for orders up to these. Regressors are laid out as: the user's, Fourier terms, trend, constant."""

    p: int = 0
    d: int = 0
    q: int = 0
    P: int = 0
    D: int = 0
    Q: int = 0
    season: int = 1
    constant: bool = False
    trend: bool = False
    fourier: tuple[tuple[float, int], ...] = ()  # (period, harmonics)
    gaps: bool = False
    uncertain: bool = False  # forecasts allow for the error of the linear coefficients
    known_waves: bool = False  # the Fourier coefficients come in `Series.known`, and get no columns
    exclusive: bool = False  # no lane has both a seasonal AR part and a seasonal difference
    damping: float = 0.0  # the share of a doubtful drift that is lost at each step ahead; needs `uncertain`
    shrunk: tuple[bool, ...] = ()  # for each of the user's regressors, whether weak evidence is discounted
    bounded: bool = False  # the effects of the `shrunk` regressors stop soon after their past range
    month_days: bool = (
        False  # a month's weekdays and leap day are allowed for, where a series shows their effect
    )

    @property
    def slots(self) -> tuple[int, int, int, int]:
        return self.p, self.q, self.P, self.Q

    @property
    def degree(self) -> int:
        return self.d + self.season * self.D

    @property
    def size(self) -> int:
        """Of the state of the undifferenced series."""
        cycles = max(self.P, self.D) if self.exclusive else self.P + self.D
        return max(self.p + self.d + self.season * cycles, self.q + self.season * self.Q) + 1

    @property
    def waves(self) -> int:
        return 2 * sum(harmonics for _, harmonics in self.fourier)

    def parts(self, coefficients: Any) -> list[Any]:
        """ar, ma, sar and sma."""
        ends = np.cumsum([0, *self.slots])
        return [coefficients[start:stop] for start, stop in pairwise(ends)]

    def movable(self, orders: Orders) -> np.ndarray:
        wanted = orders.p, orders.q, orders.P, orders.Q
        return namespace(*orders).concatenate(
            [np.arange(room)[:, None] < n for room, n in zip(self.slots, wanted, strict=True)]
        )

    @property
    def wave_columns(self) -> int:
        return 0 if self.known_waves else self.waves

    def wave_values(self, xp: Any, time: Any) -> list[Any]:
        """For each period, (time, waves, ...): the sine and the cosine of each harmonic in turn."""
        built = []
        for period, harmonics in self.fourier:
            angle = (
                2
                * np.pi
                / period
                * time[:, None]
                * np.arange(1, harmonics + 1).reshape(-1, *[1] * (time.ndim - 1))
            )
            built.append(xp.stack([xp.sin(angle), xp.cos(angle)], 2).reshape(len(time), -1, *time.shape[1:]))
        return built

    def less_known_waves(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        if not self.known_waves:
            return values
        return values - np.concatenate(self.wave_values(np, np.arange(1.0, len(values) + 1)), 1) @ known

    def regressors(self, xp: Any, time: Any, exog: Any, differenced: Any) -> Any:
        """(time, regressors, lanes) in NumPy or JAX. `time` counts from 1 at the first observation."""
        built = [] if self.known_waves else self.wave_values(xp, time)
        if self.trend:
            built.append(time[:, None])
        if self.constant:
            built.append(xp.where(differenced, time, 1.0)[:, None])
        return xp.concatenate([exog, *(xp.broadcast_to(b, b.shape[:2] + exog.shape[2:]) for b in built)], 1)

    def wanted_waves(self, orders: Orders) -> np.ndarray:
        """(waves, lanes). A wave that vanishes, or that a shorter period already has, is not wanted."""
        rows, seen = [], set()
        counts = orders.first_harmonics, orders.second_harmonics
        for (period, harmonics), count in zip(self.fourier, counts, strict=False):
            for k in range(1, harmonics + 1):
                frequency = round(k / period, 12)
                new = frequency not in seen
                seen.add(frequency)
                rows += [(k <= count) & new & (2 * k < period), (k <= count) & new & (2 * k <= period)]
        return namespace(*orders).array(rows, bool).reshape(len(rows), len(orders.p))

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        prefixes = "ar", "ma", "sar", "sma"
        arma = [
            f"{name}{j + 1}" for name, room in zip(prefixes, self.slots, strict=True) for j in range(room)
        ]
        waves = [
            f"{wave}{k + 1}_{period:g}"
            for period, harmonics in self.fourier
            for k in range(harmonics)
            for wave in ("sin", "cos")
        ]
        return [*arma, "mean", "drift", *exog_names, *waves]

    def written(self, orders: Orders) -> str:
        """The spec of one lane."""
        o, text = orders, f"arima({orders.p},{orders.d},{orders.q})"
        if o.P or o.D or o.Q:
            text += f"({o.P},{o.D},{o.Q})" + (f"[{self.season}]" if self.season else "")
        if o.d + o.D == 0 and not o.constant:
            text += "-mean"
        if o.trend or (o.constant and o.d + o.D):
            text += "+drift"
        for (period, _), harmonics in zip(
            self.fourier, (o.first_harmonics, o.second_harmonics), strict=False
        ):
            text += f"+fourier({period:.10g},{harmonics})" if harmonics else ""
        return text
