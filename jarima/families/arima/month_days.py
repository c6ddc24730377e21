"""What a monthly total owes to its month's weekdays and length, in NumPy or JAX.

Only the part that differs from year to year is taken out, since the season holds the rest. An effect that
the series does not plainly show is zero, as it should be for a price or a stock.
"""

from typing import Any

import numpy as np

from jarima.engine.arrays import namespace
from jarima.protocol.series import Series

LEAST_LOGLIK_GAIN = 6.0  # the gain in log-likelihood that an effect needs
FEWEST_DEGREES = 12  # of freedom, beyond the months' own means
MEAN_LENGTH = 365.2425 / 12

_STARTS = np.arange("1970-01", "2370-02", dtype="M8[M]").astype("M8[D]")  # The calendar repeats in 400 years.
_LENGTHS = np.diff(_STARTS).astype(float)
_USUAL_LENGTHS = _LENGTHS.reshape(-1, 12).mean(0)
_WEEKDAYS = np.busday_count(_STARTS[:-1], _STARTS[1:]) - 5 / 7 * _LENGTHS
_LEAP_DAYS = _LENGTHS - np.tile(_USUAL_LENGTHS, len(_LENGTHS) // 12)
# The projection on the third and higher harmonics of the year, of which a smooth season has little.
_JAGGED = (
    np.cos(np.pi / 6 * np.subtract.outer(range(12), range(12))[..., None] * np.arange(3, 10)).sum(2) / 12
)
_JAGGED_DEGREES = 7


def effect(first_month: Any, coefficients: Any, time: Any) -> Any:
    """At these steps, which count from 1. `coefficients` are those of a weekday and of a leap day."""
    weekdays, leap_days = _columns(first_month, time)
    return coefficients[0] * weekdays + coefficients[1] * leap_days


def estimated(series: Series) -> Any:
    """(2, lanes) by least squares on the changes, for values that are already transformed.

    A leap day is too rare to measure, so it is either worth a usual day or nothing. The other months'
    lengths speak to that too.
    """
    xp, time = namespace(series.values), np.arange(1, len(series.values) + 1)[:, None]
    is_change = series.observed[1:] & series.observed[:-1]
    size = xp.where(series.observed, abs(series.values), 0).sum(0) / xp.maximum(series.observed.sum(0), 1)
    size = xp.where(size > 0, size, 1)
    count = xp.maximum(_by_phase(1.0 * is_change).sum(0), 1)

    def parts(column: Any) -> tuple[Any, Any]:
        """The changes less their mean at each phase, and those means."""
        changes = _by_phase(xp.where(is_change, column[1:] - column[:-1], 0))
        means = changes.sum(0) / count
        return ((changes - means) * _by_phase(is_change)).reshape(-1, len(size)), means

    def without(x: tuple[Any, Any], other: tuple[Any, Any], slope: Any) -> tuple[Any, Any]:
        return x[0] - slope * other[0], x[1] - slope * other[1]

    def slope(x: tuple[Any, Any], on: tuple[Any, Any]) -> Any:
        return _products(x[0], on[0]) / (_products(on[0], on[0]) + 1e-9)

    weekdays, leap_days = _columns(series.first_month, time)
    lengths = leap_days + xp.asarray(_USUAL_LENGTHS)[(series.first_month + time - 1) % 12]
    y, weekday, length = parts(series.values / size), parts(weekdays), parts(lengths)
    # The user's own regressors come first, since one of them may be the working days.
    given = [parts(series.exog[:, j]) for j in range(series.exog.shape[1])]
    while given:
        (within, means), *given = given
        unit = abs(within).max(0) + 1e-9 * abs(means).max(0) + 1e-100
        column = within / unit, means / unit
        y, weekday, length, *given = (
            without(x, column, slope(x, column)) for x in (y, weekday, length, *given)
        )
    degrees = is_change.sum(0) - 13 - series.exog.shape[1]

    def gain(before: Any, after: Any, degrees: Any) -> Any:
        return degrees / 2 * xp.log((_products(before, before) + 1e-20) / (_products(after, after) + 1e-20))

    per_weekday = slope(y, weekday)
    per_weekday *= gain(y[0], without(y, weekday, per_weekday)[0], degrees) > LEAST_LOGLIK_GAIN
    y = without(y, weekday, per_weekday)
    # A day adds the same share to the total under any transform.
    per_day = xp.where(series.power == 0, 1 / size, xp.where(xp.isnan(series.power), 1, series.power))
    per_day = per_day / MEAN_LENGTH
    left = without(y, length, per_day)
    jagged = gain(_JAGGED @ y[1], _JAGGED @ left[1], _JAGGED_DEGREES)
    per_day *= gain(y[0], left[0], degrees) + xp.maximum(jagged, 0) > LEAST_LOGLIK_GAIN
    return xp.stack([per_weekday, per_day]) * size * (degrees >= FEWEST_DEGREES)


def _columns(first_month: Any, time: Any) -> tuple[Any, Any]:
    xp, month = namespace(first_month, time), (first_month + time - 1).astype(int) % len(_LENGTHS)
    return xp.asarray(_WEEKDAYS)[month], xp.asarray(_LEAP_DAYS)[month]


def _by_phase(rows: Any) -> Any:
    """(years, 12, lanes)."""
    return namespace(rows).pad(rows, ((0, -len(rows) % 12), (0, 0))).reshape(-1, 12, rows.shape[1])


def _products(x: Any, y: Any) -> Any:
    return namespace(x, y).einsum("tl,tl->l", x, y)
