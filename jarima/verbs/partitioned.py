"""A job over a folder of Parquet files: sort the pieces, agree on a calendar, then work on each partition."""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from jarima import limits
from jarima.atomic import atomic_path
from jarima.checks import whole_number
from jarima.cluster.ledger import Ledger
from jarima.cluster.workers import Workers, worker_pool
from jarima.data.columns.repeats import RepeatedRows
from jarima.data.columns.roles import Roles, choose_roles, lacks_id, match_roles
from jarima.data.files.writing import to_polars, write_file
from jarima.data.partitions import folder, ranges
from jarima.data.partitions.destination import Destination
from jarima.data.tables.intervention_tables import as_table
from jarima.data.tables.interventions import are_given
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.panel_fit import Progress
from jarima.verbs.agreement import Share, agreement
from jarima.verbs.reading import READING, reading_of
from jarima.verbs.requests import is_path
from jarima.version import __version__

PARTITION_ROWS = 2_000_000
_FILES_SAMPLED = 200
Name = str | os.PathLike[str]
# From a partition's rows, its future rows and the keywords of `fit`: tables by name, and a tally as JSON.
Task = Callable[[pl.DataFrame, pl.DataFrame | None, dict[str, Any]], tuple[dict[str, pl.DataFrame], Any]]


class Outcome(NamedTuple):
    parts: dict[str, list[Path]]  # of each table, in the order of the ids
    tallies: list[Any]
    destinations: dict[str, Destination]
    notes: list[str]


@contextmanager
def in_partitions(
    source: Name,
    task: Task,
    settings: Mapping[str, Any],
    outputs: Mapping[str, Name | None],
    future: Any = None,
    *,
    partitions: int | None = None,
    ray: str | None = None,
    progress: Progress | None = None,
    device: str = "auto",
    precision: str | None = None,
    **keywords: Any,
) -> Iterator[Outcome]:
    """The parts last until the block ends, and are then written to `outputs`; `-` is standard output.

    The working folder lies beside the first of those. `settings` are what the task's results depend on.
    """
    if unknown := set(keywords) - ({*READING, "optimizer"} - {"whole"}):
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    if partitions is not None:
        partitions = whole_number("partitions", partitions, 1, limits.MAX_PARTITIONS)
    inputs = [Path(name).expanduser().resolve() for name in (source, future) if is_path(name)]
    files, destinations = folder.files_of(inputs[0]), _destinations(outputs, inputs)
    roles, notes = roles_of(files[0], keywords)
    keywords |= roles.keywords
    if roles.totals is not None:
        partitions = 1
        notes.append("Totals need all their parts together, so the folder was read as one partition.")
    dated = keywords.get("interventions")
    described = {name: repr(value) for name, value in {**settings, **keywords}.items()} | {
        "interventions": _fingerprint(as_table(dated) if are_given(dated) else None),
        "the input": folder.fingerprint(files, inputs[0]),
        "the future": _fingerprint(future if roles.exog else None),
        "partitions": partitions,
        "precision": precision,
        "jarima's version": __version__,
    }
    with ExitStack() as stack:
        work = _working_folder(destinations.get(next(iter(outputs))), ray, stack)
        with worker_pool(ray, device, precision) as workers:
            ledger = Ledger(work, described)
            if done := ledger.finished("part"):
                notes.append(f"Resumed from {work}, where {done:,} partitions were finished.")
            with _discarded_if_refused(ledger):
                shares = _shares(ledger, workers, files, roles, future, partitions)
                try:
                    agreed, found = agreement(ledger, workers, shares, reading_of(keywords), settings)
                except RepeatedRows as error:
                    raise _explained(error, files, roles) from None
            keywords, notes = keywords | agreed, notes + found
            jobs = [partial(_work, task, s, keywords, work / f"{k}") for k, s in enumerate(shares)]
            results = ledger.complete("part", jobs, workers, progress)
        parts = {
            name: [work / f"{k}-{name}.parquet" for k, (written, _) in enumerate(results) if name in written]
            for name in outputs
        }
        with _discarded_if_refused(ledger):
            yield Outcome(parts, [tally for _, tally in results], destinations, notes)
        for name, destination in destinations.items():
            notes += destination.write(parts[name])
        for name in [name for name, output in outputs.items() if output == "-"]:
            notes += write_file(parts[name], None)
        ledger.close()


