"""The seasonal shapes that the series of a pool lend each other, relative to the level.

A series without days is taken to end at the same step as the others.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jarima.families.drivers import design
from jarima.families.drivers.calendar import DriverCalendar
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members


@np.errstate(all="ignore")
def learnt(calendar: DriverCalendar, groups: Sequence[Members]) -> np.ndarray:
    """(frequencies,) from members that were fitted alone. A wave is a complex number, which a shift turns."""
    count, shapes = len(design.frequencies(calendar)), []
    for group in groups:
        if group.has(Capability.DRIVERS):
            family: Any = group.family
            gain = family.gain(group.state)
            cosines, sines = np.split(
                group.state.coefficients[: 2 * count] / np.where(gain > 0, gain, np.inf), 2
            )
            shapes.append((cosines + 1j * sines) * _turn(calendar, group.state.week))
    every, result = np.concatenate([np.zeros((count, 0)), *shapes], 1), np.zeros(count, complex)
    for block in np.unique(blocks := design.layout(calendar).block[:count]):
        own = every[blocks == block]
        if lenders := (own := own[:, own.any(0)]).shape[1]:
            belief = max(1 - own.var(1).sum() / lenders / (abs(own.mean(1)) ** 2).sum(), 0)
            result[blocks == block] = belief * own.mean(1) * (lenders > 1)
    return result


def lent(shapes: np.ndarray, calendar: DriverCalendar, week: np.ndarray) -> np.ndarray:
    """(waves, series) the coefficients for series whose next steps fall on this `week`."""
    own = shapes[:, None] / _turn(calendar, week)
    return np.concatenate([own.real, own.imag])


def next_step(calendar: DriverCalendar, week: np.ndarray) -> np.ndarray:
    """(series,) the number of the step after the last, counted from the first week of 1970."""
    if not calendar.week:
        return np.zeros(week.shape[1])
    return (week[0] // 7 + 1) * calendar.week - (week // 7 == week[0] // 7).sum(0)


def _turn(calendar: DriverCalendar, week: np.ndarray) -> np.ndarray:
    return np.exp(1j * design.frequencies(calendar)[:, None] * next_step(calendar, week))
