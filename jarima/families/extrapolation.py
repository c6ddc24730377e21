"""How far a regressor's effect is trusted beyond the values that a fit has seen, in NumPy or JAX.

Distances are in widths of the past range, so they depend on neither the regressor's units nor its origin.
"""

from typing import Any

from jarima.engine.arrays import namespace

ROUNDING = 1e-6  # of a column's size; a few steps of float32 arithmetic leave differences this large
EXTRAPOLATED_WIDTHS = 0.5  # widths for which an effect goes on beyond the range
FAR = 5.0  # widths from which the past's variation is too slight to say anything, and that extension fades


def varies(low: Any, high: Any) -> Any:
    """Whether a column with this range varied by more than rounding."""
    return high - low > ROUNDING * namespace(low).maximum(abs(low), abs(high))


def distance(x: Any, low: Any, high: Any) -> Any:
    """How far `x` lies outside the range. It is zero where `x` is NaN, or the range has no width."""
    xp = namespace(x, low)
    outside = xp.fmax(xp.maximum(x - high, low - x), 0)
    return xp.where(high > low, outside / xp.where(high > low, high - low, 1), 0)


def bounded(x: Any, low: Any, high: Any) -> Any:
    """The values whose effect stands in for that of `x`."""
    xp, away = namespace(x, low), distance(x, low, high)
    extension = EXTRAPOLATED_WIDTHS * FAR / xp.maximum(away, FAR) * (high - low)
    return xp.where(away > EXTRAPOLATED_WIDTHS, xp.clip(x, low - extension, high + extension), x)


def signed_limits(low: Any, high: Any) -> tuple[Any, Any]:
    """For a regressor whose sign is given. Its effect stops at them, since one that faded would turn back."""
    xp = namespace(low)
    reach = EXTRAPOLATED_WIDTHS * xp.maximum(
        high - low, xp.where(high != 0, abs(high), 1 / EXTRAPOLATED_WIDTHS)
    )
    return low - reach, high + reach


def widened(variance: Any, away: Any, effects: Any) -> Any:
    """What is not extrapolated is uncertain, by up to the effect of one width and the usual error.

    `away` is the `distance`, and `effects` are those of one width. Both have the regressors on axis 1.
    """
    doubt = namespace(away).clip(away - EXTRAPOLATED_WIDTHS, 0, 1)
    return variance + (doubt**2 * (effects**2 + variance[:, None])).sum(1)