def _destinations(outputs: Mapping[str, Name | None], inputs: Sequence[Path]) -> dict[str, Destination]:
    found: dict[str, Destination] = {}
    for table, name in outputs.items():
        if name is not None and name != "-":
            found[table] = Destination.of(name, inputs, [other.path for other in found.values()])
    return found


def roles_of(file: folder.File, keywords: Mapping[str, Any]) -> tuple[Roles, list[str]]:
    with folder.reading(file.path):
        top = file.scan().head(1000).collect()
    roles, notes = choose_roles(
        top.columns,
        top.get_column,
        *map(keywords.get, ("id", "time", "target", "exog", "holidays", "repeats", "totals")),
    )
    return roles, list(notes)


def _explained(error: RepeatedRows, files: Sequence[folder.File], roles: Roles) -> RepeatedRows:
    """A partition lacks the unused columns, which may tell its rows apart. The top of each file has them."""
    some = files[:: -(-len(files) // _FILES_SAMPLED)]
    tops = [file.scan().head(PARTITION_ROWS // len(some)).collect() for file in some]
    sample = pl.concat(tops, how="diagonal_relaxed")
    return error.explained(sample.columns, sample.get_column, roles)


def _fingerprint(table: Any) -> str | None:
    if table is None:
        return None
    if is_path(table):
        path = Path(table).expanduser().resolve()
        return folder.fingerprint(folder.files_of(path), path)
    return hashlib.sha256(to_polars(table).hash_rows().to_numpy().tobytes()).hexdigest()


def _working_folder(output: Destination | None, ray: str | None, stack: ExitStack) -> Path:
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
    except InputError:
        ledger.close()
        raise


def _shares(
    ledger: Ledger,
    workers: Workers,
    files: Sequence[folder.File],
    roles: Roles,
    future: Any,
    wanted: int | None,
) -> list[Share]:
    def in_id_order(
        step: str, files: Sequence[folder.File], types: Mapping, ids: Sequence[str]
    ) -> list[Path]:
        pieces = folder.pieces(files, PARTITION_ROWS)
        paths = [ledger.folder / f"{step}-{position}.parquet" for position in range(len(pieces))]
        jobs = [
            partial(ranges.sort_piece, p, types, ids, path) for p, path in zip(pieces, paths, strict=True)
        ]
        ledger.complete(step, jobs, workers)
        return paths

    types = folder.common_types(files, roles.names)
    paths = in_id_order("rows", files, types, roles.ids)
    # The count is noted, since a run may resume with other workers.
    enough = max(-(-sum(file.rows for file in files) // PARTITION_ROWS), workers.count)
    (count,) = ledger.complete("count", [partial(int, wanted or enough)], workers)
    cuts = [] if roles.id is None else ranges.boundaries(paths, count)
    partitions = ranges.partitions(paths, types, ranges.sort_key(roles.ids), cuts)
    if future is None or not roles.exog:
        return [Share(partition, None) for partition in partitions]

    if not is_path(future):
        to_polars(future).write_parquet(future := ledger.folder / "future.parquet")
    files = folder.files_of(Path(future).expanduser().resolve())
    names = list(files[0].schema)
    later = match_roles(
        roles._replace(id=None) if lacks_id(roles, names) else roles, names, "the future", False
    )
    later_types = folder.common_types(files, [name for name in later.names if name])
    if len(later.ids) == len(roles.ids):
        later_types |= {own: types[name] for own, name in zip(later.ids, roles.ids, strict=True)}
    futures = ranges.partitions(
        in_id_order("future", files, later_types, later.ids), later_types, ranges.sort_key(later.ids), cuts
    )
    return list(map(Share, partitions, futures))


def _work(task: Task, share: Share, keywords: dict[str, Any], stem: Path) -> tuple[list[str], Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeriesWarning)  # the tallies give one for the whole run
        tables, tally = task(*share.read(), keywords)
    for name, table in tables.items():
        with atomic_path(f"{stem}-{name}.parquet") as temporary:
            table.write_parquet(temporary)
    return list(tables), tally
