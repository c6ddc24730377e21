"""The one way in which a job is run: on a batch in memory, or on the partitions of a source."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from jarima.cluster.ledger import Ledger
from jarima.data.files.writing import write_file
from jarima.data.partitions.destination import Destination, check_parent
from jarima.errors import InputError, LimitPassed, Outage
from jarima.filesystem.atomic import atomic_path
from jarima.filesystem.locations import Location, Name, is_within, local_copies, location
from jarima.problems.fitting import Resources
from jarima.runs import fingerprints, limits
from jarima.runs.batches import Batch, DataBatch
from jarima.runs.products import told
from jarima.runs.work import Job, Outcome, Saving, Source, Work, produced
from jarima.storage import archive
from jarima.storage.folder import SavedFolder
from jarima.version import __version__

PAGE = "page"  # The name of the output that is the report, and no table.
STDOUT = "-"
Outputs = Mapping[str, Name | None]


class Run(NamedTuple):
    """A job, and all that is asked of it apart from its input.

    Each table goes to its output: a file, for a `Source` also a folder, or with None to `Outcome.collected`.
    The models are saved last, since rows that they have taken in are not new to the next run.
    """

    job: Job
    outputs: Outputs
    resources: Resources
    saving: Saving | None = None
    limits: Mapping[str, float] = {}  # as in `runs.limits`

    def on(self, source: Batch | Source, outcome: Outcome | None = None) -> Outcome:
        """A caller who gives the `outcome` can see how far a run came that failed."""
        outcome = Outcome() if outcome is None else outcome
        run = self._replace(resources=self.resources._replace(placed=outcome.devices.add))
        if isinstance(source, Source):
            _in_partitions(run, source, outcome)
        else:
            _in_memory(run, source, outcome)
        return outcome


def _in_memory(run: Run, batch: Batch, outcome: Outcome) -> None:
    if isinstance(batch, DataBatch):
        batch = replace(batch, options=batch.options._replace(resources=run.resources))
    else:
        outcome.devices.add(batch.record.placement.platform)
    target = None
    if run.saving is not None and run.saving.is_folder:
        target = SavedFolder.to_write(run.saving.path)
        _check_apart(target, run.outputs, [])
    with outcome.timed("working"):
        outcome.tables, tally, record, _ = produced(run.job.work, run.saving, batch)
        outcome.tallies.append(tally)
        _conclude(run, outcome, None)
    files = {table: Destination(location(name), False) for table, name in _named(run.outputs).items()}
    with outcome.timed("writing"), _publishing(outcome, run.outputs, files):
        if run.saving is not None and record is not None:
            if target is None:
                archive.write(run.saving.path, record)
            else:
                target.save(record, run.saving.keep)


def _in_partitions(run: Run, source: Source, outcome: Outcome) -> None:
    job, outputs, resources, saving, _ = run
    described = {name: repr(value) for name, value in job.settings.items()} | source.described()
    described |= {"history": saving and saving.history, "the limits": dict(run.limits)}
    described |= {"precision": resources.precision, "jarima's version": __version__}
    target = _target(source, saving)
    destinations = _destinations(outputs, source.inputs, target)
    with ExitStack() as stack:
        for saved in filter(None, (source.saved, target)):
            stack.enter_context(saved.explaining_replacement())
        with outcome.timed("working"), resources.pool() as workers:
            if target is not None:
                folder = target.begin(fingerprints.of_description(described))
            else:
                folder = _working_folder(next(iter(destinations.values()), None), resources.ray, stack)
            work = Work(Ledger(folder, described), workers, resources.progress, saving, target, outcome)
            if done := work.ledger.finished("part"):
                outcome.notes.append(f"Resumed from {folder}, where {done:,} partitions were finished.")
            with _discarded_if_refused(work):
                source.complete(job, work)
                _conclude(run, outcome, work)
        if target is not None:
            work.wait_for([target.path / "parts" / file for rows in outcome.index for file in rows["file"]])
            target.require_latest()
        with outcome.timed("writing"), _publishing(outcome, outputs, destinations):
            if target is None or saving is None:
                work.ledger.close()
            else:
                with _discarded_if_refused(work):
                    target.commit(
                        pl.concat(outcome.index, how="vertical_relaxed"), source.rows_name, saving.keep
                    )


def _conclude(run: Run, outcome: Outcome, work: Work | None) -> None:
    outcome.notes += told(outcome.tallies)
    run.job.finish(outcome, work)
    limits.require_within(run.limits, outcome)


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
        _check_apart(target, outputs, inputs)
    for table, name in _named(outputs).items():
        if table == PAGE:
            found[table] = Destination(location(name).resolve(), False)
        else:
            found[table] = Destination.of(name, inputs, [other.path for other in found.values()])
    return found


def _check_apart(target: SavedFolder, outputs: Outputs, inputs: Sequence[Location]) -> None:
    check_parent(target.path)
    others = [path for path in inputs if path != target.path]
    others += [location(name).resolve() for name in _named(outputs).values()]
    if any(is_within(target.path, path) or is_within(path, target.path) for path in others):
        raise InputError(f"{target.path} overlaps an input or an output. Give the models their own folder.")


def _working_folder(output: Destination | None, ray: str | None, stack: ExitStack) -> Location:
    if output is not None:
        return output.path.with_name(f"{output.path.name}.partial")
    if ray not in (None, "local"):
        raise InputError("On a cluster, name an output in a place that all the nodes share.")
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="jarima-"))) / "work"


@contextmanager
def _discarded_if_refused(work: Work) -> Iterator[None]:
    """The input or the settings have to change now, and what was made from them would block the next run."""
    try:
        yield
    except Outage:
        raise
    except InputError as error:
        work.ledger.close()
        # Any run that shares these parts has the same limits, and so saves none of them either.
        if isinstance(error, LimitPassed) and work.target is not None:
            for rows in work.outcome.index:
                work.target.discard(rows)
        raise
