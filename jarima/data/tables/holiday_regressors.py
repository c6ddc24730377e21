"""Public holidays as regressors, which jarima continues into the future by itself."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarima.data.calendars import public_holidays
from jarima.data.calendars.days import LAST_DAYS_OF_WEEKS, WEEK, month_of, weekday_of
from jarima.data.calendars.zones import DAY
from jarima.data.panel import Panel, ranges
from jarima.data.phrases import listed, option, quoted
from jarima.data.tables.holidays import Holidays
from jarima.data.tables.layout import Layout
from jarima.errors import InputError
from jarima.validation.limits import MAX_HOLIDAY_COLUMNS


class Coverage(NamedTuple):
    """What the names of a table's holidays depend on."""

    codes: Sequence[str]
    first: int  # day
    last: int
    is_daily: bool

    @classmethod
    def of(cls, given: Holidays, layout: Layout) -> "Coverage":
        series = np.arange(len(layout))
        first, last = layout.days(series, 0 * series).min(), layout.days(series, layout.lengths).max()
        return cls(given.codes, int(first), int(last), _is_daily(layout))


def names_of(partitions: Sequence[Coverage]) -> tuple[str, ...]:
    """The holidays of the data's years, and of the year after them."""
    codes = {code for each in partitions for code in each.codes}
    years = years_of(min(each.first for each in partitions), max(each.last for each in partitions) + 366)
    ranked = {
        (mark.rank, mark.name)
        for code in filter(None, codes)
        for mark in public_holidays.marks(code, years, partitions[0].is_daily, {})
    }
    if len(ranked) > MAX_HOLIDAY_COLUMNS:  # Breaks and run-ups are the first to give way.
        ranked = {(rank, name) for rank, name in ranked if rank < 3}
    if len(ranked) > MAX_HOLIDAY_COLUMNS:
        raise InputError(
            f"The holidays of {len(codes)} regions make {len(ranked):,} regressors, and the limit is "
            f"{MAX_HOLIDAY_COLUMNS}. Forecast fewer regions at a time."
        )
    # Of columns that a short series cannot tell apart the first is kept, so the holidays themselves lead.
    return tuple(name for _, name in sorted(ranked))


def with_holidays(panel: Panel, layout: Layout, names: tuple[str, ...] = ()) -> tuple[Panel, Layout]:
    """Add the regressors of `layout.holidays`. Their `names` are given where partitions must agree."""
    given = layout.holidays
    if given is None:
        return panel, layout
    if layout.calendar.unit == "integer":
        raise InputError(f"{option('holidays')} needs dates, but time is in whole numbers. Give dates.")
    is_monthly = layout.calendar.unit == "month" and layout.calendar.step <= 3
    if layout.calendar.duration > 2 * WEEK and not is_monthly:
        raise InputError(
            f"{option('holidays')} is for steps of up to two weeks, months and quarters, but the data are in "
            f"{layout.calendar}. Leave it out, or give a holiday that moves as interventions."
        )
    names = (public_holidays.WORKING_DAYS,) if is_monthly else names or names_of([Coverage.of(given, layout)])
    if layout.calendar.duration >= DAY:
        names = tuple(name for name in names if name != public_holidays.WEEKDAY_OFF)
    if clashes := set(names) & set(layout.exog_names):
        raise InputError(f"{quoted(min(clashes))} names both a regressor and a holiday. Rename the column.")
    note = f"The holidays of {listed(filter(None, given.codes))} make {len(names)} regressors."
    if is_monthly:
        note = f"The working days of {listed(filter(None, given.codes))} are a regressor."
    return with_regressors(replace(given, names=names), panel, replace(layout, notes=(*layout.notes, note)))


def with_regressors(given: Holidays, panel: Panel, layout: Layout) -> tuple[Panel, Layout]:
    """`panel` holds the last steps of each of the layout's series."""
    columns = regressors(given, layout, layout.lengths - panel.lengths, panel.lengths)
    layout = replace(layout, exog_names=layout.exog_names + given.names, holidays=given)
    return layout.panel(panel.values, panel.offsets, np.column_stack([panel.exog, columns])), layout


def without_holidays(layout: Layout) -> Layout:
    """For a layout without interventions. The regions stay, so that new series can be given theirs."""
    if layout.holidays is None:
        return layout
    kept = layout.exog_names[: len(layout.exog_names) - len(layout.holidays.names)]
    return replace(layout, exog_names=kept, holidays=replace(layout.holidays, names=()))


def regressors(given: Holidays, layout: Layout, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """(rows, names) for so many steps of each series, from its step in `starts`."""
    series, steps = np.repeat(np.arange(len(layout)), lengths), ranges(starts, lengths)
    if not series.size:
        return np.zeros((0, len(given.names)))
    first, stop = days_covered(layout, series, steps)
    lowest, regions = int(first.min()), given.regions[series]
    result = np.zeros((series.size, len(given.names)))
    for region, code in enumerate(given.codes):
        if not (rows := np.flatnonzero(regions == region)).size:
            continue
        if code:
            public_holidays.warn_of_uncovered(code, years_of(first[rows].min(), stop[rows].max() - 1))
        if layout.calendar.unit == "month":
            so_far = np.pad(public_holidays.working_days(code, lowest, int(stop.max())).cumsum(), (1, 0))
            result[rows, 0] = so_far[stop[rows] - lowest] - so_far[first[rows] - lowest]
        elif code:
            table = _by_day(code, given, lowest, int(stop.max()), _is_daily(layout))
            so_far = np.pad(table.cumsum(0, dtype=np.int16), ((1, 0), (0, 0)))
            result[rows] = so_far[stop[rows] - lowest] != so_far[first[rows] - lowest]
    return result


def _is_daily(layout: Layout) -> bool:
    """Whether a step lies within one day."""
    return layout.calendar.unit == "weekday" or bool(layout.calendar.hours) or layout.calendar.duration <= DAY


def days_covered(layout: Layout, series: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first day of each step, and the day after its last."""
    days = layout.days(series, steps)
    if _is_daily(layout):
        return days, days + 1
    if layout.calendar.unit == "month":
        # A stamp late in its month ends its step, as that of a quarter may.
        months, size = month_of(days), layout.calendar.step
        months = months - (size - 1) * (layout.origins.rule[series] > 15)
        first, stop = (each.astype("M8[M]").astype("M8[D]").astype(int) for each in (months, months + size))
        return first, stop
    stop = layout.days(series, steps + 1)
    if layout.calendar.duration % WEEK:
        return days, stop
    back = np.isin(weekday_of(days), LAST_DAYS_OF_WEEKS) * (stop - days - 1)
    return days - back, stop - back


def _by_day(code: str, given: Holidays, first: int, stop: int, daily: bool) -> np.ndarray:
    """(days, names). A holiday that was founded after the fit counts as a one-off."""
    column = {name: k for k, name in enumerate(given.names)}
    table = np.zeros((stop - first, len(column)), np.int8)
    for day, name, rank in public_holidays.marks(code, years_of(first - 1, stop), daily, given.aliases):
        name = public_holidays.DAY_OFF if rank == 0 and name not in column else name
        if first <= day < stop and name in column:
            table[day - first, column[name]] = 1
    return table


def years_of(first: int, last: int) -> range:
    low, high = np.array([first, last], "M8[D]").astype("M8[Y]").view(np.int64) + 1970
    return range(max(low, 1), min(high, 9999) + 1)
