"""A table's rows, grouped by series and ascending in time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from itertools import pairwise

import numpy as np
import polars as pl

from jarima.data.calendars.clocks import Clock, read_stamps, ticks_of
from jarima.data.calendars.frequency import Frequency
from jarima.data.calendars.weeks import NUMBERINGS
from jarima.data.calendars.zones import DAY
from jarima.data.columns.categories import indicators
from jarima.data.columns.ids import Ids, as_text, positions_in
from jarima.data.columns.repeats import RepeatedRows
from jarima.data.columns.roles import Roles
from jarima.data.columns.sources import TableSource
from jarima.data.columns.stamps import filled_rows, read_times
from jarima.data.panel import offsets_of, ranges
from jarima.data.phrases import option, quoted
from jarima.data.stretches import in_threads
from jarima.data.tables.cleaning import blanks_as, without_codes
from jarima.data.text.numbers import notes_on_cells, to_numbers, without_words
from jarima.errors import InputError

BLOCK_ROWS = 1 << 16  # keeps temporaries in the cache, and their memory independent of the table's size
# Regressors of these types are widened only as they are written to the panel.
_COMPACT = (pl.Boolean, pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
_FLAGS = dict.fromkeys(("false", "f", "no", "n"), "0") | dict.fromkeys(("true", "t", "yes", "y"), "1")


@dataclass(frozen=True)
class Rows:
    ids: Ids  # in the order of the groups, which need not be sorted
    offsets: np.ndarray  # (series + 1,)
    stamps: pl.Series  # (rows,)
    values: np.ndarray  # (rows,)
    exog: tuple[np.ndarray, ...]  # (rows,) for each regressor: float64, or integers if it has no blanks
    clock: Clock
    notes: tuple[str, ...]
    regions: pl.Series | None = None  # (series,) from the column `Roles.region`
    may_repeat: bool = False  # whether a series may have several rows with one stamp
    unavailable: np.ndarray | None = None  # (rows,) which are gaps because nothing could be sold
    lead_times: np.ndarray | None = None  # (series,) the latest value of the column `Roles.lead_time`
    static: np.ndarray | None = None  # (series, columns) as in `Panel`

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    def blocks(self) -> list[tuple[slice, slice]]:
        return blocks_of(self.offsets)

    @cached_property
    def times(self) -> np.ndarray:
        """The integers that the stamps are stored as."""
        return self.stamps.to_physical().to_numpy()

    def ticks_at(self, rows: slice | np.ndarray) -> np.ndarray:
        ticks = self.times[rows].astype(np.int64, copy=False)
        return ticks * DAY if self.stamps.dtype == pl.Date else ticks

    def ticks(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ticks of some series end to end, and their offsets."""
        counts = self.offsets[series + 1] - self.offsets[series]
        return self.ticks_at(ranges(self.offsets[series], counts)), offsets_of(counts)

    def exog_at(self, rows: np.ndarray) -> np.ndarray:
        """(rows, regressors) in float64."""
        return side_by_side([column[rows] for column in self.exog], rows.size)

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
            exog=tuple(column[kept] for column in self.exog),
            regions=None if self.regions is None else self.regions.gather(series),
            unavailable=None if self.unavailable is None else self.unavailable[kept],
            lead_times=None if self.lead_times is None else self.lead_times[series],
            static=None if self.static is None else self.static[series],
        )

    def with_blanks_as(self, blank_exog: str) -> Rows:
        return replace(self, exog=tuple(blanks_as(blank_exog, column) for column in self.exog))

    def name(self, series: int) -> str:
        return f"series {quoted(self.ids.keys[int(series)])}"

    def series_of(self, row: int) -> int:
        return int(np.searchsorted(self.offsets, row, side="right")) - 1

    def stamp(self, row: int) -> str:
        return self.clock.text(ticks_of(self.stamps.slice(int(row), 1))[0])


def blocks_of(offsets: np.ndarray, scale: int = 1) -> list[tuple[slice, slice]]:
    """Slices of series, and of their rows, that cover them all. `scale` multiplies their usual size."""
    marks = np.searchsorted(offsets, np.arange(0, offsets[-1], scale * BLOCK_ROWS))
    edges = np.unique(np.append(marks, offsets.size - 1)).tolist()
    return [(slice(a, b), slice(int(offsets[a]), int(offsets[b]))) for a, b in pairwise(edges)]


