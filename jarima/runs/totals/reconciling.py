"""Forecast every batch alone, reconcile a few steps ahead at a time, and then write each batch's tables."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.backtesting.levels import Addends
from jarima.data.files import parquet
from jarima.data.panel import offsets_of
from jarima.data.tables.totals import Hierarchy
from jarima.errors import SeriesWarning
from jarima.filesystem.locations import Location
from jarima.problems.fitting import FitOptions
from jarima.reconcile import forecasts
from jarima.reconcile.means import BLOCK_NUMBERS
from jarima.runs.products import Product
from jarima.runs.totals import files
from jarima.runs.totals.batches import Parts, TotalsBatch, TotalsBetween, TotalsPlan
from jarima.runs.work import Job, Work, table_path

Tables = dict[str, pl.DataFrame]


class Reconciled(Job):
    """A job whose work can be done in two halves, between which the batches' forecasts are reconciled."""

    @property
    @abstractmethod
    def is_divisible(self) -> bool:
        """Whether all that is asked of it can be made that way."""

    @property
    @abstractmethod
    def columns(self) -> int:
        """The forecasts of each series."""

    @property
    @abstractmethod
    def wanted(self) -> forecasts.Probabilities: ...

    @abstractmethod
    def alone(self, batch: TotalsBatch, options: FitOptions) -> tuple[Addends, Tables]:
        """The base forecasts, and any tables that `reconciled` is to get back."""

    @abstractmethod
    def reconciled(self, batch: TotalsBatch, found: forecasts.Forecasts, kept: Tables) -> Product: ...


class JointForecasts(NamedTuple):
    """Forecasts of all the series that are reconciled together."""

    columns: range
    path: Location


def complete(work: Work, job: Reconciled, options: FitOptions, plan: TotalsPlan) -> None:
    """As `Work.complete`."""
    ledger, batches = work.ledger, plan.batches
    if (done := ledger.finished("alone")) and not ledger.finished("part"):
        work.outcome.notes.append(f"Resumed from {ledger.folder}, where {done:,} partitions were fitted.")
    stems = [ledger.folder / f"alone-{k}" for k in range(len(batches))]
    jobs = [partial(_forecast, job, options, *each) for each in zip(batches, stems, strict=True)]
    kept = ledger.complete("alone", jobs, work.workers, work.progress, [batch.files for batch in batches])

    width, every = max(BLOCK_NUMBERS // (sum(plan.sizes) * len(job.wanted)), 1), range(job.columns)
    blocks = [
        JointForecasts(every[k : k + width], ledger.folder / f"means-{k}.parquet") for k in every[::width]
    ]
    sums = [partial(_reconcile, job.wanted, plan.parents, stems, block) for block in blocks]
    needed = [plan.parents, *(table_path(stem, "needed") for stem in stems)]
    ledger.complete("means", sums, work.workers, needs=[needed] * len(blocks))

    starts = offsets_of(np.array(plan.sizes))[:-1].tolist()
    waiting = [_Waiting(*each, blocks) for each in zip(batches, stems, kept, starts, plan.sizes, strict=True)]
    reads, needs = [each.read for each in waiting], [each.files for each in waiting]
    replace(work, progress=None).complete(reads, partial(_finish, job), needs)


def _forecast(
    job: Reconciled, options: FitOptions, source: Parts | TotalsBetween, stem: Location
) -> list[str]:
    with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # The run gives one of its own.
        (base, is_floored, is_blank), kept = job.alone(source.read(), options)
    needed = np.stack([*(base[p] for p in job.wanted), is_floored, is_blank], 2)
    files.write(table_path(stem, "needed"), {str(k): needed[:, k] for k in range(job.columns)})
    for name, table in kept.items():
        parquet.write(table, table_path(stem, name))
    return list(kept)


def _reconcile(
    wanted: forecasts.Probabilities, parents: Location, stems: Sequence[Location], block: JointForecasts
) -> None:
    columns, above = list(map(str, block.columns)), files.stacked(parents)
    *base, is_floored, is_blank = np.hstack(
        [files.stacked(table_path(s, "needed"), columns) for s in stems]
    ).T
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
    blocks: Sequence[JointForecasts]

    @property
    def files(self) -> list[Location]:
        own = [table_path(self.stem, name) for name in self.names]
        return [*self.source.files, *own, *(block.path for block in self.blocks)]

    def read(self) -> tuple[Parts | TotalsBetween, list[pl.DataFrame], Tables]:
        found = [parquet.read(block.path, self.start, self.size) for block in self.blocks]
        return self.source, found, {name: parquet.read(table_path(self.stem, name)) for name in self.names}


def _finish(job: Reconciled, given: tuple[Parts | TotalsBetween, list[pl.DataFrame], Tables]) -> Product:
    source, blocks, kept = given
    found = {p: np.hstack([block[str(p)].to_numpy() for block in blocks]) for p in job.wanted}
    with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # The agreement has given them.
        batch = source.read()
    return job.reconciled(batch, found, kept)
