"""Box and Ramírez's (1992) cumulative score, for a signal that may have begun at any recent step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import InitVar, dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from jarima.analysis.dynamics.process import Process
from jarima.control.charts import WHITE, Chart, NoiseModel
from jarima.data.tables.kinds import Values
from jarima.errors import InputError
from jarima.families.arima.operators import over, resized, times
from jarima.validation.checks import one_of, whole_number

SIGNALS = ("step", "spike", "ramp", "sine", "ma")
PATHS = (2000, 8000)  # how many are simulated for long and for short run lengths: errors of 2% and 1%
LONGEST_RUN = 10_000  # the longest run length that is simulated
LIMITS = np.linspace(0, 7, 701)
CHUNK = 256  # steps drawn at a time


@dataclass(frozen=True)
class Cuscore(Chart):
    """Box and Ramírez's (1992) chart for a signal of a known shape.

    A series' own model turns the signal into the trace that it leaves in the errors. For each recent start,
    the errors are summed with that trace as weights, and divided by the sum's standard deviation. The
    statistic is the largest in size.

    Parameters
    ----------
    signal
        "step", "spike", "ramp" or "sine"; or "ma", for a change in ma1.
    period
        That of a sine.
    window
        How many steps back the signal may have begun.
    limit
        An alarm is a statistic beyond this, on either side.
    run_length
        In place of `limit`, the mean number of steps to a false alarm, up to 10,000. By default 370.
    noise
        The process in which run lengths are simulated. By default white noise.

    Examples
    --------
    >>> from jarima import control
    >>> chart = control.Cuscore("step", limit=3)
    >>> control.chart([0.0, 2.0, 2.0, 2.0], chart, mean=0, sd=1).alarms()["ds"]
    array([3])
    """

    signal: str = "step"
    period: float | None = None
    window: int = 24
    noise: InitVar[Process | None] = field(default=None, kw_only=True)

    _noise: ClassVar[tuple] = ()  # Each instance has its own. It is no field, since no spec holds it.

    def __post_init__(self, run_length: float | None, noise: Process | None) -> None:
        one_of("The signal", self.signal, SIGNALS)
        object.__setattr__(self, "window", whole_number("window", self.window, 1, 1000))
        if (self.signal == "sine") != (self.period is not None):
            raise InputError("A sine needs a period, and no other signal has one.")
        if self.period is not None:
            self._check("period", 2, 1e6)
        object.__setattr__(self, "_noise", _polynomials(noise))
        super().__post_init__(run_length)

    def average_run_length(self, shift: Any = 0.0) -> Values:
        """The mean steps to an alarm, when the signal is there from the first step.

        Parameters
        ----------
        shift
            Its size in standard deviations of the shocks, or for "ma" the change in ma1.
        """
        return super().average_run_length(shift)

    @property
    def _state_size(self) -> int:
        """The state has a sum and its variance for each start, and for `ma` also the last errors."""
        return self.window * (3 if self.signal == "ma" else 2)

    def _detector(self, noise: NoiseModel) -> np.ndarray:
        return self._signature(noise, self.window)

    def _signature(self, noise: NoiseModel, steps: int) -> np.ndarray:
        if self.signal == "ma":
            return over(np.ones((1, 1)), resized(noise.ma, steps), steps)
        age = np.arange(1.0, steps + 1)[:, None]
        wave = np.sin(2 * np.pi * age / (self.period or 1))
        signal = {"step": age**0, "spike": 1.0 * (age == 1), "ramp": age, "sine": wave}[self.signal]
        return over(times(resized(noise.operator, steps), signal), resized(noise.ma, steps), steps)

    def _step(self, state: np.ndarray, error: np.ndarray, seen: Any, detector: np.ndarray) -> np.ndarray:
        sums, variances, recent = np.split(state, [self.window, 2 * self.window])
        if len(recent):
            detector = (detector * recent).sum(0)
            recent[1:], recent[0] = recent[:-1], error
        sums[1:], variances[1:] = sums[:-1], variances[:-1]
        sums[0] = variances[0] = 0
        begun = variances > 0  # A start counts if it came after the last alarm, and not in a gap.
        begun[0] = True
        weights = detector * (begun & seen)
        sums += weights * error
        variances += weights * weights
        scores = sums / np.sqrt(variances + 1e-300)
        highest, lowest = scores.max(0), scores.min(0)
        return np.where(highest >= -lowest, highest, lowest)

    def _run_length(self, limit: float, shift: float) -> float:
        return self._simulate_run_lengths(np.array([limit]), shift, 3 * LONGEST_RUN)[0]

    def _limit_for(self, run_length: float) -> float:
        if run_length > LONGEST_RUN:
            raise InputError(
                f"A Cuscore's limit is found by simulation, for run lengths up to {LONGEST_RUN:,}. "
                "Give limit=."
            )
        return _calibrated_limit(self.signal, self.period, self.window, self._noise, run_length)

    def _simulate_run_lengths(self, limits: np.ndarray, shift: float, steps: int) -> np.ndarray:
        """The steps simulated for each alarm, at each limit. A run that outlasts `steps` counts that far."""
        noise = NoiseModel(*(np.array(poly)[:, None] for poly in self._noise))
        paths = int(np.clip(4e6 / steps, *PATHS))
        state, detector = np.zeros((self._state_size, paths)), self._detector(noise)
        running, passed = np.arange(paths), np.zeros(paths, int)  # how many of the limits each has passed
        exposure = np.zeros(len(limits) + 1)
        for errors in islice(self._errors(noise, shift, steps, paths), steps):
            exposure += np.bincount(passed, minlength=len(exposure))
            size = abs(self._step(state, errors[running], True, detector))
            passed[running] = np.maximum(passed[running], np.searchsorted(limits, size))
            if not (still_running := passed[running] < len(limits)).all():
                running, state = running[still_running], np.compress(still_running, state, 1)
            if not len(running):
                break
        alarms = paths - np.bincount(passed, minlength=len(exposure)).cumsum()
        with np.errstate(divide="ignore"):
            return (exposure.cumsum() / alarms)[:-1]

    def _errors(self, noise: NoiseModel, shift: float, steps: int, paths: int) -> Iterator[np.ndarray]:
        from scipy.signal import lfilter  # slow to import

        rng, model = np.random.default_rng(0), resized(noise.ma, len(noise.ma) + 1)[:, 0]
        true, memory, means = model.copy(), np.zeros((len(model) - 1, paths)), np.zeros(steps + CHUNK)
        if self.signal == "ma":
            true[1] += shift
        elif shift:
            means = shift * self._signature(noise, len(means))[:, 0]
        for start in range(0, steps, CHUNK):
            errors, memory = lfilter(true, model, rng.standard_normal((CHUNK, paths)), 0, memory)
            yield from errors + means[start : start + CHUNK, None]


@lru_cache(maxsize=64)
def _calibrated_limit(
    signal: str, period: float | None, window: int, noise: tuple, run_length: float
) -> float:
    chart = Cuscore(signal, period, window, limit=1)
    object.__setattr__(chart, "_noise", noise)
    lengths = chart._simulate_run_lengths(LIMITS, 0, int(2 * run_length) + 4 * window)
    return float(np.interp(np.log(run_length), np.log(np.minimum(lengths, 1e12)), LIMITS))


def _polynomials(noise: Process | None) -> tuple[tuple[float, ...], ...]:
    if noise is not None and (not isinstance(noise, Process) or noise._batch or not noise.is_invertible):
        raise InputError("noise must be one invertible analysis.Process, such as Process(ma=-0.8, d=1).")
    polynomials = WHITE if noise is None else (noise._operator, noise._ma)
    return tuple(tuple(poly[:, 0].tolist()) for poly in polynomials)
