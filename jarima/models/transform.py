"""Power transforms: log y for power 0, y^power / power above 0, and none for NaN.

Box and Cox subtract 1 / power as well, which would round away a series in tiny units.
"""

import numpy as np

LEAST_HEADROOM = 2.0  # the inverse is exact up to at least this multiple of the largest value seen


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


def onto(values: np.ndarray, power: np.ndarray, ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `backward` for flat arrays, and its derivative. Below zero it is minus infinity."""
    result, slope = values.copy(), np.ones_like(values)
    at = np.flatnonzero(~np.isnan(power))
    y, power = values[at], power[at]
    with np.errstate(all="ignore"):
        below = np.minimum(y, ceiling[at])
        steepness = below ** (power - 1) if (power > 0).any() else 1 / below
        result[at] = np.where(y > 0, forward(below, power) + (y - below) * steepness, -np.inf)
        slope[at] = np.where(y > 0, steepness, 0)
    return result, slope
