"""A run in progress, and the two things that it is made of: a job, and a source of batches."""

import base64
import io
import time
import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from jarima.cluster.ledger import Ledger
from jarima.cluster.workers import StagedJob, Workers
from jarima.data.files import parquet
from jarima.data.files.writing import to_polars
from jarima.errors import SeriesWarning
from jarima.filesystem.locations import Location, Name, location, wait_for
from jarima.fitting.panel_fit import Progress
from jarima.fitting.sampling import Sample
from jarima.problems.fitting import FitOptions, samples_of
from jarima.problems.reading import Problem
from jarima.protocol.model import Model
from jarima.runs.batches import Batch
from jarima.runs.products import EXAMPLES, Product, Tally, summed
from jarima.storage import archive
from jarima.storage.folder import SavedFolder


class Saving(NamedTuple):
    path: Name
    history: bool = True
    keep: int | None = None  # earlier versions of a folder; None for as many as it kept before

    @property
    def is_folder(self) -> bool:
        """Whether even the models of one table are to be saved as a folder."""
        return bool(self.keep) or str(self.path).endswith("/") or archive.is_saved_folder(location(self.path))


@dataclass
class Outcome:
    """What the batches of a run have given."""

    tables: dict[str, Any] = field(default_factory=dict)  # each a DataFrame, or files in the order of the ids
    tallies: list[Tally] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    page: str | None = None  # of the report
    index: list[pl.DataFrame] = field(default_factory=list)  # of the parts that were written or kept
    collected: dict[str, Any] = field(default_factory=dict)  # the tables that outlast the run
    devices: set[str] = field(default_factory=set)  # the kinds that did the work
    seconds: dict[str, float] = field(default_factory=dict)  # of each phase that has ended

    @property
    def counts(self) -> Counter[str]:
        return summed(tally.counts for tally in self.tallies)

    @property
    def statuses(self) -> Counter[str]:
        return summed(tally.statuses for tally in self.tallies)

    def examples(self, kind: str) -> list[str]:
        return [name for tally in self.tallies for name in tally.examples.get(kind, ())][:EXAMPLES]

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] = time.perf_counter() - started

    def scan(self, table: str) -> pl.LazyFrame:
        """It can be read until the run ends."""
        found = self.tables[table]
        return found.lazy() if isinstance(found, pl.DataFrame) else parquet.scan(found)

    def summed(self, table: str, *keys: str) -> dict[str, Any]:
        """Its columns, added up over the batches by those of the `keys` that it has."""
        rows = self.scan(table).collect()
        rows = rows.group_by([key for key in keys if key in rows], maintain_order=True).sum()
        return {column.name: column if column.name in keys else column.to_numpy() for column in rows}


@dataclass
class Work:
    """The workers and the working folder of a run in partitions."""

    ledger: Ledger
    workers: Workers
    progress: Progress | None
    saving: Saving | None
    target: SavedFolder | None
    outcome: Outcome

    def complete(
        self,
        reads: Sequence[Callable[[], Any]],
        compute: Callable[[Any], Product],
        needs: Sequence[Sequence[Location]],
    ) -> None:
        """Work on each partition, and note its tally and where its tables and models lie."""
        stems, outcome = [self.ledger.folder / f"{k}" for k in range(len(reads))], self.outcome
        jobs = [
            StagedJob(read, partial(produced, compute, self.saving), partial(_write, stem, self.target))
            for read, stem in zip(reads, stems, strict=True)
        ]
        results = self.ledger.complete("part", jobs, self.workers, self.progress, needs)
        for stem, (names, tally, rows) in zip(stems, results, strict=True):
            for name in names:
                outcome.tables.setdefault(name, []).append(table_path(stem, name))
            outcome.tallies.append(Tally(*tally))
            outcome.index += [pl.read_ipc(io.BytesIO(base64.b64decode(rows)))] if rows else []
        self.wait_for([path for paths in outcome.tables.values() for path in paths])

    def wait_for(self, files: Sequence[Location]) -> None:
        wait_for(files, self.workers.patience)


class Job(ABC):
    """What a command does with each batch. It is sent to the workers."""

    @property
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """All that its results depend on, by name. A run resumes only if their `repr` is the same."""

    @property
    def steps_ahead(self) -> int:
        """For how many the regressors' future is needed."""
        return 0

    def trains(self, model: Model) -> bool:
        """Whether it trains anything, on data that were read for this model."""
        return model.trains

    def samples(self, problem: Problem, options: FitOptions) -> dict[tuple[Model, bool], list[Sample]]:
        """Those of one partition, for all that it trains, with the keys of `Trainings`."""
        model = problem.model
        return {(model.untrained(), False): samples_of(problem.panel, None)} if model.trains else {}

    @abstractmethod
    def work(self, batch: Batch) -> Product: ...

    def finish(self, outcome: Outcome, work: Work | None) -> None:  # noqa: B027
        """What is left for the driver to do, once every batch is done. `work` is None in memory."""


class Source(ABC):
    """An input that is worked on in partitions."""

    inputs: list[Location]  # which no output may overlap
    saved: SavedFolder | None = None  # the models that it reads
    rows_name: str = ""  # which a saved version records, so that the same new rows are known again

    @abstractmethod
    def described(self) -> dict[str, Any]:
        """All that its batches depend on, as JSON."""

    @abstractmethod
    def complete(self, job: Job, work: Work) -> None:
        """Cut the input into batches, and have the job done on each."""


def produced(compute: Callable[[Any], Product], saving: Saving | None, given: Any) -> Product:
    """The product as it is written: tables in Polars, warnings in the tally, and only models to be saved."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeriesWarning)
        tables, tally, record, unchanged = compute(given)
    doubts = [str(each.message) for each in caught if issubclass(each.category, SeriesWarning)]
    for other in (each for each in caught if not issubclass(each.category, SeriesWarning)):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    if saving is None:
        record = unchanged = None
    elif record is not None and not saving.history:
        with record.placement.active():
            record, unchanged = archive.without_history(record), None
    tables = {name: to_polars(table) for name, table in tables.items()}
    return Product(tables, tally._replace(warnings=doubts), record, unchanged)


def table_path(stem: Location, name: str) -> Location:
    return stem.with_name(f"{stem.name}-{name}.parquet")


def _write(
    stem: Location, target: SavedFolder | None, product: Product
) -> tuple[list[str], Tally, str | None]:
    for name, table in product.tables.items():
        parquet.write(table, table_path(stem, name))
    if target is None or product.record is None:
        return list(product.tables), product.tally, None
    rows = target.write_parts(product.record) if product.unchanged is None else product.unchanged
    buffer = io.BytesIO()
    rows.cast({"series": pl.Int64}).write_ipc(buffer)
    return list(product.tables), product.tally, base64.b64encode(buffer.getvalue()).decode()
