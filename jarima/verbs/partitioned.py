"""A job over a folder of Parquet files: sort the pieces, agree on a calendar, then work on each partition."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import polars as pl

from jarima import limits
from jarima.checks import whole_number
from jarima.data.columns.repeats import RepeatedRows
from jarima.data.columns.roles import Roles, choose_roles
from jarima.data.partitions import folder, ranges
from jarima.data.partitions.files import File
from jarima.data.tables.intervention_tables import as_table
from jarima.data.tables.interventions import are_given
from jarima.locations import Name, location
from jarima.storage.folder import SavedFolder
from jarima.verbs import sorting
from jarima.verbs.agreement import Share, agreement
from jarima.verbs.folder_totals import batches, jobs
from jarima.verbs.reading import READING, reading_of
from jarima.verbs.runs import Product, Resources, Run, fingerprint, is_path, running

PARTITION_ROWS = 2_000_000  # on a CPU
_FILES_SAMPLED = 200
Given = tuple[pl.DataFrame, pl.DataFrame | None]  # a partition's rows and its future rows
Task = Callable[[dict[str, Any], Given], Product]  # It is given the keywords of `fit` first.


@contextmanager
def in_partitions(
    source: Name,
    task: Task,
    with_totals: Callable[[dict[str, Any]], jobs.Verb],
    settings: Mapping[str, Any],
    outputs: Mapping[str, Name | None],
    future: Any = None,
    *,
    save: Name | None = None,
    partitions: int | None = None,
    **keywords: Any,
) -> Iterator[tuple[Run, list[Any]]]:
    """The run and its partitions' tallies. Its parts last until the block ends, and then go to `outputs`.

    `settings` are what the task's results depend on. `with_totals` stands in for it where totals span the
    partitions, and is given the keywords of `fit`.
    """
    resources = Resources(**{name: keywords.pop(name) for name in Resources._fields if name in keywords})
    if unknown := set(keywords) - ({*READING, "optimizer"} - {"whole"}):
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    if partitions is not None:
        partitions = whole_number("partitions", partitions, 1, limits.MAX_PARTITIONS)
    inputs = [location(name).resolve() for name in (source, future) if is_path(name)]
    files = folder.files_of(inputs[0])
    roles, notes = roles_of(files[0], keywords)
    keywords |= roles.keywords
    is_summed_apart = roles.totals is not None and save is None
    if roles.totals is not None and save is not None:
        partitions = 1
        notes.append("Models with totals are saved together, so the folder was read as one partition.")
    described = {name: repr(value) for name, value in {**settings, **keywords}.items()} | {
        "interventions": fingerprint_of_interventions(keywords.get("interventions")),
        "the input": folder.fingerprint(files, inputs[0]),
        "the future": fingerprint(future if roles.exog else None),
        "partitions": partitions,
    }
    target = None if save is None else SavedFolder.to_write(save)
    with running(described, inputs, outputs, resources, target) as run:
        run.notes[:0] = notes
        shares = _shares(run, files, roles, future, partitions)
        reading, surveyed = reading_of(keywords), shares
        if is_summed_apart:  # No partition has whole totals, or knows alone which future it needs.
            reading, surveyed = reading | {"totals": None}, [Share(share.rows, None) for share in shares]
        try:
            agreed, found = agreement(run.ledger, run.workers, surveyed, reading, settings)
        except RepeatedRows as error:
            raise _explained(error, files, roles) from None
        run.notes += found
        keywords |= agreed
        if is_summed_apart:
            verb, reading = with_totals(keywords), reading_of(keywords) | {"model": settings["model"]}
            plan = batches.planned(run.ledger, run.workers, shares, reading, verb.steps_ahead)
            run.notes += plan.notes
            yield run, jobs.complete(run, verb, plan)
        else:
            reads, needs = [share.read for share in shares], [share.files for share in shares]
            yield run, run.complete(reads, partial(task, keywords), needs)


def fingerprint_of_interventions(given: Any) -> str | None:
    return fingerprint(as_table(given) if are_given(given) else None)


def roles_of(file: File, keywords: Mapping[str, Any]) -> tuple[Roles, list[str]]:
    top = file.read(0, 1000 + (0 if file.deleted is None else len(file.deleted)))
    roles, notes = choose_roles(
        top.columns,
        top.get_column,
        *map(keywords.get, ("id", "time", "target", "exog", "holidays", "repeats", "totals")),
    )
    return roles, list(notes)


def _explained(error: RepeatedRows, files: Sequence[File], roles: Roles) -> RepeatedRows:
    """A partition lacks the unused columns, which may tell its rows apart. The top of each file has them."""
    some = files[:: -(-len(files) // _FILES_SAMPLED)]
    sample = pl.concat([file.read(0, PARTITION_ROWS // len(some)) for file in some], how="diagonal_relaxed")
    return error.explained(sample.columns, sample.get_column, roles)


def _shares(run: Run, files: Sequence[File], roles: Roles, future: Any, wanted: int | None) -> list[Share]:
    rows, workers = sorting.in_id_order(run, "rows", files, roles), run.workers
    enough = max(
        -(-sum(file.rows for file in files) // (PARTITION_ROWS * workers.block_scale)), workers.count
    )
    count = run.ledger.settled("count", wanted or enough)  # A run may resume with other workers.
    cuts = [] if roles.id is None else ranges.boundaries(rows.pieces, count)
    futures = sorting.future_partitions(run, future, roles, rows.key_type, cuts)
    return list(map(Share, rows.partitions(cuts), futures))
