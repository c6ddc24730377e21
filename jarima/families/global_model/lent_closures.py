"""The closures that most series like a given one have, so that a new product sells nothing in a shut shop."""

import numpy as np

from jarima.data.panel import Panel
from jarima.families.drivers import groups
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.lent_shapes import next_step
from jarima.families.drivers.state import ClosureRules


def learnt(sample: Panel, rules: ClosureRules, positions: np.ndarray, count: int) -> dict[str, np.ndarray]:
    """From the sample's own `rules`. `positions` are its groups, of which there are `count`."""
    calendar, has_switch, value = (
        DriverCalendar.of_panel(sample),
        rules.closed_switch > 0,
        rules.closing_value,
    )
    common = np.array(
        [np.median(own[has]) if has.any() else 0 for own, has in zip(value, has_switch, strict=True)]
    )
    # A series that never met the switch says nothing of it.
    met = np.logical_or.reduceat(
        (sample.exog == common) & ~np.isnan(sample.values)[:, None], sample.offsets[:-1]
    ).T
    switches = np.where(met, has_switch & (value == common[:, None]), np.nan)
    phases = 1.0 * (rules.closed_phase > 0) * _is_weekly(calendar)
    if _is_weekly(calendar):
        next_week = np.asarray(sample.week_from(np.arange(len(sample)), sample.lengths))
        phases = _turned(phases, -next_step(calendar, next_week.T))

    def shares(rows: np.ndarray) -> np.ndarray:
        tables = np.zeros((len(rows), count + 1))
        for row in np.flatnonzero((rows > 0).any(1)):
            tables[row] = groups.fitted(rows[row], np.zeros(len(sample)), positions, count).table
        return tables

    return {"switches": shares(switches), "values": common, "phases": shares(phases)}


def lent(
    arrays: dict[str, np.ndarray], calendar: DriverCalendar, positions: np.ndarray, week: np.ndarray
) -> list[np.ndarray]:
    """`closed_switch`, `closing_value` and `closed_phase` for series whose next steps fall on this `week`."""
    switches, phases = (groups.predicted(arrays[name], positions) > 0.5 for name in ("switches", "phases"))
    if _is_weekly(calendar) and len(phases) == calendar.week:
        phases = _turned(phases, next_step(calendar, week))
    else:
        phases = np.zeros((max(calendar.cycles, default=0), positions.shape[1]), bool)
    return [switches, np.broadcast_to(arrays["values"][:, None], switches.shape), phases]


def _is_weekly(calendar: DriverCalendar) -> bool:
    """Only dates tell that two series are at the same phase."""
    return calendar.week > 1 and calendar.week == max(calendar.cycles, default=0)


def _turned(phases: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.take_along_axis(phases, (np.arange(len(phases))[:, None] + steps.astype(int)) % len(phases), 0)
