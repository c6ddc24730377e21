"""The one way in which a job is run: on a batch in memory, or on the partitions of a source."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from jarima.atomic import atomic_path
from jarima.cluster.ledger import Ledger
from jarima.cluster.workers import worker_pool
from jarima.data.files.writing import write_file
from jarima.data.partitions.destination import Destination, check_parent
from jarima.errors import InputError
from jarima.locations import Location, Name, is_within, local_copies, location
from jarima.outages import Outage
from jarima.problems.fitting import Resources
from jarima.runs import fingerprints
from jarima.runs.batches import Batch, DataBatch
from jarima.runs.products import told
from jarima.runs.work import Job, Outcome, Saving, Source, Work, produced
from jarima.storage import archive
from jarima.storage.folder import SavedFolder
from jarima.version import __version__

PAGE = "page"  # The name of the output that is the report, and no table.
STDOUT = "-"
Outputs = Mapping[str, Name | None]


def run(
    source: Batch | Source, job: Job, outputs: Outputs, resources: Resources, saving: Saving | None = None
) -> Outcome:
    """Each table goes to its output: a file, for a source also a folder, or with None to `collected`.

    The models are saved last, since rows that they have taken in are not new to the next run.
    """
    if isinstance(source, Source):
        return _in_partitions(source, job, outputs, resources, saving)
    if isinstance(source, DataBatch):
        source = replace(source, options=source.options._replace(resources=resources))
    tables, tally, record, _ = produced(job.work, saving, source)
    outcome = Outcome(tables, [tally], told([tally]), models=record)
    job.finish(outcome, None)
    files = {table: Destination(location(name), False) for table, name in _named(outputs).items()}
    with _publishing(outcome, outputs, files):
        if saving is not None and record is not None:
            archive.write(saving.path, record)
    return outcome


def _in_partitions(
    source: Source, job: Job, outputs: Outputs, resources: Resources, saving: Saving | None
) -> Outcome:
    target, outcome = _target(source, saving), Outcome()
    described = {name: repr(value) for name, value in job.settings.items()} | source.described()
    described |= {"history": saving and saving.history, "precision": resources.precision}
    described["jarima's version"] = __version__
    destinations = _destinations(outputs, source.inputs, target)
    with ExitStack() as stack:
        for saved in filter(None, (source.saved, target)):
            stack.enter_context(saved.explaining_replacement())
        with worker_pool(resources.ray, resources.device, resources.precision, resources.workers) as workers:
            if target is not None:
                folder = target.begin(fingerprints.of_description(described))
            else:
                folder = _working_folder(next(iter(destinations.values()), None), resources.ray, stack)
            work = Work(Ledger(folder, described), workers, resources.progress, saving, target, outcome)
            if done := work.ledger.finished("part"):
                outcome.notes.append(f"Resumed from {folder}, where {done:,} partitions were finished.")
            with _discarded_if_refused(work.ledger):
                source.complete(job, work)
                outcome.notes += told(outcome.tallies)
                job.finish(outcome, work)
        if target is not None:
            work.wait_for([target.path / "parts" / file for rows in outcome.index for file in rows["file"]])
            target.require_latest()
        with _publishing(outcome, outputs, destinations):
            if target is None:
                work.ledger.close()
            else:
                target.commit(pl.concat(outcome.index, how="vertical_relaxed"), source.rows_name)
    return outcome


@contextmanager
def _publishing(
    outcome: Outcome, outputs: Outputs, destinations: Mapping[str, Destination]
) -> Iterator[None]:
    """Write the outputs, and then let the block save the models.

    A reader who closes the pipe early loses no models, unless that would lose alarms that were not read.
    """
    for name, destination in destinations.items():
        if name == PAGE:
            with atomic_path(destination.path) as temporary:
                temporary.write_text(outcome.page or "", "utf-8", "replace")
        else:
            outcome.notes += destination.write(outcome.tables[name])
            outcome.collected.setdefault(name, destination.scan())
    for name, output in outputs.items():
        if output is None and name in outcome.tables:
            outcome.collected.setdefault(name, outcome.scan(name).collect())
    try:
        for name in [name for name, output in outputs.items() if output == STDOUT]:
            outcome.notes += _print(outcome.tables[name])
    except BrokenPipeError:
        if name != "alarms":
            yield
        raise
    yield


def _print(table: pl.DataFrame | Sequence[Location]) -> tuple[str, ...]:
    if isinstance(table, pl.DataFrame):
        return write_file(table, None)
    with local_copies(table) as paths:
        return write_file(paths, None)


def _named(outputs: Outputs) -> dict[str, Name]:
    return {table: name for table, name in outputs.items() if name is not None and name != STDOUT}


def _target(source: Source, saving: Saving | None) -> SavedFolder | None:
    if saving is None:
        return None
    if source.saved is not None and location(saving.path).resolve() == source.saved.path:
        return source.saved
    return SavedFolder.to_write(saving.path)


def _destinations(
    outputs: Outputs, inputs: Sequence[Location], target: SavedFolder | None
) -> dict[str, Destination]:
    found: dict[str, Destination] = {}
    if target is not None:
        check_parent(target.path)
        others = [path for path in inputs if path != target.path]
        others += [location(name).resolve() for name in _named(outputs).values()]
        if any(is_within(target.path, path) or is_within(path, target.path) for path in others):
            raise InputError(
                f"{target.path} overlaps an input or an output. Give the models their own folder."
            )
    for table, name in _named(outputs).items():
        if table == PAGE:
            found[table] = Destination(location(name).resolve(), False)
        else:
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
