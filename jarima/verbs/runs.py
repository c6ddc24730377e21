"""What all work in partitions shares: the working folder, the workers, and how the results are published."""

import base64
import hashlib
import io
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from jarima.cluster.ledger import Ledger
from jarima.cluster.workers import StagedJob, Workers, worker_pool
from jarima.data.files import parquet
from jarima.data.files.writing import to_polars, write_file
from jarima.data.partitions import folder
from jarima.data.partitions.destination import Destination, check_parent
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.panel_fit import Progress
from jarima.fitting.record import FitRecord
from jarima.locations import Location, Name, is_within, local_copies, location, wait_for
from jarima.outages import Outage
from jarima.remote import Address
from jarima.storage.folder import SavedFolder
from jarima.version import __version__

PAGE = "page"  # The output that is no table, and that the run's caller writes.


class Resources(NamedTuple):
    """Where a run computes, and who is told how far it is."""

    ray: str | None = None
    workers: int | None = None
    device: str = "auto"
    precision: str | None = None
    progress: Progress | None = None


class Product(NamedTuple):
    """What one partition gives."""

    tables: dict[str, pl.DataFrame]
    tally: Any  # in types that JSON holds
    models: FitRecord | pl.DataFrame | None = None  # to be saved, or the index's rows for parts that stay


@dataclass
class Run:
    ledger: Ledger
    workers: Workers
    destinations: dict[str, Destination]
    target: SavedFolder | None
    progress: Progress | None
    notes: list[str] = field(default_factory=list)
    parts: dict[str, list[Location]] = field(default_factory=dict)  # of each table, in the order of the ids
    index: list[pl.DataFrame] = field(default_factory=list)  # of the models that were saved

    def complete(
        self,
        reads: Sequence[Callable[[], Any]],
        compute: Callable[[Any], Product],
        needs: Sequence[Sequence[Location]],
    ) -> list[Any]:
        """Work on each partition, note where its tables and models lie, and return the tallies."""
        work, quiet = self.ledger.folder, partial(_without_warnings, compute)
        jobs = [
            StagedJob(read, quiet, partial(_write, work / f"{k}", self.target))
            for k, read in enumerate(reads)
        ]
        results = self.ledger.complete("part", jobs, self.workers, self.progress, needs)
        for k, (names, _, rows) in enumerate(results):
            for name in names:
                self.parts.setdefault(name, []).append(_table_path(work / f"{k}", name))
            self.index += [pl.read_ipc(io.BytesIO(base64.b64decode(rows)))] if rows else []
        self.wait_for([path for paths in self.parts.values() for path in paths])
        return [tally for _, tally, _ in results]

    def wait_for(self, files: Sequence[Location]) -> None:
        wait_for(files, self.workers.patience)

    def scan(self, table: str) -> pl.LazyFrame:
        return parquet.scan(self.parts[table])

    def written(self, table: str) -> pl.LazyFrame | None:
        """Once the run has ended."""
        return self.destinations[table].scan() if table in self.destinations else None


@contextmanager
def running(
    described: Mapping[str, Any],
    inputs: Sequence[Location],
    outputs: Mapping[str, Name | None],
    resources: Resources,
    target: SavedFolder | None = None,
    name: str = "",
) -> Iterator[Run]:
    """When the block ends the tables go to `outputs`, with `-` for standard output, and models to `target`.

    `described` is all that the results depend on. A saved version records the `name` of its run.
    """
    described = {**described, "precision": resources.precision, "jarima's version": __version__}
    destinations = _destinations(outputs, inputs, target)
    with ExitStack() as stack:
        if target is not None:
            stack.enter_context(target.explaining_replacement())
        with worker_pool(resources.ray, resources.device, resources.precision, resources.workers) as workers:
            if target is not None:
                work = target.begin(digest(described))
            else:
                work = _working_folder(next(iter(destinations.values()), None), resources.ray, stack)
            run = Run(Ledger(work, described), workers, destinations, target, resources.progress)
            if done := run.ledger.finished("part"):
                run.notes.append(f"Resumed from {work}, where {done:,} partitions were finished.")
            with _discarded_if_refused(run.ledger):
                yield run
        if target is not None:
            run.wait_for([target.path / "parts" / file for rows in run.index for file in rows["file"]])
            target.require_latest()
        for table in [table for table in destinations if table != PAGE]:
            run.notes += destinations[table].write(run.parts[table])
        for table in [table for table, output in outputs.items() if output == "-"]:
            with local_copies(run.parts[table]) as paths:
                run.notes += write_file(paths, None)
        if target is None:
            run.ledger.close()
        else:  # The models come last, since rows that they have taken in raise no alarm again.
            target.commit(pl.concat(run.index, how="vertical_relaxed"), name)


def is_path(table: Any) -> bool:
    return isinstance(table, str | os.PathLike | Address)


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def fingerprint(table: Any) -> str | None:
    """Of a table in memory, or of the files at a path."""
    if table is None:
        return None
    if is_path(table):
        path = location(table).resolve()
        return folder.fingerprint(folder.files_of(path), path)
    return hashlib.sha256(to_polars(table).hash_rows().to_numpy().tobytes()).hexdigest()


def _destinations(
    outputs: Mapping[str, Name | None], inputs: Sequence[Location], target: SavedFolder | None
) -> dict[str, Destination]:
    found: dict[str, Destination] = {}
    if target is not None:
        check_parent(target.path)
        others = [path for path in inputs if path != target.path]
        others += [location(name).resolve() for name in outputs.values() if name not in (None, "-")]
        if any(is_within(target.path, path) or is_within(path, target.path) for path in others):
            raise InputError(
                f"{target.path} overlaps an input or an output. Give the models their own folder."
            )
    for table, name in outputs.items():
        if table == PAGE and name is not None:
            found[table] = Destination(location(name).resolve(), False)
        elif name is not None and name != "-":
            found[table] = Destination.of(name, inputs, [other.path for other in found.values()])
    return found


def _working_folder(output: Destination | None, ray: str | None, stack: ExitStack) -> Location:
    if output is not None:
        return output.path.with_name(f"{output.path.name}.partial")
    if ray not in (None, "local"):
        raise InputError("On a cluster, name an output in a place that all the nodes share.")
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="jarima-"))) / "work"


@contextmanager
def _discarded_if_refused(ledger: Ledger) -> Iterator[None]:
    """The input or the settings have to change now, and what was made from them would block the next run."""
    try:
        yield
    except Outage:
        raise
    except InputError:
        ledger.close()
        raise


def _without_warnings(compute: Callable[[Any], Product], given: Any) -> Product:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeriesWarning)  # the tallies give one for the whole run
        return compute(given)


def _table_path(stem: Location, name: str) -> Location:
    return stem.with_name(f"{stem.name}-{name}.parquet")


def _write(stem: Location, target: SavedFolder | None, product: Product) -> tuple[list[str], Any, str | None]:
    for name, table in product.tables.items():
        parquet.write(table, _table_path(stem, name))
    if target is None or product.models is None:
        return list(product.tables), product.tally, None
    rows = product.models if isinstance(product.models, pl.DataFrame) else target.write_parts(product.models)
    buffer = io.BytesIO()
    rows.cast({"series": pl.Int64}).write_ipc(buffer)
    return list(product.tables), product.tally, base64.b64encode(buffer.getvalue()).decode()
