"""The ids of the totals, and their places among the series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from jarima.data.columns.form import TableForm
from jarima.data.columns.ids import Ids, as_text, joined_text, positions_in
from jarima.data.columns.roles import Roles
from jarima.data.phrases import quoted
from jarima.data.tables.totals import Hierarchy
from jarima.errors import InputError

GRAND_TOTAL = "total"


def level_names(roles: Roles) -> tuple[str, ...]:
    return (GRAND_TOTAL, *map("/".join, (*(roles.totals or ()), roles.ids)))


def arranged(form: TableForm, earlier: Ids | None) -> tuple[Ids, Hierarchy]:
    """`form` is that of the parts. Earlier series keep their places; new totals follow, then new parts."""
    roles, count = form.roles, len(form.ids.keys)
    columns = (*roles.ids, *roles.groups)
    own = form.ids.parts if len(roles.ids) > 1 else (replace(form.ids, parts=()), *form.ids.parts)
    by_name, groups = dict(zip(columns, own, strict=True)), ((), *(roles.totals or ()))
    keys = [
        joined_text(f"{name}=" + as_text(by_name[name].keys) for name in group)
        if group
        else pl.repeat(GRAND_TOTAL, count, eager=True)
        for group in groups
    ]
    texts = form.ids.texts()
    known = earlier.keys if earlier else texts.clear()
    distinct = [each.unique().sort() for each in keys]
    if len(clashes := texts.filter(texts.is_in(pl.concat(distinct).implode()))):
        raise InputError(
            f"The table has a series {quoted(clashes[0])}, which is the name of one of its totals. "
            "If it is a sum of the others, drop its rows; otherwise rename it."
        )
    every = pl.concat([known, *distinct, texts]).unique(maintain_order=True)
    parts, parents = positions_in(every, texts), np.stack([positions_in(every, each) for each in keys])

    example, level = np.empty(len(every), np.int64), np.full(len(every), len(groups))
    example[parts], example[parents] = np.arange(count), np.arange(count)
    level[parents] = np.arange(len(groups))[:, None]

    def with_nulls(name: str) -> Ids:
        is_kept = np.array([*(name in group for group in groups), True])[level]
        return by_name[name].take(pl.Series(example).set(pl.Series(~is_kept), None))

    ids = Ids(every, "string" if form.backend == "pyarrow" else None, parts=tuple(map(with_nulls, columns)))
    return ids, Hierarchy(parts, parents)


def form_of_parts(form: TableForm, parts: np.ndarray) -> TableForm:
    ids = form.ids.take(parts)
    if len(form.roles.ids) == 1:
        ids = replace(ids.parts[0], parts=ids.parts[1:])
    return replace(form, ids=ids)
