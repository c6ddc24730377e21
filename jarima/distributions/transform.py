"""Power transforms: log y for power 0, y^power / power above 0, and none for NaN.

Box and Cox subtract 1 / power as well, which would round away a series in tiny units.
"""

from typing import NamedTuple

import numpy as np

LEAST_HEADROOM = 2.0  # the inverse is exact up to at least this multiple of the largest value seen


class Transform(NamedTuple):
    """The transform of each member, as arrays (lanes,)."""

    power: np.ndarray  # NaN for none
    ceiling: np.ndarray  # above which the inverse is a straight line

    @property
    def is_identity(self) -> np.ndarray:
        return np.isnan(self.power)

    def forward(self, values: np.ndarray) -> np.ndarray:
        return forward(values, self.power)

    def backward(self, transformed: np.ndarray) -> np.ndarray:
        return backward(transformed, self.power, self.ceiling)


def forward(values: np.ndarray, power: np.ndarray) -> np.ndarray:
    if np.isnan(power).all():
        return values
    with np.errstate(all="ignore"):
        logs = np.log(values)
        powered = logs if not (power > 0).any() else np.where(power > 0, values**power / power, logs)
    return np.where(np.isnan(power), values, powered)


def log_slope(values: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The log of the transform's derivative, which puts a density back into the data's units."""
    with np.errstate(all="ignore"):
        return np.where(np.isnan(power), 0, (power - 1) * np.log(values))


def backward(transformed: np.ndarray, power: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """The inverse up to `ceiling`, and its tangent above, so that no forecast grows exponentially forever."""
    if np.isnan(power).all():
        return transformed
    with np.errstate(all="ignore"):
        knee = forward(ceiling, power)
        below = np.minimum(transformed, knee)
        curved = np.exp(below)
        if (power > 0).any():
            curved = np.where(power > 0, np.maximum(power * below, 0) ** (1 / power), curved)
        restored = curved + (transformed - below) * ceiling ** (1 - power)
    return np.where(np.isnan(power), transformed, restored)


def forward_with_slope(
    values: np.ndarray, power: np.ndarray, ceiling: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `backward`, and its derivative. At and below zero it is minus infinity."""
    result, slope = values.copy(), np.ones(values.shape)
    power, ceiling = (np.broadcast_to(array, values.shape).ravel() for array in (power, ceiling))
    at = np.flatnonzero(~np.isnan(power))
    y, power = values.take(at), power.take(at)
    with np.errstate(all="ignore"):
        below = np.minimum(y, ceiling.take(at))
        steepness = below ** (power - 1) if (power > 0).any() else 1 / below
        result.ravel()[at] = np.where(y > 0, forward(below, power) + (y - below) * steepness, -np.inf)
        slope.ravel()[at] = np.where(y > 0, steepness, 0)
    return result, slope
