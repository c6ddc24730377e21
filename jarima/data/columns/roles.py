"""Which column is the id, the time, the target and the regressors."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from jarima.data.calendars.public_holidays import is_code
from jarima.data.columns.categories import Levels, indicator_names
from jarima.data.columns.profile import Profile, counts_rows, is_counter
from jarima.data.columns.stamp_parts import are_digit_dates, are_years, obvious_parts, part_named
from jarima.data.phrases import listed, option, quoted, setting
from jarima.errors import InputError

STANDARD = {"id": "unique_id", "time": "ds", "target": "y"}
_OBVIOUS = {
    "id": "id uid key series seriesid seriesname sku skuid item itemid product productid store storeid "
    "ticker symbol sensor sensorid name variable",
    "time": "date datetime timestamp time period timeperiod month week day quarter year hour t step datum "
    "fecha",
    "target": "value values target sales demand quantity qty units amount count observation obsvalue actual",
}
_TERM = re.compile(r"mean|drift|s?(ar|ma)\d+")

Columns = str | tuple[str, ...] | None  # a tuple has two or more


class Roles(NamedTuple):
    id: Columns  # None: one series
    time: Columns  # None: rows are consecutive steps
    target: str
    exog: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()  # all the targets, if they were given as a list
    levels: tuple[Levels, ...] = ()  # of each of `exog`; empty if all are numbers
    region: str | None = None  # the column of the codes of each series' holidays
    totals: tuple[tuple[str, ...], ...] | None = None  # the columns of each level of sums but the grand total
    groups: tuple[str, ...] = ()  # those of them that are not part of the id
    available: str | None = None  # the column that is 0 or false where nothing could be sold
    lead_time: str | None = None  # the column of each series' lead time
    static: tuple[str, ...] = ()  # the columns that describe a series
    past: tuple[str, ...] = ()  # those of `exog` that are known only up to the origin

    @property
    def known_ahead(self) -> tuple[str, ...]:
        """The regressors that have a future."""
        return tuple(name for name in self.exog if name not in self.past)

    @property
    def ids(self) -> tuple[str, ...]:
        return _each(self.id)

    @property
    def times(self) -> tuple[str, ...]:
        return _each(self.time)

    def levels_of(self, regressor: str) -> Levels:
        return self.levels[self.exog.index(regressor)] if self.levels else ()

    def indicators(self, regressor: str) -> tuple[str, ...]:
        """The columns of numbers that stand for it."""
        return indicator_names(regressor, self.levels_of(regressor))

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(column for name in self.exog for column in self.indicators(name))

    @property
    def targets(self) -> tuple[str, ...]:
        return self.variables or (self.target,)

    @property
    def keywords(self) -> dict[str, Any]:
        """As the verbs take them."""
        target = list(self.variables) or self.target
        return {"id": self.id, "time": self.time, "target": target, "exog": list(self.exog) or None}

    @property
    def names(self) -> list[str]:
        others = *self.exog, *self.groups, self.region, self.available, self.lead_time, *self.static
        return list(dict.fromkeys(filter(None, (*self.ids, *self.times, *self.targets, *others))))


class Wanted(NamedTuple):
    """The columns that the user named, or those of a fitted model, which a later file has to match."""

    id: str | Sequence[str] | None = None
    time: str | Sequence[str] | None = None
    target: str | Sequence[str] | None = None
    exog: Any = ()
    fitted: Roles | None = None
    future: bool = False
    holidays: str | None = None
    repeats: str | None = None
    totals: Any = None
    available: str | None = None
    lead_time: str | None = None
    static: Any = ()
    past_exog: Any = ()

    @property
    def has_further_columns(self) -> bool:
        """Whether it names any that only a long table can have."""
        return bool(self.available or len(self.static) or len(self.past_exog))

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Wanted:
        """From a verb's keywords or a command's flags."""
        given = {name: keywords.get(name) for name in cls._fields if name not in ("fitted", "future")}
        return cls(**{name: value for name, value in given.items() if value is not None})


def _each(columns: Columns) -> tuple[str, ...]:
    return () if columns is None else (columns,) if isinstance(columns, str) else columns


def as_columns(names: str | Sequence[str] | None) -> Columns:
    if names is None or isinstance(names, str):
        return names
    return tuple(names) if len(names) > 1 else next(iter(names), None)


def named_columns(given: Any, names: Sequence[str], role: str) -> tuple[str, ...]:
    """A name, a list of names, or names between commas, unless a column has that very name."""
    if not isinstance(given, list | tuple) and not hasattr(given, "get_loc"):
        given = [given] if find(str(given), names) else [part.strip() for part in str(given).split(",")]
    if not len(given):
        raise InputError(f"{option(role)} is an empty list. Name at least one column.")
    return tuple(require(str(name), names, f"for {option(role)}") for name in given)


def _plain(name: str) -> str:
    return re.sub(r"[\s_.\ufeff-]", "", unicodedata.normalize("NFC", name).casefold())


def find(name: str, names: Sequence[str]) -> str | None:
    """The column of that name, or the only one that differs from it just in case and spacing."""
    if name in names:
        return name
    alike = [other for other in names if _plain(other) == _plain(name)]
    return alike[0] if len(alike) == 1 else None


def require(name: str, names: Sequence[str], purpose: str) -> str:
    if (found := find(name, names)) is not None:
        return found
    close = get_close_matches(name, names, 1)
    raise InputError(
        f"There is no column {quoted(name)} {purpose}. The columns are {listed(names)}."
        + (f" Did you mean {quoted(close[0])}?" if close else "")
    )


def obvious(role: str, names: Sequence[str]) -> list[str]:
    """The columns whose names suggest the role."""
    standard = [name for name in names if _plain(name) == _plain(STANDARD[role])]
    if STANDARD[role] in standard:
        return [STANDARD[role]]
    return standard or [name for name in names if _plain(name) in _OBVIOUS[role].split()]


def choose_roles(names: Sequence[str], columns: Profile, wanted: Wanted) -> tuple[Roles, tuple[str, ...]]:
    """Check the columns that are named and find the rest, by name and then by their values."""
    target, available, lead_time = wanted.target, wanted.available, wanted.lead_time
    variables = _variables(target, names)
    given = {"id": wanted.id, "time": wanted.time}
    chosen = {role: named_columns(own, names, role) for role, own in given.items() if own is not None}
    if target is not None:
        chosen["target"] = variables[:1] or (require(str(target), names, f"for {option('target')}"),)
    static, past = (
        tuple(dict.fromkeys(named_columns(own, names, role))) if len(own) else ()
        for role, own in (("static", wanted.static), ("past_exog", wanted.past_exog))
    )
    check_not_a_term(past)
    regressors = _regressors(wanted.exog, names)
    regressors += tuple(name for name in past if name not in regressors)
    taken = [*(name for own in chosen.values() for name in own), *variables[1:], *regressors]
    if available is not None:
        taken.append(available := require(available, names, f"for {option('available')}"))
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise InputError(f"Column {quoted(twice[0])} is named twice. Give each column one role.")

    if lead_time is not None:
        taken.append(lead_time := require(lead_time, names, f"for {option('lead_time')}"))
    region = region_column(wanted.holidays, names)
    if region and not obvious("id", [region]):
        taken.append(region)

    guessed, levels = [], total_levels(wanted.totals, names)
    grouping = list(dict.fromkeys(name for level in levels or () for name in level))
    # Rows that are to be combined may well be the orders of one day, each with its time.
    ids = (chosen.get("id") or obvious("id", names)) if wanted.repeats in (None, "refuse") else None
    for role, guess in (("time", partial(guess_time, ids=ids)), ("id", _guess_id), ("target", _guess_target)):
        if role not in chosen:
            free = [
                name
                for name in names
                if name not in taken and (role == "id" or name not in (*grouping, *static))
            ]
            last_is_target = role != "target" and target is None and len(free) == 1
            chosen[role] = () if last_is_target else guess(free, columns)
            chosen[role] = chosen[role] or (tuple(grouping) if role == "id" else ())
            taken += chosen[role]
            if chosen[role] not in ((), (STANDARD[role],)):
                guessed.append(f"{' with '.join(map(quoted, chosen[role]))} as {role}")
    notes = [f"Using column {', '.join(guessed)}."] if guessed else []

    if not chosen["target"]:
        raise InputError(
            f"No column is clearly the one to forecast among {listed(names)}. "
            f"Call it 'y', or name it with {option('target')}."
        )
    if not chosen["time"]:
        if set(names) - {*taken, *grouping, *static}:
            raise InputError(
                f"No column is clearly the time among {listed(names)}. Call it 'ds', or name it with "
                f"{option('time')}. If the rows are simply consecutive, drop the columns that are not used."
            )
        notes.append("There is no time column, so rows are taken as consecutive steps from 0.")
    keys = as_columns(chosen["id"]), as_columns(chosen["time"])
    roles = Roles(
        *keys,
        chosen["target"][0],
        regressors,
        variables,
        region=region,
        available=available,
        lead_time=lead_time,
        static=static,
        past=past,
    )
    return with_levels(roles, levels), tuple(notes)


def total_levels(totals: Any, names: Sequence[str]) -> list[tuple[str, ...]] | None:
    """True, or an empty list, asks for the grand total alone."""
    if totals is None or totals is False:
        return None
    given = [] if totals is True else [totals] if isinstance(totals, str) else totals
    if not isinstance(given, list | tuple) or not all(isinstance(each, str | list | tuple) for each in given):
        raise InputError(
            f"{option('totals')} lists the columns of each level of sums, such as "
            f"[['state'], ['state', 'store']]; got {totals!r}."
        )
    return [tuple(dict.fromkeys(named_columns(level, names, "totals"))) for level in given if len(level)]


def with_levels(roles: Roles, levels: Sequence[tuple[str, ...]] | None) -> Roles:
    """A level that is named twice counts once, and one that sums nothing not at all."""
    if levels is None:
        return roles
    if roles.variables:
        raise InputError(f"{option('totals')} is for one target. Forecast each on its own.")
    distinct = {frozenset(level): level for level in levels}
    groups = tuple(dict.fromkeys(name for level in levels for name in level if name not in roles.ids))
    if clashes := set(groups) & {*roles.times, roles.target}:
        raise InputError(
            f"Column {quoted(min(clashes))} is named twice. {option('totals')} sums over series."
        )
    kept = tuple(level for columns, level in distinct.items() if not columns >= set(roles.ids))
    return roles._replace(totals=kept, groups=groups)


def region_column(holidays: str | None, names: Sequence[str]) -> str | None:
    """A code in capitals is a code, even in a table with a column for each country."""
    return None if holidays is None or is_code(holidays) else find(holidays, names)


def match_roles(fitted: Roles, names: Sequence[str], what: str, with_target: bool) -> Roles:
    """The columns of a later table that stand for those a model was fitted with."""

    def match(columns: Columns, role: str) -> Columns:
        own = _each(columns)
        if not all(find(name, names) for name in own) and (standard := find(STANDARD[role], names)):
            return standard
        return as_columns([require(name, names, f"in {what}") for name in own])

    # A future may lack the inputs that the model forecasts itself.
    given = (
        fitted.exog
        if with_target
        else [name for name in fitted.known_ahead if find(name, names)] or fitted.known_ahead
    )
    exog = tuple(require(name, names, f"in {what}") for name in given)
    variables = tuple(require(name, names, f"in {what}") for name in fitted.variables if with_target)
    target = str(match(fitted.target, "target")) if with_target else ""
    levels = tuple(map(fitted.levels_of, given))
    region = find(fitted.region, names) if fitted.region else None  # only new series need it
    groups = tuple(filter(None, (find(name, names) for name in fitted.groups if with_target)))
    keys = match(fitted.id, "id"), match(fitted.time, "time")
    # The ids' parts are read whole or not at all.
    is_whole = len(groups) == len(fitted.groups) and len(_each(keys[0])) == len(fitted.ids)
    roles = Roles(*keys, target, exog, variables, levels, region, fitted.totals, groups if is_whole else ())
    if all(find(name, names) for name in fitted.static):  # Only new series need them.
        roles = roles._replace(static=tuple(str(find(name, names)) for name in fitted.static))
    if fitted.lead_time and with_target:  # New rows without it leave the lead times as they are.
        roles = roles._replace(lead_time=find(fitted.lead_time, names))
    if fitted.available and with_target:
        return roles._replace(available=require(fitted.available, names, f"in {what}"))
    return roles


def lacks_id(fitted: Roles, names: Sequence[str]) -> bool:
    return fitted.id is None or not any(find(name, names) for name in (*fitted.ids, STANDARD["id"]))


def _variables(target: Any, names: Sequence[str]) -> tuple[str, ...]:
    if not isinstance(target, list | tuple) and not hasattr(target, "get_loc"):
        return ()
    if not len(target):
        raise InputError(f"{option('target')} is an empty list. Name at least one column.")
    return tuple(require(str(name), names, f"for {option('target')}") for name in target)


def _regressors(exog: str | Sequence[str] | None, names: Sequence[str]) -> tuple[str, ...]:
    given = [] if exog is None else [exog] if isinstance(exog, str | int) else exog
    if not isinstance(given, list | tuple) and not hasattr(given, "get_loc"):  # a pandas Index will do
        raise InputError("With a table, exog= is the name of a column or a list of names, not their values.")
    regressors = tuple(require(str(name), names, f"for {option('exog')}") for name in given)
    check_not_a_term(regressors)
    return regressors


def check_not_a_term(regressors: Sequence[str]) -> None:
    if clashes := [name for name in regressors if _TERM.fullmatch(name)]:
        raise InputError(f"The regressor {quoted(clashes[0])} has the name of a model term. Rename it.")


def _only(candidates: list[str], role: str) -> tuple[str, ...]:
    if len(candidates) > 1:
        raise InputError(
            f"Any of the columns {listed(candidates)} could be the {role}. Name one, as in "
            f"{setting(**{role: candidates[0]})}."
        )
    return tuple(candidates)


def guess_time(free: Sequence[str], columns: Profile, ids: Sequence[str] | None = ()) -> tuple[str, ...]:
    """A date takes a time of day that tells apart rows with the same `ids`, unless those are None."""
    named = obvious("time", free)
    if len(named) == 1 and _plain(named[0]) == "ds":
        return (named[0],)
    stamped = [name for name in named if columns.is_dated(name)]
    if not any(map(columns.varies, stamped)):
        stamped = [name for name in free[:50] if columns.is_dated(name)]
    dated = list(filter(columns.varies, stamped))
    dates = dated or [name for name in free if part_named(name) == "date"] or stamped  # Some are in digits.
    if len(dates) == 1 and ids is not None and len(parts := obvious_parts(free, columns, dates[0])) > 1:
        coarse = list(dict.fromkeys((*ids, dates[0])))
        if columns.ever(partial(_tell_apart, len(coarse)), *dict.fromkeys((*coarse, *parts))):
            return parts
    if not dated and (parts := obvious_parts(free, columns, None)):
        return parts
    if varying := dated or [name for name in named if columns.varies(name)]:
        return _only(varying, "time")
    found = [name for name in free[:50] if columns.always(_are_stamps_in_digits, name)]
    # One stamp is only the time where each row may be a series of its own.
    constant = named or stamped * bool(ids or (stamped and len(columns.top(free[0])) == 1))
    if not found and not (ids and constant):
        found = [name for name in free[:3] if columns.always(is_counter, name)]
    return tuple(found[:1]) or _only(constant, "time")


def _tell_apart(count: int, *columns: pl.Series) -> bool:
    """Whether the columns after the first so many do so for some rows."""
    return pl.DataFrame(columns).n_unique() > pl.DataFrame(columns[:count]).n_unique()


def _are_stamps_in_digits(column: pl.Series) -> bool:
    """Amounts near 2000 may fill a range too, but do not go through it a step at a time."""
    if are_years(column):
        moves = column.cast(pl.Float64, strict=False).drop_nulls().diff().abs()
        return column.n_unique() > 2 and (moves <= 1).sum() > 0.75 * moves.count()
    return are_digit_dates(column) and column.n_unique() > 2


def _guess_id(free: Sequence[str], columns: Profile) -> tuple[str, ...]:
    named = obvious("id", free)
    named = [name for name in named if not (_plain(name) == "id" and columns.always(counts_rows, name))]
    # Beside a shop and an item, an id that never repeats is that of the row.
    generic = [name for name in named if _plain(name) in ("id", "uid", "key") and len(named) > 1]
    unique = [name for name in generic if columns.always(lambda ids: ids.is_unique().all(), name)]
    return tuple([name for name in named if name not in unique] or named)


def _guess_target(free: Sequence[str], columns: Profile) -> tuple[str, ...]:
    if named := obvious("target", free) or (list(free) if len(free) == 1 else []):
        return _only(named, "target")
    numeric = [name for name in free if columns.is_numeric(name)]
    return _only([name for name in numeric if not columns.always(is_counter, name)] or numeric, "target")
