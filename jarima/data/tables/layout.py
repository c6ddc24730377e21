"""Everything about the input that is not numbers, and the way back from arrays to tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.calendars.days import YEAR, month_of
from jarima.data.calendars.public_holidays import kind_of
from jarima.data.calendars.zones import DAY, to_wall
from jarima.data.panel import Cycles, OwnCycles, Panel
from jarima.data.tables.holidays import Holidays
from jarima.data.tables.interventions import Interventions
from jarima.data.tables.request import UNBOUNDED
from jarima.data.tables.totals import Totals
from jarima.errors import InputError

if TYPE_CHECKING:
    from jarima.data.columns.form import TableForm

_BLOCK_ROWS = 1 << 16
_MOST_STEPS_IN_WEEK = 168


class Labels(NamedTuple):
    """A text column as codes into a list, so that a million rows need no Python strings."""

    codes: np.ndarray
    names: list[str]


class StepColumn(NamedTuple):
    """A column of grid positions, to be shown as stamps."""

    steps: np.ndarray


class _TickColumn(NamedTuple):
    """Stamps that are already worked out."""

    ticks: np.ndarray


Column = np.ndarray | Labels | StepColumn


class NewRows(NamedTuple):
    """Later rows, split into those that extend their series and those that restate its history."""

    layout: Layout  # grown: old series keep their positions, and new ones follow
    panel: Panel  # a series for each of the grown layout, holding the steps after its old end
    seen_series: np.ndarray  # (seen,)
    seen_steps: np.ndarray  # (seen,)
    seen_values: np.ndarray  # (seen,)
    seen_exog: np.ndarray  # (seen, regressors)


@dataclass(frozen=True, eq=False)
class Layout:
    lengths: np.ndarray  # (series,) steps on each grid
    infinite: np.ndarray  # (series,) infinite values that became gaps
    blank: np.ndarray  # (series,) observations that became gaps for want of a regressor
    calendar: Calendar
    origins: Origins
    exog_names: tuple[str, ...] = ()
    season: int = 1
    longer_seasons: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()  # choices made for the user
    form: TableForm | None = None  # None for an array
    is_single: bool = False  # a 1-D array
    interventions: Interventions | None = None  # their names end `exog_names`
    holidays: Holidays | None = None  # their names come before those
    forecast_inputs: tuple[str, ...] = ()  # regressors that the model forecasts, so they need no future
    variables: tuple[str, ...] = ()  # as in `Panel`; `form` has one id for each system
    is_stacked: bool = False  # a 3-D array
    bounds: tuple[float, float] = UNBOUNDED  # of every forecast
    missing: tuple[float | str, ...] = ()  # values that stand for a gap
    blank_exog: str = "gap"  # or "zero"
    last_exog: np.ndarray | None = None  # (series, regressors) for absent rows, if those are zeros
    totals: Totals | None = None
    lead_times: np.ndarray | None = None  # (series,) from the column `Roles.lead_time`; NaN where it is blank
    static: np.ndarray | None = None  # as in `Panel`
    signs: tuple[tuple[str, int], ...] = ()  # regressors, each with the direction of its effect

    def __len__(self) -> int:
        return self.lengths.size

    @property
    def is_array(self) -> bool:
        return self.form is None

    @property
    def width(self) -> int:
        """The series that share an id."""
        return len(self.variables) or 1

    def of_variable(self, j: int = 0) -> Layout:
        """With one series for each id."""
        if not self.variables:
            return self
        own = slice(j, None, self.width)
        form = self.form and replace(self.form, roles=self.form.roles._replace(target=self.variables[j]))
        return replace(self.take(own), form=form, variables=())

    def take(self, series: np.ndarray | slice) -> Layout:
        """With the arrays of these series. The ids in `form` are left to the caller, and totals are lost."""
        return replace(
            self,
            lengths=self.lengths[series],
            infinite=self.infinite[series],
            blank=self.blank[series],
            origins=self.origins.take(series),
            totals=None,
            holidays=self.holidays and self.holidays.take(series),
            last_exog=None if self.last_exog is None else self.last_exog[series],
            lead_times=None if self.lead_times is None else self.lead_times[series],
            static=None if self.static is None else self.static[series],
        )

    def name(self, series: int) -> str:
        system, j = divmod(int(series), self.width)
        name = str(system if self.form is None else self.form.ids.keys[system])
        return f"{name}: {self.variables[j]}" if self.variables else name

    def shaped(self, array: np.ndarray) -> np.ndarray:
        """An array with the series first, given the leading axes of the array that went in."""
        if self.is_stacked:
            return array.reshape(-1, self.width, *array.shape[1:])
        return array[0] if self.is_single else array

    def stamp(self, series: int, step: int) -> str:
        tick = self.ticks(np.array([series]), np.array([step]))[0]
        return str(tick) if self.form is None else self.form.clock.text(tick)

    def ticks(self, series: np.ndarray, steps: np.ndarray) -> np.ndarray:
        furthest = float(steps.max(initial=0)) * self.calendar.duration
        if self.calendar.unit != "integer" and furthest > 200_000 * YEAR:
            raise InputError("The forecast would run past the last date there is. Shorten the horizon.")
        ticks = np.empty(series.size, np.int64)
        for start in range(0, series.size, _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            ticks[block] = self.calendar.ticks(self.origins.take(series[block]), steps[block])
        return ticks

    def days(self, series: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The local day of each step, counted from 1970."""
        zone = self.calendar.zone or (self.form.clock.zone if self.form else None)
        return to_wall(self.ticks(series, steps), zone) // DAY

    def panel(self, values: np.ndarray, offsets: np.ndarray, exog: np.ndarray) -> Panel:
        """The panel of the last steps of each series: all of them, or those that an update brought."""
        own = self._own_cycles()
        week = max(kind.week for kind in own.kinds) if own else _if_short(self.calendar.steps_in_week)
        names, seasons = self.exog_names, (self.season, self.longer_seasons)
        panel = Panel(
            values,
            offsets,
            exog,
            names,
            *seasons,
            self.variables,
            self._first_week(week),
            self.exog_kinds,
            own,
            self._first_month(),
            self.static,
        )
        starts = self.lengths - panel.lengths
        return panel.timed_from(np.arange(len(self)), starts) if own or starts.any() else panel

    def _own_cycles(self) -> OwnCycles | None:
        hours, table = self.calendar.hours, (self.season, self.longer_seasons)
        if hours is None or len(hours.weeks) == 1:
            return None
        are_given = table != hours.seasons()
        each = [
            Cycles(*(table if are_given else hours.seasons(rule)), _if_short(size))
            for rule, size in enumerate(hours.sizes.tolist())
        ]
        kinds = tuple(dict.fromkeys(each))
        return OwnCycles(kinds, np.array([kinds.index(kind) for kind in each])[self.origins.rule])

    @property
    def exog_kinds(self) -> tuple[str, ...]:
        made = tuple(map(kind_of, self.holidays.names if self.holidays else ()))
        made += ("intervention",) * len(self.interventions.each if self.interventions else ())
        kinds = {name: "category" for names in self.categories for name in names}
        kinds |= dict.fromkeys(self.form.roles.past if self.form else (), "past")
        kinds |= {name: "rising" if sign > 0 else "falling" for name, sign in self.signs}
        given = self.exog_names[: len(self.exog_names) - len(made)]
        return tuple(kinds.get(name, "number") for name in given) + made

    @property
    def categories(self) -> list[tuple[str, ...]]:
        """For each regressor that is a category, the names of its columns."""
        roles = self.form.roles if self.form else None
        return (
            [] if roles is None else [roles.indicators(name) for name in roles.exog if roles.levels_of(name)]
        )

    def _first_month(self) -> np.ndarray | None:
        is_monthly = (self.calendar.unit, self.calendar.step) == ("month", 1)
        return month_of(self.origins.first // DAY).astype(np.int32) if is_monthly else None

    def _first_week(self, width: int) -> np.ndarray | None:
        if self.form is None or not width:
            return None
        hours, key = self.calendar.hours, self.origins.first
        key = key // hours.slot * len(hours.weeks) + self.origins.rule if hours else key
        _, distinct, which = np.unique(key, return_index=True, return_inverse=True)
        ticks = self.ticks(distinct.repeat(width), np.tile(np.arange(width), distinct.size))
        wall = to_wall(ticks, self.calendar.zone or self.form.clock.zone).reshape(-1, width)
        if self.calendar.zone is None:  # Elapsed time keeps its first offset, so that its days are equal.
            wall = wall[:, :1] + ticks.reshape(-1, width) - ticks[::width, None]
        days = (wall // DAY).astype(np.int32)
        return np.broadcast_to(days, (len(self), width)) if distinct.size == 1 else days[which]

    def table(
        self,
        series: np.ndarray | None,
        columns: Mapping[str, Column | _TickColumn],
        steps: np.ndarray | None = None,
    ) -> Any:
        """A table of the input's kind: the ids, a system's `variable`, `ds` for `steps`, then `columns`.

        Rows that belong to no series, such as overall scores, have `series=None` and no `unique_id`.
        """
        owners = np.asarray([] if series is None else series, np.int64)
        if steps is not None:
            columns = {"ds": StepColumn(steps), **columns}
        systems = owners
        if self.variables and series is not None:
            systems, own = np.divmod(owners, self.width)
            columns = {"variable": Labels(own, list(self.variables)), **columns}
        if self.form is None:
            ids = {} if series is None else {"unique_id": systems}
            return ids | {name: _as_array(column) for name, column in columns.items()}
        sink = self.form.sink()
        built = {} if series is None else {"unique_id": sink.ids(self.form.ids, systems)}
        names = (*self.form.roles.ids, *self.form.roles.groups)
        for name, part in zip(names, self.form.ids.parts if built else (), strict=False):
            if name != "unique_id" or (len(self.form.roles.ids) > 1):
                built[f"{name}_id" if name in (*built, *columns) else name] = sink.ids(part, systems)
        for name, column in columns.items():
            if isinstance(column, StepColumn):
                built[name] = sink.stamps(self.form.clock, self.ticks(owners, np.asarray(column.steps)))
            elif isinstance(column, _TickColumn):
                built[name] = sink.stamps(self.form.clock, column.ticks)
            elif isinstance(column, Labels):
                built[name] = sink.text(list(column.names), np.asarray(column.codes))
            else:
                built[name] = sink.numbers(np.asarray(column))
        return sink.table(built)

    def grid(self, columns: Mapping[str, np.ndarray], first_steps: np.ndarray, cutoff: bool = False) -> Any:
        """(series, horizon) arrays that start at `first_steps`, as a long table, or as arrays for arrays.

        With `cutoff`, a column of that name has the step before the first.
        """
        horizon, first_steps = next(iter(columns.values())).shape[1], np.asarray(first_steps)
        if self.is_array:
            front = {"cutoff": (first_steps - 1)[:, None].repeat(horizon, 1)} if cutoff else {}
            return {name: self.shaped(values) for name, values in {**front, **columns}.items()}
        flat = {name: values.reshape(-1) for name, values in columns.items()}
        stamps = {"ds": _TickColumn(self._ticks_from(first_steps, horizon).reshape(-1))}
        if cutoff:
            stamps["cutoff"] = _TickColumn(self._ticks_from(first_steps - 1, 1).repeat(horizon))
        return self.table(np.repeat(np.arange(len(self)), horizon), {**stamps, **flat})

    def _ticks_from(self, first_steps: np.ndarray, horizon: int) -> np.ndarray:
        """(series, horizon). Neighbours often have the same stamps, which are then worked out once."""
        differs = np.ones(len(self), bool)
        differs[1:] = np.any([each[1:] != each[:-1] for each in (*self.origins, first_steps)], 0)
        leaders = np.flatnonzero(differs)
        ticks = self.ticks(leaders.repeat(horizon), (first_steps[leaders, None] + np.arange(horizon)).ravel())
        ticks = ticks.reshape(-1, horizon)
        return ticks if differs.all() else ticks.repeat(np.diff(leaders, append=len(self)), 0)


def _if_short(steps_in_week: int | None) -> int:
    return steps_in_week if steps_in_week and steps_in_week <= _MOST_STEPS_IN_WEEK else 0


def _as_array(column: Column | _TickColumn) -> np.ndarray:
    if isinstance(column, Labels):
        return np.array(column.names, dtype=object)[column.codes]
    return np.asarray(column[0] if isinstance(column, StepColumn | _TickColumn) else column)
