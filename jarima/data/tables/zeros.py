"""`absent="zero"`: a step without a row sold nothing, up to the table's last stamp."""

from __future__ import annotations

import numpy as np

from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.panel import Panel
from jarima.data.phrases import setting


def lengths_up_to(last: int, calendar: Calendar, origins: Origins) -> np.ndarray:
    ends = np.full(origins.first.size, last)
    steps = calendar.steps(origins, ends)
    return steps + (calendar.ticks(origins, steps) <= ends)


def fill(panel: Panel, present: np.ndarray, earlier_exog: np.ndarray | None = None) -> None:
    """In place. An absent row takes the regressors of the row before, which may be `earlier_exog`."""
    panel.values[~present] = 0
    if not panel.exog.size:
        return
    filled = np.flatnonzero(panel.lengths)
    starts = panel.offsets[filled]
    if earlier_exog is not None:
        panel.exog[starts[~present[starts]]] = earlier_exog[filled[~present[starts]]]
    source = np.where(present, np.arange(present.size), 0)
    source[starts] = starts
    panel.exog[:] = panel.exog[np.maximum.accumulate(source)]


def note_on_absent_rows(
    values: np.ndarray, steps: int, calendar: Calendar, as_zeros: bool
) -> tuple[str, ...]:
    """`values` are those of the rows that are there."""
    if not (absent := steps - values.size):
        return ()
    note = f"Absent rows were taken as {'zeros' if as_zeros else 'gaps'}: {absent:,} of {steps:,} {calendar}."
    if not as_zeros and absent > values.size and not (values == 0).any():
        note += f" No value is ever zero. If an absent row means none, set {setting(absent='zero')}."
    return (note,)
