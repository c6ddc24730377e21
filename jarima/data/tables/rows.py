"""A table's rows, grouped by series and ascending in time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from jarima.data.calendars.clocks import Clock, read_stamps, ticks_of
from jarima.data.calendars.frequency import Frequency
from jarima.data.calendars.weeks import NUMBERINGS
from jarima.data.columns.categories import indicators
from jarima.data.columns.ids import Ids, positions_in
from jarima.data.columns.repeats import RepeatedRows
from jarima.data.columns.roles import Roles
from jarima.data.columns.sources import Source
from jarima.data.columns.stamps import filled_rows, read_times
from jarima.data.panel import offsets_of, ranges
from jarima.data.phrases import option, quoted
from jarima.data.tables.cleaning import without_codes
from jarima.data.text.numbers import notes_on_cells, to_numbers, without_words
from jarima.errors import InputError

BLOCK_ROWS = 1 << 16  # keeps temporaries in the cache, and their memory independent of the table's size


@dataclass(frozen=True)
class Rows:
    ids: Ids  # in the order of the groups, which need not be sorted
    offsets: np.ndarray  # (series + 1,)
    stamps: pl.Series  # (rows,)
    values: np.ndarray  # (rows,)
    exog: np.ndarray  # (rows, regressors)
    clock: Clock
    notes: tuple[str, ...]
    regions: pl.Series | None = None  # (series,) from the column `Roles.region`
    may_repeat: bool = False  # whether a series may have several rows with one stamp

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    def blocks(self) -> Iterator[tuple[slice, slice]]:
        """Slices of series, and of their rows, that cover the table."""
        marks = np.searchsorted(self.offsets, np.arange(0, self.offsets[-1], BLOCK_ROWS))
        edges = np.unique(np.append(marks, self.offsets.size - 1)).tolist()
        for start, stop in pairwise(edges):
            yield slice(start, stop), slice(int(self.offsets[start]), int(self.offsets[stop]))

    def ticks(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ticks of some series end to end, and their offsets."""
        counts = self.offsets[series + 1] - self.offsets[series]
        return ticks_of(self.stamps.gather(ranges(self.offsets[series], counts))), offsets_of(counts)

    def where(self, kept: np.ndarray) -> Rows:
        """These rows, and the series that have any of them."""
        counts = np.add.reduceat(kept, self.offsets[:-1], dtype=np.int64)
        series = np.flatnonzero(counts)
        return replace(
            self,
            ids=self.ids.take(series),
            offsets=offsets_of(counts[series]),
            stamps=self.stamps.filter(kept),
            values=self.values[kept],
            exog=self.exog[kept],
            regions=None if self.regions is None else self.regions.gather(series),
        )

    def name(self, series: int) -> str:
        return f"series {quoted(self.ids.keys[int(series)])}"

    def series_of(self, row: int) -> int:
        return int(np.searchsorted(self.offsets, row, side="right")) - 1

    def stamp(self, row: int) -> str:
        return self.clock.text(ticks_of(self.stamps.slice(int(row), 1))[0])


