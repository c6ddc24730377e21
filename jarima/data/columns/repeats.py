"""What to tell someone whose table has several rows for one series and stamp."""

import re
from collections.abc import Callable, Sequence
from typing import Any, Self

import polars as pl

from jarima.data.columns.profile import Profile, as_words
from jarima.data.columns.roles import Roles, obvious
from jarima.data.columns.stamp_parts import obvious_parts
from jarima.data.phrases import listed, option, setting
from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import looks_numeric
from jarima.errors import InputError

_SIZE = "\0size"


class RepeatedRows(InputError):
    """Its arguments are the problem and a remedy. Whoever has more of the columns may find a better one."""

    def __str__(self) -> str:
        return " ".join(self.args)

    def explained(self, names: Sequence[str], column: Callable[[str], pl.Series], roles: Roles) -> Self:
        unused = [name for name in names if name not in roles.names or name in roles.groups]
        columns = map(as_words, map(column, (*roles.ids, *roles.times, *unused)))
        table = pl.DataFrame([c for c in columns if not c.dtype.is_nested() and c.dtype != pl.Object])
        return type(self)(self.args[0], self.remedy(table.drop_nulls(roles.times), roles))

    def remedy(self, table: pl.DataFrame, roles: Roles) -> str:
        ids, times = list(roles.ids), _finest_time(table, roles)
        if len(table) > 2 and times and table.select(times).n_unique() == 1:
            return f"The time never varies. Name another with {option('time')}, or ids with {option('id')}."
        ids += labels(table, ids, times, times)
        changes = {"id": ids * (ids != list(roles.ids)), "time": times * (times != list(roles.times))}
        added = [name for name in (*ids, *times) if name not in (*roles.ids, *roles.times)]
        sizes = table.group_by(*ids, *times).agg(pl.len().alias(_SIZE))
        if (left := len(table) - len(sizes)) and len(times) > 1:
            changes["time"] = times  # With `repeats`, a time of day would not be looked for.
        flags = {role: own if len(own) > 1 else own[0] for role, own in changes.items() if own}
        if added and (not left or any(table[name].has_nulls() for name in added)):
            return ids_remedy(table, added, flags)
        start = f"With {listed(added)}, {left:,} remain. Remove those" if added else "Remove the repeats"
        if left and _are_unlike(sizes, ids):
            return (
                f"{start}, or add what tells them apart: they come alike at every stamp of their series, as "
                f"different measures do. To forecast just the others, set {setting(**flags, repeats='gap')}."
            )
        return f"{start}, or add them up with {setting(**flags, repeats='sum')}; 'mean' averages them."


def ids_remedy(table: pl.DataFrame, added: Sequence[str], flags: dict[str, Any]) -> str:
    if blank := [name for name in added if table[name].has_nulls()]:
        return f"Fill the blanks of {listed(blank)}, in which they differ, and set {setting(**flags)}."
    return f"They differ in {listed(added)}, so set {setting(**flags)}."


def labels(table: pl.DataFrame, ids: list[str], times: list[str], within: list[str]) -> list[str]:
    """The columns that would make series of rows with the same `ids` and `within`."""
    stamps, found = table.select(times).n_unique(), {}
    for name in (name for name in table.columns if name not in (*ids, *times)):
        count, is_numeric = table[name].n_unique(), looks_numeric(table[name])
        # An amount has too many values for each to last, and an order's number has only one stamp.
        is_amount = is_numeric and (count * stamps > 4 * len(table) or obvious("target", [name]))
        is_code = obvious("id", [name]) or re.search(r"(?i)(id|no|nr|nbr|num|number|code|key)$", name)
        if count > 1 and (is_code or not is_amount) and table.select(name, *times).n_unique() > 1.2 * count:
            found[name] = table[name].has_nulls(), not obvious("id", [name]), is_numeric, count
    return fewest(table, sorted(found, key=found.__getitem__), [*ids, *within])


def fewest(table: pl.DataFrame, names: list[str], given: list[str]) -> list[str]:
    """Of `names`, the best first, those that it takes beside `given` to tell apart as many rows as all do."""

    def distinct(some: list[str]) -> int:
        return table.select(*given, *some).n_unique() if given or some else 1

    most = distinct(names)
    for name in names[::-1]:
        names = others if distinct(others := [each for each in names if each != name]) == most else names
    return [name for name in table.columns if name in names]


def _finest_time(table: pl.DataFrame, roles: Roles) -> list[str]:
    names, times = [name for name in table.columns if name not in roles.ids], list(roles.times)
    dated = [name for name in names if looks_dated(table[name]) and table[name].n_unique() > 1]
    finer = [obvious_parts(names, Profile(table.get_column, table.get_column), d) for d in (*dated[:1], None)]
    finer += [] if set(times) & set(dated) else [(name,) for name in dated]
    filled = [list(each) for each in finer if each and not any(table[name].has_nulls() for name in each)]
    return max([times, *filled], key=lambda each: table.select(*roles.ids, *each).n_unique())


def _are_unlike(sizes: pl.DataFrame, ids: list[str]) -> bool:
    """Whether some series has no repeats, while each of the others has as many at every stamp."""
    each = sizes.group_by(ids or pl.lit(0)).agg(pl.col(_SIZE))[_SIZE].list
    return bool(((each.min() == each.max()) & (each.len() > 2)).all() and (each.max() == 1).any())
