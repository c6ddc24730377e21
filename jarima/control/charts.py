"""Control charts of standardised errors. Each is two-sided, and starts again after an alarm."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import InitVar, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtr

from jarima.analysis.shared.options import finite_numbers, number_between
from jarima.control.exit_times import expected_exit
from jarima.data.tables.kinds import Values
from jarima.errors import InputError

THREE_SIGMA = 0.5 / ndtr(-3)  # the steps between false alarms at those limits, about 370


class NoiseModel(NamedTuple):
    """The model operator(B) y = ma(B) e. Its polynomials are (powers, lanes)."""

    operator: np.ndarray
    ma: np.ndarray


WHITE = NoiseModel(np.ones((1, 1)), np.ones((1, 1)))


@dataclass(frozen=True)
class Chart(ABC):
    """An alarm is a statistic beyond `limit` on either side.

    Give that, or the `run_length`: the mean number of steps to a false alarm, by default 370.
    """

    limit: Any = field(default=None, kw_only=True)
    run_length: InitVar[float | None] = field(default=None, kw_only=True)

    widest: ClassVar[float] = 7  # the widest limit whose run length can be resolved

    def __post_init__(self, run_length: float | None) -> None:
        if self.limit is not None and run_length is not None:
            raise InputError("A chart takes a limit or a run_length, since each sets the other.")
        if self.limit is None:
            wanted = THREE_SIGMA if run_length is None else number_between("run_length", run_length, 2, 1e9)
            object.__setattr__(self, "limit", round(self._limit_for(wanted), 6))
        self._check("limit", 0, self.widest)

    @property
    def name(self) -> str:
        """The chart's spec without its limit, as the column `chart` shows it."""
        return self._spec("limit")

    def average_run_length(self, shift: Any = 0.0) -> Values:
        """The mean steps to an alarm.

        Parameters
        ----------
        shift
            How many standard deviations the errors' mean is off; one number or several.
        """
        shifts = finite_numbers("shift", shift)
        return np.reshape([self._run_length(self.limit, size) for size in shifts], np.shape(shift))[()]

    @property
    def _state_size(self) -> int:
        """How many numbers a lane carries from step to step. All start at zero."""
        return 0

    def _detector(self, noise: NoiseModel) -> np.ndarray:
        """What `_step` needs of each lane's model, as (numbers, lanes)."""
        return noise.ma[:0]

    @abstractmethod
    def _step(self, state: np.ndarray, error: np.ndarray, seen: Any, detector: np.ndarray) -> np.ndarray:
        """Update `state` in place, and return the statistic. Where nothing is `seen`, the error is zero."""

    @abstractmethod
    def _run_length(self, limit: float, shift: float) -> float: ...

    def _limit_for(self, run_length: float) -> float:
        from scipy.optimize import brentq  # slow to import

        def excess(limit: float) -> float:
            return np.log(self._run_length(limit, 0) / run_length)

        high = 4.0
        while excess(high) < 0 and high < self.widest:
            high = min(2 * high, self.widest)
        if not excess(1e-5) < 0 < excess(high):
            raise InputError(f"No limit gives {self.name} a run length of {run_length:,.0f}.")
        return brentq(excess, 1e-5, high, xtol=1e-8)

    def _check(self, name: str, lowest: float, highest: float) -> None:
        object.__setattr__(self, name, number_between(name, getattr(self, name), lowest, highest))

    def _spec(self, without: str = "") -> str:
        values = [(f, getattr(self, f.name)) for f in fields(self) if f.name != without]
        options = ",".join(
            f"{f.name}={value}".removesuffix(".0") for f, value in values if value != f.default
        )
        return type(self).__name__.lower() + (f"({options})" if options else "")


@dataclass(frozen=True)
class Shewhart(Chart):
    """The error itself: the quickest to see a large change.

    Parameters
    ----------
    limit
        An alarm is a statistic beyond this, on either side.
    run_length
        In place of `limit`, the mean number of steps to a false alarm. By default 370.

    Examples
    --------
    >>> from jarima import control
    >>> round(control.Shewhart(limit=3).average_run_length())
    370
    """

    def _step(self, state: np.ndarray, error: np.ndarray, seen: Any, detector: np.ndarray) -> np.ndarray:
        return error

    def _run_length(self, limit: float, shift: float) -> float:
        return 1 / (ndtr(shift - limit) + ndtr(-shift - limit))


@dataclass(frozen=True)
class Ewma(Chart):
    """Roberts' (1959) weighted average of the errors, over its long-run deviation.

    Parameters
    ----------
    weight
        That of the newest error. A small one sees small, lasting changes.
    limit
        An alarm is a statistic beyond this, on either side.
    run_length
        In place of `limit`, the mean number of steps to a false alarm. By default 370.

    Examples
    --------
    >>> from jarima import control
    >>> round(control.Ewma(0.2).limit, 2)
    2.86
    """

    weight: float = 0.2

    def __post_init__(self, run_length: float | None) -> None:
        self._check("weight", 0.001, 1)
        super().__post_init__(run_length)

    @property
    def _state_size(self) -> int:
        return 1

    @property
    def _long_run_sd(self) -> float:
        """The long-run standard deviation of the state, which is the average divided by the weight."""
        return (self.weight * (2 - self.weight)) ** -0.5

    def _step(self, state: np.ndarray, error: np.ndarray, seen: Any, detector: np.ndarray) -> np.ndarray:
        state[0] += error - self.weight * seen * state[0]
        return state[0] / self._long_run_sd

    def _run_length(self, limit: float, shift: float) -> float:
        return expected_exit(-limit * self._long_run_sd, limit * self._long_run_sd, 1 - self.weight, shift)[0]


@dataclass(frozen=True)
class Cusum(Chart):
    """Page's (1954) sums of what the errors have beyond a slack.

    The statistic is the larger of the upward and the downward sum, with its sign.

    Parameters
    ----------
    slack
        Half the shift to look for, in standard deviations.
    limit
        An alarm is a statistic beyond this, on either side.
    run_length
        In place of `limit`, the mean number of steps to a false alarm. By default 370.

    Examples
    --------
    >>> from jarima import control
    >>> round(control.Cusum(0.5).average_run_length(shift=1))
    10
    """

    slack: float = 0.5

    widest: ClassVar[float] = 128

    def __post_init__(self, run_length: float | None) -> None:
        self._check("slack", 0, 5)
        super().__post_init__(run_length)

    @property
    def _state_size(self) -> int:
        return 2

    def _step(self, state: np.ndarray, error: np.ndarray, seen: Any, detector: np.ndarray) -> np.ndarray:
        up, down = state
        np.maximum(up + error - self.slack * seen, 0, out=up)
        np.maximum(down - error - self.slack * seen, 0, out=down)
        return np.where(up >= down, up, -down)

    def _run_length(self, limit: float, shift: float) -> float:
        """When one sum passes the limit the other is zero, so their rates of alarm add."""
        sides = (expected_exit(0, limit, 1, side - self.slack, resets=True)[0] for side in (shift, -shift))
        return 1 / sum(1 / steps for steps in sides)
