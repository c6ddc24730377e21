"""A transfer function with given coefficients, and the continuous system that it samples.

See Box, Jenkins and Reinsel, chapter 11.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.analysis.shared.options import finite_numbers
from jarima.data.tables.kinds import Flags, Values
from jarima.errors import InputError
from jarima.validation import limits
from jarima.validation.checks import whole_number

SAME_TIME_CONSTANT = 1e-5  # Time constants this close count as equal.


@dataclass(frozen=True, eq=False)
class TransferFunction:
    """(omega[0] + omega[1] B + ...) B^b / (1 - delta[0] B - ...), in the signs of `fit.coefficients()`.

    Box and Jenkins write omega0 - omega1 B, so their later omegas have the opposite sign. Coefficients with
    the shape (models, order) are a batch, and results then have the models on their first axis.

    Parameters
    ----------
    omega
        The coefficients of the numerator.
    delta
        Those of the denominator.
    b
        The delay, in whole steps.

    Examples
    --------
    >>> from jarima import analysis
    >>> lag = analysis.TransferFunction(omega=[2.0], delta=[0.5], b=1)
    >>> lag.step_response(3)
    array([0. , 2. , 3. , 3.5])
    >>> print(lag.gain)
    4.0
    """

    omega: Any
    delta: Any = ()
    b: Any = 0

    def __post_init__(self) -> None:
        omega, delta = finite_numbers("omega", self.omega, 2), finite_numbers("delta", self.delta, 2)
        b = np.asarray(self.b)
        if not omega.shape[-1] or b.dtype.kind not in "iu" or b.ndim > 1 or (b < 0).any():
            raise InputError(
                "A transfer function needs at least one omega, and a whole delay b of 0 or more."
            )
        try:
            models = np.broadcast_shapes(omega.shape[:-1], delta.shape[:-1], b.shape)
        except ValueError as error:
            raise InputError("omega, delta and b must be for the same number of models.") from error
        for name, value in (("omega", omega), ("delta", delta)):
            object.__setattr__(self, name, np.broadcast_to(value, (*models, value.shape[-1])))
        object.__setattr__(self, "b", np.broadcast_to(b, models))

    @classmethod
    def sampling(cls, time_constants: Any, gain: Any = 1.0, dead_time: Any = 0.0) -> TransferFunction:
        """The exact model of (1 + T1 D)(1 + T2 D) y = gain x(t - dead_time), with x held between samples.

        Parameters
        ----------
        time_constants
            One or two, in steps. An underdamped system has a complex pair.
        gain
            Where the response to a unit step settles.
        dead_time
            In steps, which need not be whole.
        """
        constants = np.atleast_1d(np.asarray(time_constants, complex))
        gain, dead_time = np.asarray(gain, float)[..., None], np.asarray(dead_time, float)[..., None]
        if constants.shape[-1] not in (1, 2) or not (constants.real > 0).all() or not (dead_time >= 0).all():
            raise InputError("Give one or two time constants above 0, and a dead time of 0 or more.")
        if abs(constants.sum(-1).imag).max() + abs(constants.prod(-1).imag).max() > 1e-9:
            raise InputError("Complex time constants must be a conjugate pair.")
        order, roots = constants.shape[-1], np.exp(-1 / constants)
        delta = np.stack([roots.sum(-1), -roots.prod(-1)][:order], -1).real
        gains = np.diff(
            gain * _continuous_step(constants, np.maximum(np.arange(order + 2) - dead_time % 1, 0))
        )
        omega = gains - sum(delta[..., j, None] * _delayed(gains, j + 1) for j in range(order))
        return cls(omega, delta, dead_time[..., 0].astype(int) + 1)

    @classmethod
    def matching(cls, impulse: Any, r: int, s: int, b: int) -> TransferFunction:
        """Starting values: the function of a given order that begins with given impulse responses.

        Parameters
        ----------
        impulse
            The responses from lag 0, at least up to lag b + s + r.
        r, s
            The orders of the denominator and of the numerator.
        b
            The delay.
        """
        v = finite_numbers("The impulse responses", impulse, 2)
        r, s, b = (
            whole_number(name, value, 0, limits.MAX_STATE)
            for name, value in zip("rsb", (r, s, b), strict=True)
        )
        if v.shape[-1] <= b + s + r:
            raise InputError(
                f"The order needs responses up to lag {b + s + r}; these end at {v.shape[-1] - 1}."
            )
        v = v[..., b : b + s + r + 1]
        earlier = np.stack([_delayed(v, j) for j in range(r + 1)], -1)[..., 1:]
        delta = np.linalg.pinv(earlier[..., s + 1 :, :]) @ v[..., s + 1 :, None]
        return cls((v - (earlier @ delta)[..., 0])[..., : s + 1], delta[..., 0], b)

    @property
    def gain(self) -> Values:
        """Where the step response settles, if the function is stable."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.omega.sum(-1) / (1 - self.delta.sum(-1))

    @property
    def is_stable(self) -> Flags:
        """Whether the response to a pulse dies away."""
        return (abs(self._inverse_roots()) < 1 - 1e-12).all(-1)

    def output(self, x: Any) -> np.ndarray:
        """The output for an input, starting from rest.

        Parameters
        ----------
        x
            The input, (time,) or (models, time).
        """
        x = finite_numbers("x", x, 2)
        since = np.arange(x.shape[-1]) - self.b[..., None]
        x, since = np.broadcast_arrays(x, since)
        late = np.where(since >= 0, np.take_along_axis(x, np.maximum(since, 0), -1), 0)
        y = np.sum([self.omega[..., j, None] * _delayed(late, j) for j in range(self.omega.shape[-1])], 0)
        for t in range(1, y.shape[-1]):
            past = y[..., t - 1 :: -1][..., : self.delta.shape[-1]]
            y[..., t] += (self.delta[..., : past.shape[-1]] * past).sum(-1)
        return y

    def impulse_response(self, lags: int = 20) -> np.ndarray:
        """The response to a unit pulse, from lag 0.

        Parameters
        ----------
        lags
            The last lag.
        """
        return self.output(np.arange(whole_number("lags", lags, 0, limits.MAX_HORIZON) + 1) == 0)

    def step_response(self, lags: int = 20) -> np.ndarray:
        """The response to a unit step, from lag 0.

        Parameters
        ----------
        lags
            The last lag.
        """
        return self.impulse_response(lags).cumsum(-1)

    def continuous(self) -> dict[str, Any]:
        """`time_constants, gain, dead_time` and `damping` of the system that `sampling` would turn into this.

        Damping is below 1 for a system that overshoots. Without such a system, all but the gain are NaN.
        """
        if self.delta.shape[-1] not in (1, 2):
            raise InputError(
                f"Only one or two deltas have a continuous form here; got {self.delta.shape[-1]}."
            )
        roots = self._inverse_roots()
        exists = self.is_stable & ((roots.imag != 0) | (roots.real > 0)).all(-1)
        with np.errstate(all="ignore"):
            constants = np.where(exists[..., None], -1 / np.log(roots), np.nan)
            # The first response shows how much of its step the dead time left.
            part, share = np.zeros((*exists.shape, 1)), (self.omega[..., 0] / self.gain)[..., None]
            for power in range(1, 53):
                part += 0.5**power * (_continuous_step(constants, part + 0.5**power) <= share)
            damping = (
                (constants.sum(-1) / (2 * np.sqrt(constants.prod(-1)))).real
                if constants.shape[-1] == 2
                else np.nan * self.gain
            )
        dead_time = np.where(exists, self.b - part[..., 0], np.nan)
        return {
            "time_constants": np.real_if_close(constants),
            "gain": self.gain,
            "dead_time": dead_time[()],
            "damping": damping,
        }

    def _inverse_roots(self) -> np.ndarray:
        order = self.delta.shape[-1]
        companion = np.eye(order, k=-1) + np.eye(order)[:, :1] * self.delta[..., None, :]
        return np.sort(np.linalg.eigvals(companion).astype(complex), -1)


def _delayed(x: np.ndarray, lag: int) -> np.ndarray:
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(lag, 0)])[..., : x.shape[-1]]


def _continuous_step(constants: np.ndarray, time: np.ndarray) -> np.ndarray:
    first, second = constants[..., :1], constants[..., -1:]
    if constants.shape[-1] == 1:
        return 1 - np.exp(-time / first).real
    equal, mean = abs(first - second) < SAME_TIME_CONSTANT * abs(first), (first + second) / 2
    apart = (first * np.exp(-time / first) - second * np.exp(-time / second)) / np.where(
        equal, 1, first - second
    )
    return 1 - np.where(equal, (1 + time / mean) * np.exp(-time / mean), apart).real
