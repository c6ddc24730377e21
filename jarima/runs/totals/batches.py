"""The series of a folder and their totals, in batches that are fitted apart.

Each partition is a batch of parts, and writes down its share of every total that it touches. A batch of
totals adds up those shares.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from jarima.backtesting.levels import Levels
from jarima.cluster.ledger import Ledger
from jarima.cluster.workers import Workers
from jarima.data.calendars.calendar import Origins
from jarima.data.columns.form import TableForm
from jarima.data.columns.ids import Ids, positions_in
from jarima.data.files import parquet
from jarima.data.panel import offsets_of
from jarima.data.tables import holiday_regressors, zeros
from jarima.data.tables.holiday_regressors import Coverage
from jarima.data.tables.layout import Layout
from jarima.data.tables.reading import read_future
from jarima.data.tables.request import Whole
from jarima.data.tables.summing import joining, names
from jarima.data.tables.summing.sums import TotalSums, future_sums, latest_observations, patience_of, sums_of
from jarima.data.tables.totals import NEVER, Silence
from jarima.filesystem.locations import Location
from jarima.problems.reading import Problem, read_for
from jarima.runs.batches import Share
from jarima.runs.totals import files

BATCH_ROWS = 2_000_000  # of totals


class TotalsBatch(NamedTuple):
    """Its layout has no `totals`, but its ids are those of a table that has."""

    problem: Problem
    future: np.ndarray  # (series, horizon, regressors)
    silence: Silence
    levels: Levels

    @property
    def negative_from(self) -> np.ndarray:
        """As in `Totals`."""
        panel = self.problem.panel
        return joining.first_negative_steps(panel.values, panel.offsets, panel.lengths)


class PartitionReading(NamedTuple):
    """How every partition is read."""

    reading: dict[str, Any]  # the keywords of `read_for`
    horizon: int  # of the regressors' future; 0 if it is not needed
    observed_to: int  # the tick of the table's last observation


class Parts(NamedTuple):
    source: PartitionReading
    share: Share

    @property
    def files(self) -> list[Location]:
        return self.share.files

    def read(self) -> TotalsBatch:
        batch = self.as_given()
        layout = joining.arranged(batch.problem.layout)[1]
        layout = _taken(layout, np.arange(len(layout) - len(batch.future), len(layout)))
        return batch._replace(problem=batch.problem._replace(layout=layout))

    def as_given(self) -> TotalsBatch:
        """With the partition's own ids."""
        (rows, future), (reading, horizon, observed_to) = self.share.read(), self.source
        _, panel, layout = problem = read_for(data=rows, **reading)
        steps = latest_observations(panel, np.full(len(panel), np.nan), np.full(len(panel), NEVER))[1]
        shared = layout.lengths - zeros.lengths_up_to(observed_to, layout.calendar, layout.origins)
        silence = Silence(steps, patience_of(layout.calendar), int(shared[layout.lengths.argmax()]))
        known = np.zeros((len(panel), horizon, len(layout.exog_names)))
        if horizon and (needed := np.flatnonzero(~silence.has_ended)).size:
            known[needed] = read_future(future, _taken(layout, needed), horizon)
        levels = names.level_names(_form(layout).roles)
        return TotalsBatch(problem, known, silence, Levels(levels, np.full(len(panel), len(levels) - 1)))