def read_rows(
    source: Source,
    roles: Roles,
    missing: Sequence[float | str],
    known: Clock | None = None,
    freq: Frequency = None,
) -> Rows:
    """Read the columns of `roles`. Without a time column, each series' rows count from 0."""
    source.keep(roles.names)
    size = len(source.frame)
    if size == 0:
        raise InputError("The table has no rows. Give at least one observation.")
    numbers, notes = _numbers(source, roles, missing)
    regions = source.column(roles.region).cast(pl.String) if roles.region else None
    only_id = Ids(pl.Series(["+".join(roles.targets)]))
    labels, ids_of = (
        source.labels(roles.ids) if roles.id else (pl.zeros(size, pl.Int8, eager=True), only_id.take)
    )

    groups = [source.labels((name,)) for name in roles.groups]
    times = read_times(source, roles.times, known, freq) if roles.time else None
    stamps, clock, kept = None, Clock(), None
    if times is not None:
        stamps, clock, kept, notes = times.stamps, times.clock, times.wanted, notes + times.notes
    if kept is not None and not (known or freq):
        _check_none_is_lost(labels, kept, ids_of)
    values = numbers[0] if kept is None else numbers[0].set(~kept, None)
    if (kept := filled_rows([labels], [] if stamps is None else [stamps], values)) is not None:
        labels, numbers = labels.filter(kept), [column.filter(kept) for column in numbers]
        groups = [(column.filter(kept), decode) for column, decode in groups]
        stamps, regions = (None if column is None else column.filter(kept) for column in (stamps, regions))
    if stamps is None:
        stamps = labels.to_frame("id").select(pl.int_range(pl.len()).over("id")).to_series()
    else:
        stamps, clock = read_stamps(stamps, clock, known)
        if clock.kind.startswith("yyyy"):
            weeks = NUMBERINGS.get(clock.numbering or "", "dates")
            notes += (f"The numbers in {quoted(roles.time)} were read as {weeks} ({clock.kind}).",)

    keys, offsets, order = _group(labels, stamps)
    if order is not None:
        stamps, numbers = stamps.gather(order), [column.gather(order) for column in numbers]
        regions = None if regions is None else regions.gather(order)
    ids = ids_of(keys)
    if source.backend == "pandas" and ids.keys.n_unique() < len(keys):
        raise InputError(
            f"Column {quoted(labels.name)} has ids that differ only in type. Convert it to text."
        )

    target = numbers.pop(0).to_numpy() if roles.target else np.zeros(len(stamps))
    exog = (
        np.column_stack([column.to_numpy() for column in numbers]) if numbers else np.empty((len(stamps), 0))
    )
    target, exog = without_codes(target, missing), without_codes(exog, missing, keep_zeros=True)
    rows = Rows(ids, offsets, stamps, target, exog, clock, notes, may_repeat=order is not None)
    for column, decode in groups:
        own = decode(_constant(column if order is None else column.gather(order), rows))
        rows = replace(rows, ids=replace(rows.ids, parts=(*rows.ids.parts, own)))
    return rows if regions is None else replace(rows, regions=_one_for_each_series(regions, rows))


def _check_none_is_lost(labels: pl.Series, kept: pl.Series, ids_of: Callable[[pl.Series], Ids]) -> None:
    lost = labels.filter(~labels.is_in(labels.filter(kept).unique().implode())).drop_nulls()
    if len(lost):
        raise InputError(
            f"The table mixes frequencies: series {quoted(ids_of(lost.head(1)).keys[0])} has no row of the "
            f"finest one. Forecast each frequency on its own, by naming it with {option('freq')}."
        )


def _numbers(
    source: Source, roles: Roles, missing: Sequence[float | str]
) -> tuple[list[pl.Series], tuple[str, ...]]:
    """The target if there is one, and then the columns of `roles.regressors`; and notes."""
    numbers, notes = [], []
    for name in filter(None, (roles.target, *roles.exog)):
        column = without_words(source.column(name), missing)
        if levels := name in roles.exog and roles.levels_of(name):
            numbers += indicators(column, levels)
        else:
            numbers.append(to_numbers(column, likely="."))
            notes += notes_on_cells(column)
    return numbers, tuple(notes)


def _constant(column: pl.Series, rows: Rows) -> pl.Series:
    """The value of each series in a column that groups them."""
    firsts = column.gather(rows.offsets[:-1])
    differs = column.ne_missing(column.gather(rows.offsets[:-1].repeat(rows.counts))) | column.is_null()
    if differs.any():
        series = rows.name(rows.series_of(differs.arg_true()[0]))
        raise InputError(
            f"Column {quoted(column.name)} is blank or changes within {series}, so its total is not known. "
            f"Give each series one value, or make the column part of {option('id')}."
        )
    return firsts


