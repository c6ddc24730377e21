"""How a partition follows the span of a night's new rows, which may all lie in other partitions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from jarima.data.calendars.clocks import ticks_of
from jarima.data.calendars.coarser import Rollup
from jarima.data.columns.form import TableForm
from jarima.data.columns.roles import match_roles
from jarima.data.columns.sources import TableSource
from jarima.data.panel import offsets_of
from jarima.data.tables import zeros
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.long import blank_panel
from jarima.data.tables.rolling_up import Rolled, rolled_on
from jarima.data.tables.rows import Rows, read_rows
from jarima.errors import InputError
from jarima.validation.limits import MAX_ABSENT_ROWS


def ends_of(table: pl.DataFrame, form: TableForm, missing: Sequence[float | str]) -> list[int]:
    """The ticks of the first and the last of some new rows, if there are any."""
    if table.is_empty():
        return []
    roles = match_roles(form.roles, table.columns, "the new rows", with_target=True)
    ticks = ticks_of(read_rows(TableSource(table), roles, missing, form.clock).stamps)
    return [int(ticks.min()), int(ticks.max())]


def beside_other_rows(layout: Layout, form: TableForm) -> NewRows:
    """A partition without new rows moves on with the others."""
    assert form.new_span is not None
    last = form.new_span[1]
    if form.rollup:
        rolled = _rolled_to(form.new_span, rollup_so_far(layout, form, form.rollup), layout, form)
        form, last = replace(form, rollup=rolled.rollup), rolled.last
    layout = replace(layout, form=form, notes=())
    return zeros_up_to(last, layout) if form.absent == "zero" else no_rows(layout)


def rollup_so_far(layout: Layout, form: TableForm, rollup: Rollup) -> Rollup:
    """The last period may have been left out as unfinished, although its rows lay in other partitions."""
    if form.new_span is None or rollup.unfinished is not None:
        return rollup
    alone = _rolled_to((rollup.last, rollup.last), rollup, layout, form)
    is_open = alone.last >= layout.ticks(np.arange(len(layout)), layout.lengths - 1).max()
    return replace(rollup, unfinished=alone.rollup.unfinished) if is_open else rollup


def _rolled_to(span: tuple[int, int], rollup: Rollup, layout: Layout, form: TableForm) -> Rolled:
    """How the periods stand after a table with these ends, of which one row at the last shows enough."""
    ids, stamps = form.ids.take(np.zeros(1, int)), pl.Series([span[1]])
    row = Rows(ids, np.arange(2), stamps, np.zeros(1), (), form.clock, ())
    return rolled_on(row, rollup, layout.calendar, form.repeats, True, span)


def zeros_up_to(last: int, layout: Layout) -> NewRows:
    lengths = np.maximum(zeros.lengths_up_to(last, layout.calendar, layout.origins), layout.lengths)
    if (added := lengths - layout.lengths).sum() > MAX_ABSENT_ROWS:
        raise InputError(
            f"The series need {added.max():,} {layout.calendar} of zeros to reach the last of the new rows. "
            "Correct that row's stamp."
        )
    rows = no_rows(replace(layout, lengths=lengths))
    panel = blank_panel(rows.layout, offsets_of(added))
    zeros.fill(panel, np.zeros(panel.values.size, bool), layout.last_exog)
    return rows._replace(panel=panel)


def no_rows(layout: Layout) -> NewRows:
    none, panel = np.empty(0, np.int64), blank_panel(layout, np.zeros(len(layout) + 1, np.int64))
    return NewRows(layout, panel, none, none, panel.values, panel.exog)