class TotalsBetween(NamedTuple):
    """Some rows of the catalogue of totals."""

    example: Parts  # for the model, the calendar and all else that every series shares
    catalogue: Location
    shares: Sequence[Location]
    rows: slice

    @property
    def files(self) -> list[Location]:
        return [*self.example.files, self.catalogue, *self.shares]

    def read(self) -> TotalsBatch:
        (model, _, like), future, silence, levels = self.example.read()
        own = parquet.read(self.catalogue, self.rows.start, self.rows.stop - self.rows.start)
        lengths = own["length"].to_numpy()
        sums, ahead, counts = self._added(own["key"], int(lengths.max()), future.shape[1:])
        columns = (Ids(own[f"id {k}"]) for k in range(len(_form(like).ids.parts)))
        layout = replace(
            like.take(np.zeros(len(own), int)),
            lengths=lengths,
            infinite=0 * lengths,
            blank=0 * lengths,
            origins=Origins(own["first"].to_numpy(), own["rule"].to_numpy()),
            form=replace(_form(like), ids=Ids(own["key"], parts=tuple(columns))),
        )
        values, exog = sums.rows(lengths)
        return TotalsBatch(
            Problem(model, layout.panel(values, offsets_of(lengths), exog), layout),
            ahead / np.maximum(counts, 1)[:, None, None],
            silence._replace(steps=own["silence"].to_numpy()),
            levels._replace(of_series=own["level"].to_numpy()),
        )

    def _added(
        self, keys: pl.Series, steps: int, ahead: tuple[int, ...]
    ) -> tuple[TotalSums, np.ndarray, np.ndarray]:
        sums = TotalSums.zeros(len(keys), steps, ahead[1])
        future, counts = np.zeros((len(keys), *ahead)), np.zeros(len(keys))
        for path in self.shares:
            share = parquet.scan([path]).filter(pl.col("key").is_in(keys.implode())).collect()
            if share.is_empty():
                continue
            rows = positions_in(keys, share["key"])
            for name, total in sums._asdict().items():
                if total.size:
                    own = share[name].to_numpy().reshape(len(rows), -1, *total.shape[2:])[:, -steps:]
                    total[rows, -own.shape[1] :] += own
            if future.size:
                future[rows] += share["future"].to_numpy().reshape(len(rows), *ahead)
            counts[rows] += share["going on"].to_numpy()
        return sums, future, counts


class TotalsPlan(NamedTuple):
    batches: list[Parts | TotalsBetween]  # in the order of the series: the totals, and then the parts
    sizes: list[int]
    parents: Location  # a column for each level, with the position of each part's total
    notes: list[str]


