"""Forecast every batch alone, reconcile a few steps ahead at a time, and then write each batch's tables."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
import polars as pl

from jarima.data.files import parquet
from jarima.data.panel import offsets_of
from jarima.data.tables.totals import Hierarchy
from jarima.errors import SeriesWarning
from jarima.locations import Location
from jarima.reconcile import forecasts
from jarima.reconcile.means import BLOCK_NUMBERS
from jarima.verbs.folder_totals import files
from jarima.verbs.folder_totals.batches import Batch, Parts, Plan, TotalsBetween
from jarima.verbs.levels import Addends
from jarima.verbs.runs import Product, Run

Tables = dict[str, pl.DataFrame]


class Verb(Protocol):
    """The two halves of a batch's work, between which its forecasts are reconciled."""

    @property
    def steps_ahead(self) -> int:
        """For how many the regressors' future is needed."""

    @property
    def columns(self) -> int:
        """The forecasts of each series."""

    @property
    def wanted(self) -> forecasts.Probabilities: ...

    def alone(self, batch: Batch) -> tuple[Addends, Tables]:
        """The base forecasts, and any tables that `finished` is to get back."""

    def finished(self, batch: Batch, found: forecasts.Forecasts, kept: Tables) -> Product: ...


class Block(NamedTuple):
    """Forecasts of all the series that are reconciled together."""

    columns: range
    path: Location


def complete(run: Run, verb: Verb, plan: Plan) -> list[Any]:
    """As `Run.complete`."""
    ledger, batches = run.ledger, plan.batches
    if (done := ledger.finished("alone")) and not ledger.finished("part"):
        run.notes.append(f"Resumed from {ledger.folder}, where {done:,} partitions were fitted.")
    stems = [ledger.folder / f"alone-{k}" for k in range(len(batches))]
    jobs = [partial(_forecast, verb, *each) for each in zip(batches, stems, strict=True)]
    kept = ledger.complete("alone", jobs, run.workers, run.progress, [batch.files for batch in batches])

    width, every = max(BLOCK_NUMBERS // (sum(plan.sizes) * len(verb.wanted)), 1), range(verb.columns)
    blocks = [Block(every[k : k + width], ledger.folder / f"means-{k}.parquet") for k in every[::width]]
    sums = [partial(_reconcile, verb.wanted, plan.parents, stems, block) for block in blocks]
    needed = [plan.parents, *(_file(stem, "needed") for stem in stems)]
    ledger.complete("means", sums, run.workers, needs=[needed] * len(blocks))

    starts = offsets_of(np.array(plan.sizes))[:-1].tolist()
    waiting = [_Waiting(*each, blocks) for each in zip(batches, stems, kept, starts, plan.sizes, strict=True)]
    reads, needs = [each.read for each in waiting], [each.files for each in waiting]
    return replace(run, progress=None).complete(reads, partial(_finish, verb), needs)


def _file(stem: Location, name: str) -> Location:
    return stem.with_name(f"{stem.name}-{name}.parquet")


def _forecast(verb: Verb, source: Parts | TotalsBetween, stem: Location) -> list[str]:
    with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # The run gives one of its own.
        (base, is_floored, is_blank), kept = verb.alone(source.read())
    needed = np.stack([*(base[p] for p in verb.wanted), is_floored, is_blank], 2)
    files.write(_file(stem, "needed"), {str(k): needed[:, k] for k in range(verb.columns)})
    for name, table in kept.items():
        parquet.write(table, _file(stem, name))
    return list(kept)


def _reconcile(
    wanted: forecasts.Probabilities, parents: Location, stems: Sequence[Location], block: Block
) -> None:
    columns, above = list(map(str, block.columns)), files.stacked(parents)
    *base, is_floored, is_blank = np.hstack([files.stacked(_file(s, "needed"), columns) for s in stems]).T
    hierarchy = Hierarchy(np.arange(len(is_blank) - above.shape[1], len(is_blank)), above)
    found = Addends(dict(zip(wanted, base, strict=True)), is_floored > 0, is_blank > 0).reconciled(hierarchy)
    files.write(block.path, {str(p): values for p, values in found.items()})


class _Waiting(NamedTuple):
    """A batch that has been forecast alone, and whose reconciled forecasts are known."""

    source: Parts | TotalsBetween
    stem: Location
    names: Sequence[str]  # of the tables that it kept
    start: int  # the position of its first series
    size: int
    blocks: Sequence[Block]

    @property
    def files(self) -> list[Location]:
        own = [_file(self.stem, name) for name in self.names]
        return [*self.source.files, *own, *(block.path for block in self.blocks)]

    def read(self) -> tuple[Parts | TotalsBetween, list[pl.DataFrame], Tables]:
        found = [parquet.read(block.path, self.start, self.size) for block in self.blocks]
        return self.source, found, {name: parquet.read(_file(self.stem, name)) for name in self.names}


def _finish(verb: Verb, given: tuple[Parts | TotalsBetween, list[pl.DataFrame], Tables]) -> Product:
    source, blocks, kept = given
    found = {p: np.hstack([block[str(p)].to_numpy() for block in blocks]) for p in verb.wanted}
    return verb.finished(source.read(), found, kept)