def _one_for_each_series(column: pl.Series, rows: Rows) -> pl.Series:
    """Blank rows take their series' value."""
    owners = np.repeat(np.arange(rows.counts.size), rows.counts)
    table = pl.DataFrame({"series": owners, "text": column.str.strip_chars().replace("", None)})
    ends = table.group_by("series").agg(low=pl.min("text"), high=pl.max("text")).sort("series")
    if len(mixed := ends.filter(pl.col("low") != pl.col("high"))):
        series, low, high = mixed.row(0)
        raise InputError(
            f"Column {quoted(column.name)} has both {quoted(low)} and {quoted(high)} for "
            f"{rows.name(series)}. Give each series one value, or make the column part of {option('id')}."
        )
    return ends["low"].fill_null("")


def _group(labels: pl.Series, stamps: pl.Series) -> tuple[pl.Series, np.ndarray, pl.Series | None]:
    """Each series' label and offset, and the order of rows that groups them; None if they are so already."""
    size, stride = len(labels), 16 * BLOCK_ROWS
    starts = [np.zeros(1, np.int64)]
    for row in range(0, size - 1, stride):
        some, times = labels.slice(row, stride + 1), stamps.slice(row, stride + 1).to_physical().to_numpy()
        changes = (some.slice(1) != some.head(-1)).to_numpy()
        if not (changes | (times[1:] > times[:-1])).all():
            break
        starts.append(row + 1 + np.flatnonzero(changes))
        if row == 0 and not labels.gather(starts[-1]).is_unique().all():
            break
    else:
        offsets = np.concatenate([*starts, [size]])
        keys = labels.gather(offsets[:-1])
        if keys.n_unique() == len(keys):
            return keys, offsets, None

    keys = labels.unique(maintain_order=True)
    codes = positions_in(keys, labels)
    order = pl.DataFrame({"series": codes, "time": stamps}).select(pl.arg_sort_by("series", "time"))
    return keys, offsets_of(np.bincount(codes)), order.to_series()


def without_repeats(rows: Rows, repeats: str, source: Source, roles: Roles) -> Rows:
    """As `merge_repeats`, with a refusal that names any column which would tell the rows apart."""
    try:
        return merge_repeats(rows, repeats)
    except RepeatedRows as error:
        raise error.explained(source.names, source.any_column, roles) from None


def merge_repeats(rows: Rows, repeats: str) -> Rows:
    if not rows.may_repeat:
        return rows
    times = rows.stamps.to_physical().to_numpy()
    fresh = np.append(True, times[1:] != times[:-1])
    fresh[rows.offsets[:-1]] = True
    if fresh.all():
        return rows
    if repeats == "refuse":
        row = int(fresh.argmin())
        raise RepeatedRows(
            f"There is more than one row for {rows.name(rows.series_of(row))} at {rows.stamp(row)} "
            f"(repeated rows in all: {(~fresh).sum():,})."
        )

    starts, groups = np.flatnonzero(fresh), np.cumsum(fresh)

    def combine(column: np.ndarray, how: str) -> np.ndarray:
        column = column[np.lexsort((column, groups))]  # so that rounding does not depend on the row order
        present = np.add.reduceat(~np.isnan(column), starts, dtype=np.int64)
        with np.errstate(invalid="ignore", over="ignore"):
            total = np.add.reduceat(np.where(np.isnan(column), 0.0, column), starts)
            return np.where(present > 0, total if how == "sum" else total / present, np.nan)

    exog = np.array([combine(column, "mean") for column in rows.exog.T]).reshape(-1, starts.size).T
    return replace(
        rows,
        offsets=np.searchsorted(starts, rows.offsets),
        stamps=rows.stamps.gather(starts),
        values=combine(rows.values, repeats),
        exog=np.ascontiguousarray(exog),
        may_repeat=False,
    )