def planned(
    ledger: Ledger, workers: Workers, shares: Sequence[Share], reading: dict[str, Any], horizon: int
) -> TotalsPlan:
    """Bad input is refused here, before anything is fitted."""
    source = _agreed(ledger, workers, shares, reading, horizon)
    parts = [Parts(source, share) for share in shares]
    paths = [ledger.folder / f"sums-{k}.parquet" for k in range(len(parts))]
    jobs = [partial(_write_sums, *each) for each in zip(parts, paths, strict=True)]
    found = [
        _Summed(*each)
        for each in ledger.complete("sums", jobs, workers, needs=[share.files for share in shares])
    ]
    if other := next((each for each in found if each.grid != found[0].grid), None):
        raise joining.off_one_grid(found[0].first, other.first)

    catalogue, parents = ledger.folder / "totals.parquet", ledger.folder / "parents.parquet"
    job, needed = partial(_write_catalogue, paths, catalogue, parents), [*paths, *map(_rows_beside, paths)]
    ((count, steps),) = ledger.complete("totals", [job], workers, needs=[needed])
    size, sizes = max(BATCH_ROWS // steps, 1), [each.parts for each in found]
    spans = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    return TotalsPlan(
        [*(TotalsBetween(parts[0], catalogue, paths, span) for span in spans), *parts],
        [*(span.stop - span.start for span in spans), *sizes],
        parents,
        [
            joining.notes_on_counts(sum(sizes), count),
            *joining.notes_on_silence([s.silent for s in found], found[0].patience),
        ],
    )


def _agreed(
    ledger: Ledger, workers: Workers, shares: Sequence[Share], reading: dict[str, Any], horizon: int
) -> PartitionReading:
    """All partitions run to the table's last stamp, and have the same holidays among their regressors."""
    whole: Whole = reading["whole"]._replace(is_summed_apart=True)
    jobs = [partial(_outline, share, reading | {"whole": whole}) for share in shares]
    found = ledger.complete("outline", jobs, workers, needs=[share.files for share in shares])
    firsts, lasts, observed, holidays = zip(*found, strict=True)
    whole = whole._replace(span=whole.span or (min(firsts), max(lasts)))
    if holidays[0]:
        whole = whole._replace(holidays=holiday_regressors.names_of([Coverage(*each) for each in holidays]))
    observed_to = max((tick for tick in observed if tick is not None), default=max(lasts))
    return PartitionReading(reading | {"whole": whole}, horizon, observed_to)


def _outline(share: Share, reading: dict[str, Any]) -> tuple[int, int, int | None, Coverage | None]:
    """The ticks of the partition's first step, last step and last observation, and its holidays."""
    _, panel, layout = read_for(data=share.rows.read(), **reading)
    series = np.arange(len(layout))
    steps = latest_observations(panel, np.full(len(panel), np.nan), np.full(len(panel), NEVER))[1]
    seen = series[steps != NEVER]
    observed = layout.ticks(seen, (layout.lengths - 1 - steps)[seen])
    return (
        int(layout.ticks(series, 0 * series).min()),
        int(layout.ticks(series, layout.lengths - 1).max()),
        int(observed.max()) if seen.size else None,
        Coverage.of(layout.holidays, layout) if layout.holidays else None,
    )


class _Summed(NamedTuple):
    """What a partition reports of its parts, in types that JSON holds."""

    parts: int
    first: str  # the name of one
    grid: list[int]
    patience: int
    silent: joining.Silent


def _write_sums(parts: Parts, path: Location) -> _Summed:
    (_, panel, given), future, silence, _ = parts.as_given()
    hierarchy, layout = joining.arranged(given)
    sums, ids = hierarchy.sums, _form(layout).ids
    ahead, counts = future_sums(hierarchy, future, silence)
    columns: dict[str, Any] = {
        "key": ids.keys.gather(sums),
        "level": hierarchy.level[sums],
        "length": layout.lengths[sums],
        "first": layout.origins.first[sums],
        "rule": layout.origins.rule[sums],
        "silence": hierarchy.least(silence.steps)[sums],
        "future": ahead,
        "going on": counts,
    }
    columns |= {f"id {k}": column.keys.gather(sums) for k, column in enumerate(ids.parts)}
    files.write(
        path, columns | sums_of(panel, hierarchy, np.full(len(panel), np.nan), silence.idle)._asdict()
    )
    files.write(_rows_beside(path), {str(level): rows for level, rows in enumerate(hierarchy.rows)})
    grid, silent = joining.grids(given)[:, 0].tolist(), joining.silent(silence, given.name)
    return _Summed(len(panel), given.name(0), grid, silence.patience, silent)


def _write_catalogue(shares: Sequence[Location], catalogue: Location, parents: Location) -> tuple[int, int]:
    """A total begins with its longest part. Gives the number of totals, and the steps of the longest."""
    totals = pl.DataFrame()
    for path in shares:
        names = [
            name
            for name in parquet.describe(path)[0]
            if name not in (*TotalSums._fields, "future", "going on")
        ]
        own = parquet.read(path, columns=names)
        totals = pl.concat([totals, own], how="diagonal").with_columns(pl.min("silence").over("key"))
        totals = totals.sort("length", descending=True).unique("key", keep="first")
    totals = totals.sort("level", "key")
    parquet.write(totals, catalogue)

    def parents_in(path: Location) -> np.ndarray:
        positions = positions_in(totals["key"], parquet.read(path, columns=["key"])["key"])
        return positions[files.stacked(_rows_beside(path))]

    files.write(parents, {str(k): own for k, own in enumerate(np.hstack(list(map(parents_in, shares))))})
    return len(totals), int(totals["length"].to_numpy().max())


def _rows_beside(path: Location) -> Location:
    """The file that says in which rows of a partition's sums each of its parts is counted."""
    return path.with_name(f"rows-of-{path.name}")


def _form(layout: Layout) -> TableForm:
    return cast(TableForm, layout.form)


def _taken(layout: Layout, series: np.ndarray) -> Layout:
    return replace(layout.take(series), form=replace(_form(layout), ids=_form(layout).ids.take(series)))