def side_by_side(columns: Sequence[np.ndarray], size: int) -> np.ndarray:
    return np.stack(columns, 1, dtype=np.float64) if columns else np.empty((size, 0))


def read_rows(
    source: TableSource,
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
    static = [source.column(name) for name in roles.static]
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
        static = [column.filter(kept) for column in static]
        stamps, regions = (None if column is None else column.filter(kept) for column in (stamps, regions))
    if stamps is None:
        stamps = labels.to_frame("id").select(pl.int_range(pl.len()).over("id")).to_series()
    else:
        stamps, clock = read_stamps(stamps, clock, known)
        if clock.kind.startswith("yyyy"):
            weeks = NUMBERINGS.get(clock.numbering or "", "dates")
            notes += (f"The numbers in {quoted(roles.time)} were read as {weeks} ({clock.kind}).",)

    stamps = stamps.rechunk()  # so that NumPy sees them without further copies
    keys, offsets, order = _group(labels, stamps)
    if order is not None:
        stamps, numbers = stamps.gather(order), [column.gather(order) for column in numbers]
        regions = None if regions is None else regions.gather(order)
    ids = ids_of(keys)
    if source.backend == "pandas" and ids.keys.n_unique() < len(keys):
        raise InputError(
            f"Column {quoted(labels.name)} has ids that differ only in type. Convert it to text."
        )

    columns = list(in_threads(_as_array, numbers) if size > BLOCK_ROWS else map(_as_array, numbers))
    target = without_codes(columns.pop(0) if roles.target else np.zeros(len(stamps)), missing)
    lead_times = _latest(columns.pop(), offsets) if roles.lead_time else None
    if (unavailable := columns.pop() == 0 if roles.available else None) is not None:
        target = np.where(unavailable, np.nan, target)
    exog = tuple(without_codes(column, missing, keep_zeros=True) for column in columns)
    rows = Rows(
        ids, offsets, stamps, target, exog, clock, notes, None, order is not None, unavailable, lead_times
    )
    for column, decode in groups:
        own = decode(_constant(column if order is None else column.gather(order), rows))
        rows = replace(rows, ids=replace(rows.ids, parts=(*rows.ids.parts, own)))
    if static:
        codes = [_codes(column if order is None else column.gather(order), rows) for column in static]
        rows = replace(rows, static=np.stack(codes, 1))
    return rows if regions is None else replace(rows, regions=_one_for_each_series(regions, rows))


def _check_none_is_lost(labels: pl.Series, kept: pl.Series, ids_of: Callable[[pl.Series], Ids]) -> None:
    lost = labels.filter(~labels.is_in(labels.filter(kept).unique().implode())).drop_nulls()
    if len(lost):
        raise InputError(
            f"The table mixes frequencies: series {quoted(ids_of(lost.head(1)).keys[0])} has no row of the "
            f"finest one. Forecast each frequency on its own, by naming it with {option('freq')}."
        )


def _numbers(
    source: TableSource, roles: Roles, missing: Sequence[float | str]
) -> tuple[list[pl.Series], tuple[str, ...]]:
    """Any target, the columns of `roles.regressors`, any availability and lead times; and notes."""
    numbers, notes = [], []
    for name in filter(None, (roles.target, *roles.exog)):
        column = without_words(source.column(name), missing)
        if levels := name in roles.exog and roles.levels_of(name):
            numbers += indicators(column, levels)
        elif name != roles.target and column.dtype in _COMPACT:
            numbers.append(column.cast(pl.Int8) if column.dtype == pl.Boolean else column)
        else:
            numbers.append(to_numbers(column, likely="."))
            notes += notes_on_cells(column)
    if roles.available:
        numbers.append(_flags(without_words(source.column(roles.available), missing)))
    if roles.lead_time:
        numbers.append(to_numbers(without_words(source.column(roles.lead_time), missing), likely="."))
    return numbers, tuple(notes)


def _flags(column: pl.Series) -> pl.Series:
    """Numbers, for which a text file may have words."""
    if column.dtype in (pl.String, pl.Categorical, pl.Enum):
        column = column.cast(pl.String).str.strip_chars().str.to_lowercase().replace(_FLAGS)
    return to_numbers(column, likely=".")


def _latest(column: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Each series' last value that is not blank."""
    rows = np.maximum.reduceat(np.where(np.isnan(column), -1, np.arange(len(column))), offsets[:-1])
    return np.where(rows < 0, np.nan, column[rows])


def _as_array(column: pl.Series) -> np.ndarray:
    return (column.cast(pl.Float64).fill_null(np.nan) if column.has_nulls() else column).to_numpy()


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


def _codes(column: pl.Series, rows: Rows) -> np.ndarray:
    """(series,) a number for each one's value, the same in every table and partition; 0 for a blank."""
    firsts = column.gather(rows.offsets[:-1])
    if column.ne_missing(firsts.gather(np.repeat(np.arange(len(firsts)), rows.counts))).any():
        firsts = _one_for_each_series(as_text(column), rows)
    texts = as_text(firsts).str.strip_chars().fill_null("")
    distinct = texts.unique()
    hashes = [
        int.from_bytes(blake2b(text.encode(), digest_size=6).digest()) * bool(text) for text in distinct
    ]
    return np.array(hashes, np.int64)[positions_in(distinct, texts)]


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
    if (offsets := _runs(labels, stamps)) is not None:
        keys = labels.gather(offsets[:-1])
        if keys.n_unique() == len(keys):
            return keys, offsets, None

    keys = labels.unique(maintain_order=True)
    codes = positions_in(keys, labels)
    order = pl.DataFrame({"series": codes, "time": stamps}).select(pl.arg_sort_by("series", "time"))
    return keys, offsets_of(np.bincount(codes)), order.to_series()


def _runs(labels: pl.Series, stamps: pl.Series) -> np.ndarray | None:
    """The offsets of the runs of equal labels. None if a run does not ascend, or the top mixes its series."""
    size, stride, times = len(labels), 16 * BLOCK_ROWS, stamps.to_physical().to_numpy()

    def starts_in(rows: tuple[int, int]) -> np.ndarray | None:
        first, last = rows
        counts = labels.slice(first, last - first + 1).rle().struct.field("len").to_numpy()
        starts = counts[:-1].cumsum(dtype=np.int64)
        ascends = times[first + 1 : last + 1] > times[first:last]
        ascends[starts - 1] = True
        return first + starts if ascends.all() else None

    # A table in another order shows it at the top, which spares a pass over the rest.
    top, *rest = pairwise([0, *range(BLOCK_ROWS, size - 1, stride), size - 1])
    if (found := starts_in(top)) is None or labels.gather(found).n_unique() < found.size:
        return None
    offsets = [np.zeros(1, np.int64), found]
    for found in in_threads(starts_in, rest):
        if found is None:
            return None
        offsets.append(found)
    return np.concatenate([*offsets, [size]])


def without_repeats(rows: Rows, repeats: str, source: TableSource, roles: Roles) -> Rows:
    """As `merge_repeats`, with a refusal that names any column which would tell the rows apart."""
    try:
        return merge_repeats(rows, repeats)
    except RepeatedRows as error:
        raise error.explained(source.names, source.any_column, roles) from None


def merge_repeats(rows: Rows, repeats: str) -> Rows:
    if not rows.may_repeat:
        return rows
    fresh = np.append(True, rows.times[1:] != rows.times[:-1])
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
            is_known = (present > 0) & ((np.diff(starts, append=column.size) == 1) | (how != "gap"))
            return np.where(is_known, total if how == "sum" else total / present, np.nan)

    values, unavailable = combine(rows.values, repeats), rows.unavailable
    if unavailable is not None:
        unavailable = np.logical_or.reduceat(unavailable, starts)
        if repeats == "sum":  # A sum of only some of its rows would pass for low demand.
            values[unavailable] = np.nan
    return replace(
        rows,
        offsets=np.searchsorted(starts, rows.offsets),
        stamps=rows.stamps.gather(starts),
        values=values,
        unavailable=unavailable,
        exog=tuple(combine(column.astype(np.float64, copy=False), "mean") for column in rows.exog),
        may_repeat=False,
    )
