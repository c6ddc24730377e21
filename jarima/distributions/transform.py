"""Power transforms: log y for power 0, y^power / power above 0, and none for NaN.

Box and Cox subtract 1 / power as well, which would round away a series in tiny units.
"""

from typing import NamedTuple

import numpy as np

from jarima.engine.arrays import namespace, surely

LEAST_HEADROOM = 2.0  # the inverse is exact up to at least this multiple of the largest value seen


class Transform(NamedTuple):
    """The transform of each member, as arrays (lanes,)."""

    power: np.ndarray  # NaN for none
    ceiling: np.ndarray  # above which the inverse is a straight line

    @property
    def is_identity(self) -> np.ndarray:
        return namespace(self.power).isnan(self.power)

    def forward(self, values: np.ndarray) -> np.ndarray:
        return forward(values, self.power)

    def backward(self, transformed: np.ndarray) -> np.ndarray:
        return backward(transformed, self.power, self.ceiling)


def forward(values: np.ndarray, power: np.ndarray) -> np.ndarray:
    xp = namespace(values, power)
    if surely(xp.isnan(power)):
        return values
    with np.errstate(all="ignore"):
        logs = xp.log(values)
        powered = logs if surely(~(power > 0)) else xp.where(power > 0, values**power / power, logs)
    return xp.where(xp.isnan(power), values, powered)


def log_slope(values: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The log of the transform's derivative, which puts a density back into the data's units."""
    xp = namespace(values, power)
    with np.errstate(all="ignore"):
        return xp.where(xp.isnan(power), 0, (power - 1) * xp.log(values))


def backward(transformed: np.ndarray, power: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """The inverse up to `ceiling`, and its tangent above, so that no forecast grows exponentially forever."""
    xp = namespace(transformed, power)
    if surely(xp.isnan(power)):
        return transformed
    with np.errstate(all="ignore"):
        knee = forward(ceiling, power)
        below = xp.minimum(transformed, knee)
        curved = xp.exp(below)
        if not surely(~(power > 0)):
            curved = xp.where(power > 0, xp.maximum(power * below, 0) ** (1 / power), curved)
        restored = curved + (transformed - below) * ceiling ** (1 - power)
    return xp.where(xp.isnan(power), transformed, restored)


def forward_with_slope(
    values: np.ndarray, power: np.ndarray, ceiling: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `backward`, and its derivative. At and below zero it is minus infinity."""
    if (xp := namespace(values)) is not np:
        curved, steepness = _curved(values, power, ceiling)
        return xp.where(xp.isnan(power), values, curved), xp.where(xp.isnan(power), 1, steepness)
    result, slope = values.copy(), np.ones(values.shape)
    power, ceiling = (np.broadcast_to(array, values.shape).ravel() for array in (power, ceiling))
    at = np.flatnonzero(~np.isnan(power))
    result.ravel()[at], slope.ravel()[at] = _curved(values.take(at), power.take(at), ceiling.take(at))
    return result, slope


@np.errstate(all="ignore")
def _curved(y: np.ndarray, power: np.ndarray, ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    xp = namespace(y)
    below = xp.minimum(y, ceiling)
    steepness = 1 / below if surely(~(power > 0)) else below ** (power - 1)
    result = forward(below, power) + (y - below) * steepness
    return xp.where(y > 0, result, -np.inf), xp.where(y > 0, steepness, 0)
