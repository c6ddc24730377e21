"""What to tell someone whose table has several rows for one series and stamp."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import polars as pl

from jarima.data.columns.roles import Roles, obvious
from jarima.data.columns.stamp_parts import obvious_parts
from jarima.data.phrases import listed, setting
from jarima.data.text.dates import looks_dated
from jarima.errors import InputError

_MOST_COLUMNS = 40


class RepeatedRows(InputError):
    """Its arguments are the problem and a remedy. Whoever has more of the columns may find a better one."""

    def __str__(self) -> str:
        return " ".join(self.args)

    def explained(
        self, names: Sequence[str], column: Callable[[str], pl.Series], roles: Roles
    ) -> RepeatedRows:
        return RepeatedRows(self.args[0], _remedy(names, column, roles))


def _remedy(names: Sequence[str], column: Callable[[str], pl.Series], roles: Roles) -> str:
    unused = [name for name in names if name not in roles.names or name in roles.groups][:_MOST_COLUMNS]
    columns = map(column, (*roles.ids, *roles.times, *unused))
    table = pl.DataFrame([each for each in columns if not each.dtype.is_nested() and each.dtype != pl.Object])
    table = table.drop_nulls(roles.times)
    unused = [name for name in unused if name in table and not table[name].has_nulls()]

    def repeats(ids: Sequence[str], times: Sequence[str]) -> int:
        return len(table) - table.select(*ids, *times).n_unique()

    ids, times = list(roles.ids), list(roles.times)
    before = repeats(ids, times)
    dated = [name for name in (*times, *unused) if looks_dated(table[name])]
    finer = [obvious_parts([*times, *unused], table.get_column, date) for date in (*dated[:1], None)]
    if not set(times) & set(dated):
        finer += [(name,) for name in dated]
    times = min([times, *map(list, filter(None, finer))], key=lambda each: repeats(ids, each))

    labels = [name for name in unused if name not in (*times, *dated) and not _are_amounts(table[name])]
    while repeats(ids, times):
        # A column with a value for nearly every row, such as an order's number, makes no series.
        sizes = {name: table.select(*ids, name).n_unique() for name in labels if name not in ids}
        ranked = [(repeats([*ids, name], times), n, name) for name, n in sizes.items() if 2 * n <= len(table)]
        if not ranked or min(ranked)[0] == repeats(ids, times):
            break
        ids.append(min(ranked)[2])

    left = repeats(ids, times)
    if left == before or (2 * left > before and not obvious("id", ids[len(roles.ids) :])):
        return f"Remove the repeats, or add them up with {setting(repeats='sum')}; 'mean' averages them."
    changes = {"id": ids * (ids != list(roles.ids)), "time": times * (times != list(roles.times))}
    flags = {role: own if len(own) > 1 else own[0] for role, own in changes.items() if own}
    added = listed(name for name in (*ids, *times) if name in unused)
    if left:
        return (
            f"With {added}, only {left:,} remain. Remove those, or to add them up, set "
            f"{setting(**flags, repeats='sum')}."
        )
    return f"They differ in {added}, so set {setting(**flags)}."


def _are_amounts(column: pl.Series) -> bool:
    if not (column.dtype == pl.String or column.dtype.is_float()):
        return False
    return bool((column.head(1000).cast(pl.Float64, strict=False) % 1 > 0).any())
