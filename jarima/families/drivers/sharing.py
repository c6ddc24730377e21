"""What the series of a pool lend each other: seasonal shapes and regressors' effects, relative to the level.

A series without days is taken to end at the same step as the others.
"""

from typing import cast

import numpy as np

from jarima.families.drivers import design
from jarima.families.drivers.calendar import FEWEST_CYCLES, Calendar
from jarima.families.drivers.family import DriverFamily
from jarima.protocol.members import Members


def priors(members: Members) -> np.ndarray:
    """(columns, members) the coefficients that each member is shrunk towards when it is fitted again."""
    family, state = cast(DriverFamily, members.family), members.state
    calendar, layout = family.calendar, design.layout(family.calendar)
    level, slope = family.typical(state)
    is_relative = level > 0
    gain = np.where(is_relative, level / slope, 0)
    result, waves = np.zeros(state["coefficients"].shape), 2 * len(design.frequencies(calendar))

    # A wave is a complex number, which a shift in time turns.
    turn = np.exp(1j * design.frequencies(calendar)[:, None] * _next_step(calendar, state["week"]))
    cosines, sines = np.split(state["coefficients"][:waves] / np.where(is_relative, gain, np.inf), 2)
    shapes = (cosines + 1j * sines) * turn
    for block in np.unique(layout.block[:waves]):
        rows = np.flatnonzero(layout.block[: waves // 2] == block)
        lends = is_relative & (members.statistics.observations >= layout.shortest[rows[0]] / FEWEST_CYCLES)
        lends &= shapes[rows].any(0)
        if lends.any():
            mean, variance = shapes[rows][:, lends].mean(1), shapes[rows][:, lends].var(1)
            belief = max(1 - variance.sum() / lends.sum() / (abs(mean) ** 2).sum(), 0)
            own = belief * mean[:, None] / turn[rows] * gain
            result[rows], result[rows + waves // 2] = own.real, own.imag

    effects = state["effects"] / np.where(is_relative & (state["effects"] != 0), gain, np.nan)
    for row, scale, each in zip(np.flatnonzero(layout.is_line), state["input_scale"], effects, strict=False):
        if len(each := each[np.isfinite(each)]) and (squares := np.mean(each**2)):
            # Effects that differ widely, as those of prices of different sizes do, say little of another.
            result[row] = np.median(each) * each.mean() ** 2 / squares * gain * scale
    return result


def _next_step(calendar: Calendar, week: np.ndarray) -> np.ndarray:
    """(members,) the number of the step after the last, counted from the first week of 1970."""
    if not calendar.week:
        return np.zeros(week.shape[1])
    return (week[0] // 7 + 1) * calendar.week - (week // 7 == week[0] // 7).sum(0)
