"""A folder of Parquet files: it is sorted in pieces, and its partitions agree on how they are read."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import polars as pl

from jarima.catalogue.specs import as_model
from jarima.cluster.workers import in_order
from jarima.data.columns.profile import Profile, as_words
from jarima.data.columns.repeats import RepeatedRows
from jarima.data.columns.roles import Roles, Wanted, choose_roles
from jarima.data.partitions import folder, ranges
from jarima.data.partitions.table_formats import File
from jarima.data.tables.holiday_regressors import Coverage, names_of
from jarima.errors import SeriesWarning
from jarima.filesystem.locations import Name, location
from jarima.problems.fitting import FitOptions
from jarima.problems.reading import Problem, read_for, reading_of
from jarima.problems.requests import is_path
from jarima.protocol.model import Model
from jarima.runs import fingerprints, training
from jarima.runs.batches import DataBatch, Share
from jarima.runs.products import Product
from jarima.runs.sources import sorting
from jarima.runs.sources.agreement import agreement
from jarima.runs.totals import batches, reconciling
from jarima.runs.work import Job, Source, Work
from jarima.validation import limits
from jarima.validation.checks import whole_number

PARTITION_ROWS = 2_000_000  # on a CPU
_FILES_SAMPLED = 200


class DataFolder(Source):
    has_forecasts = False  # whether `future` is a table of forecasts, rather than of the regressors

    def __init__(
        self, path: Name, model: str | Model, keywords: Mapping[str, Any], future: Any = None
    ) -> None:
        """`keywords` are those of `jarima.fit`, and `partitions`. `future` is a table, or a Parquet path."""
        self.partitions = keywords.get("partitions")
        if self.partitions is not None:
            self.partitions = whole_number("partitions", self.partitions, 1, limits.MAX_PARTITIONS)
        self.inputs = [location(name).resolve() for name in (path, future) if is_path(name)]
        self.files, self.future = folder.files_of(self.inputs[0]), future
        self.roles, self.notes = roles_of(self.files, keywords)
        self.reading = {"model": as_model(model)} | reading_of(keywords) | self.roles.keywords
        self.options = FitOptions.of(keywords)._replace(resources=None)

    def described(self) -> dict[str, Any]:
        return {name: repr(value) for name, value in self.reading.items()} | {
            "optimizer": repr(self.options.optimizer),
            "interventions": fingerprints.of_interventions(self.reading.get("interventions")),
            "the input": folder.fingerprint(self.files, self.inputs[0]),
            "the future": fingerprints.of_table(
                self.future if self.roles.exog or self.has_forecasts or self.reading["model"].trains else None
            ),
            "partitions": self.partitions,
        }

    def complete(self, job: Job, work: Work) -> None:
        notes, has_totals = work.outcome.notes, self.roles.totals is not None
        notes[:0] = self.notes
        if (
            has_totals
            and work.saving is None
            and isinstance(job, reconciling.Reconciled)
            and job.is_divisible
            and not job.trains(self.reading["model"])
        ):
            shares = self._shares(work, self.partitions)
            # No partition has whole totals, or knows alone which future it needs.
            agreed = self._agreed(work, [Share(share.rows, None) for share in shares], {"totals": None}, 0)
            plan = batches.planned(work.ledger, work.workers, shares, self.reading | agreed, job.steps_ahead)
            notes += plan.notes
            reconciling.complete(work, job, self.options, plan)
            return
        if has_totals:
            notes.append(
                "These results need all of a total's parts, so the folder was read as one partition."
            )
        shares = self._shares(work, 1 if has_totals else self.partitions)
        reading = self.reading | self._agreed(work, shares, {}, job.steps_ahead)
        options = self.options
        if len(shares) > 1 and job.trains(reading["model"]):
            reading, needs = _with_all_holidays(work, shares, reading), [share.files for share in shares]
            reads = [partial(_samples, job, reading, options, share) for share in shares]
            options = options._replace(trainings=training.trainings(work, reads, needs, options.optimizer))
        compute = partial(_work_on, job, reading, options, len(shares) == 1)
        work.complete([share.read for share in shares], compute, [share.files for share in shares])

    def _agreed(
        self, work: Work, shares: list[Share], changes: dict[str, Any], horizon: int
    ) -> dict[str, Any]:
        try:
            agreed, notes = agreement(work.ledger, work.workers, shares, self.reading | changes, horizon)
        except RepeatedRows as error:
            raise _explained(error, self.files, self.roles) from None
        work.outcome.notes += notes
        return agreed

    def _shares(self, work: Work, wanted: int | None) -> list[Share]:
        rows, workers = sorting.in_id_order(work, "rows", self.files, self.roles), work.workers
        total = sum(file.rows for file in self.files)
        enough = max(-(-total // (PARTITION_ROWS * workers.block_scale)), workers.count)
        count = work.ledger.settled("count", wanted or enough)  # A run may resume with other workers.
        cuts = [] if self.roles.id is None else ranges.boundaries(rows.pieces, count)
        if self.has_forecasts:
            futures = sorting.forecast_partitions(work, self.future, rows.key_type, cuts)
        else:
            future = self.future if self.roles.exog or self.reading["model"].trains else None
            futures = sorting.future_partitions(work, future, self.roles, rows.key_type, cuts)
        return list(map(Share, rows.partitions(cuts), futures))


def _work_on(
    job: Job, reading: dict[str, Any], options: FitOptions, is_whole: bool, given: tuple[pl.DataFrame, Any]
) -> Product:
    return job.work(DataBatch(_problem(given[0], reading), options, given[1], is_whole))


def _problem(rows: pl.DataFrame, reading: dict[str, Any]) -> Problem:
    with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # The agreement has given them.
        return read_for(data=rows, **reading)


def _samples(job: Job, reading: dict[str, Any], options: FitOptions, share: Share) -> training.Samples:
    return job.samples(_problem(share.rows.read(), reading), options)


def _with_all_holidays(work: Work, shares: list[Share], reading: dict[str, Any]) -> dict[str, Any]:
    """Partitions that share weights must have the same regressors."""
    if reading.get("holidays") is None:
        return reading
    jobs = [work.ledger.once_visible(partial(_coverage, reading, s), s.files, work.workers) for s in shares]
    return reading | {"whole": reading["whole"]._replace(holidays=names_of(in_order(work.workers, jobs)))}


def _coverage(reading: dict[str, Any], share: Share) -> Coverage:
    layout = _problem(share.rows.read(), reading).layout
    assert layout.holidays is not None
    return Coverage.of(layout.holidays, layout)


def roles_of(files: Sequence[File], keywords: Mapping[str, Any]) -> tuple[Roles, list[str]]:
    """A folder may be larger than memory, so a sample of its files stands for all their rows."""
    top = files[0].read(0, 1000 + (0 if files[0].deleted is None else len(files[0].deleted)))
    sample = cache(partial(_sample, files))
    roles, notes = choose_roles(
        top.columns,
        Profile(lambda name: as_words(top[name]), lambda name: as_words(sample()[name])),
        Wanted.of(keywords),
    )
    return roles, list(notes)


def _explained(error: RepeatedRows, files: Sequence[File], roles: Roles) -> RepeatedRows:
    """A partition lacks the unused columns, which may tell its rows apart. The top of each file has them."""
    sample = _sample(files)
    return error.explained(sample.columns, sample.get_column, roles)


def _sample(files: Sequence[File]) -> pl.DataFrame:
    some = files[:: -(-len(files) // _FILES_SAMPLED)]
    return pl.concat([file.read(0, PARTITION_ROWS // len(some)) for file in some], how="diagonal_relaxed")
