"""A folder of saved models: each part is a batch, with the new rows and the future of its range of ids."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jarima.data.columns.form import TableForm
from jarima.data.columns.roles import match_roles
from jarima.data.files import parquet
from jarima.data.partitions import folder, ranges
from jarima.data.partitions.ranges import Partition
from jarima.data.partitions.table_formats import File
from jarima.data.tables import new_span
from jarima.data.tables.layout import Layout
from jarima.engine import devices
from jarima.errors import SeriesWarning
from jarima.filesystem.locations import Location, Name, location
from jarima.fitting.history import require_history
from jarima.fitting.record import FitRecord
from jarima.fitting.sampling import Sample
from jarima.problems.requests import is_path
from jarima.runs import fingerprints, training
from jarima.runs.batches import SavedBatch
from jarima.runs.products import Product
from jarima.runs.sources import sorting
from jarima.runs.work import Job, Source, Work
from jarima.storage.folder import SavedFolder, SavedPart
from jarima.updating.revisions import read_with_revisions
from jarima.updating.update import UpdateOptions

NEW_ROWS = 2_000_000  # A part that gets several times so many is worked on in several ranges.


class Models(NamedTuple):
    """A folder of saved models, and its first part, which shows how tables are read."""

    folder: SavedFolder
    first: FitRecord

    @property
    def layout(self) -> Layout:
        return self.first.layout

    @property
    def form(self) -> TableForm:
        assert self.layout.form is not None
        return self.layout.form

    @staticmethod
    def open(name: Name) -> "Models":
        saved = SavedFolder.open(name)
        with saved.explaining_replacement():
            return Models(saved, saved.listed(0).read())


class _Range(NamedTuple):
    file: SavedPart
    low: Any  # the ids within the part, where None is no limit
    high: Any
    rows: Partition | None
    future: Partition | None
    span: tuple[int, int] | None
    part: pl.DataFrame | None  # as in `SavedBatch`

    @property
    def files(self) -> list[Location]:
        return [self.file.path, *(file for each in (self.rows, self.future) if each for file in each.files)]

    def read(self) -> SavedBatch:
        record, is_new = self.file.read(), False
        form = record.layout.form
        assert form is not None
        record = replace(record, layout=replace(record.layout, form=replace(form, new_span=self.span)))
        if is_cut := self.low is not None or self.high is not None:
            ids = np.flatnonzero(ranges.is_between(form.ids.keys, self.low, self.high))
            record, is_new = record.take(ids if len(ids) else np.zeros(1, int)), not len(ids)
        rows, future = (each and each.read() for each in (self.rows, self.future))
        is_same = not is_cut and (rows is None or rows.is_empty())
        return SavedBatch(record, rows, future, part=self.part if is_same else None, is_new=is_new)


class Feed(NamedTuple):
    """New rows: the files that hold them, or else a table."""

    given: list[File] | pl.DataFrame
    source: Location | None = None
    name: str = ""  # It changes with the rows.
    were_taken_in: bool = False  # by the run that saved the models

    @staticmethod
    def of(rows: Name | pl.DataFrame, models: Models) -> "Feed":
        if isinstance(rows, pl.DataFrame):
            found = Feed(rows, None, str(fingerprints.of_table(rows)))
        else:
            files = folder.files_of(source := location(rows).resolve(), may_be_empty=True)
            found = Feed(files, source, folder.digest_of_contents(files, source))
        # A rerun must succeed even without the history to know its rows by. Rows without stamps are all new.
        if (last := models.folder.last_run or "").startswith(found.name) and models.form.roles.time:
            return found._replace(given=[], name=last, were_taken_in=True)
        return found


class ModelFolder(Source):
    def __init__(
        self,
        models: Models,
        rows: Feed | None = None,
        future: Any = None,
        update: UpdateOptions = UpdateOptions(),  # noqa: B008
        interventions: Any = None,
    ) -> None:
        """Without `rows` the models are only looked at. `future` is a table, or a Parquet path."""
        future = future if models.form.roles.exog or models.first.model.trains else None
        self.models, self.rows, self.future = models, rows, future
        self.update, self.interventions = update, interventions
        self.saved, self.rows_name = models.folder, rows.name if rows else ""
        paths = models.folder.path, rows and rows.source, is_path(future) and location(future).resolve()
        self.inputs = [path for path in paths if path]

    def described(self) -> dict[str, Any]:
        return {
            "the update": repr(self.update),
            "interventions": fingerprints.of_interventions(self.interventions),
            "the models": fingerprints.of_description(self.models.folder.index["file"].to_list()),
            "the input": self.rows_name,
            "the future": fingerprints.of_table(self.future),
        }

    def complete(self, job: Job, work: Work) -> None:
        rows = self.rows or Feed([])
        if rows.were_taken_in:
            work.outcome.notes.append("The run that saved these models has already taken in these rows.")
        files = rows.given if isinstance(rows.given, list) else sorting.files_for(work, "new", rows.given)
        each = _ranges(work, self.models, files, self.future, work.target is self.saved)
        update, model = self.update, self.models.first.model
        if update.refits_all and model.trains and len(each) > 1 and self.interventions is None:
            reads = [partial(_samples, own, update.accepts) for own in each]
            found = training.trainings(work, reads, [own.files for own in each], None)
            update = update._replace(trained=next((own[0] for own in found.values()), None))
        shared = {"update": update, "interventions": self.interventions, "is_whole": len(each) == 1}
        compute = partial(_work_on, job, shared, self.rows is not None)
        work.complete([own.read for own in each], compute, [own.files for own in each])


def _work_on(job: Job, shared: dict[str, Any], is_update: bool, batch: SavedBatch) -> Product:
    record, rows = replace(batch.record, placement=devices.current()), batch.rows
    if is_update and rows is None and record.layout.form is not None:
        rows = pl.DataFrame(schema=dict.fromkeys(record.layout.form.roles.names, pl.Null))
    product = job.work(replace(batch, record=record, rows=rows, **shared))
    if record.layout.totals:
        return product
    # New series follow the old ones in a fit, but the order of a folder's results is that of the ids.
    tables = {
        name: table.sort("unique_id", maintain_order=True) if "unique_id" in table else table
        for name, table in product.tables.items()
    }
    return product._replace(tables=tables)


def _samples(own: _Range, accepts: bool) -> training.Samples:
    """Of its history, with the new rows."""
    batch = own.read()
    record, history = batch.record, batch.record.history
    require_history(history, "A refit needs")
    if batch.rows is not None:
        with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # The update will give them.
            record, rows, *_ = read_with_revisions(
                replace(record, placement=devices.current()), batch.rows, None, accepts
            )
        history = record.history.with_rows(rows.panel)
    panel = history.original(np.arange(int(batch.is_new), len(history.kept)))
    return {(record.model.untrained(), False): [Sample.of(panel)]}


def _ranges(work: Work, models: Models, files: Sequence[File], future: Any, in_place: bool) -> list[_Range]:
    saved, form = models.folder, models.form
    firsts = saved.index["first_id"]
    cuts, span, rows = firsts[1:], None, None
    id_type = None if models.layout.totals else firsts.dtype  # The names of totals are text in any case.
    if files:
        roles = match_roles(form.roles, list(files[0].schema), "the new rows", with_target=True)
        rows = sorting.in_id_order(work, "rows", files, roles, id_type)
        if form.roles.id and not models.layout.totals:
            cuts = _with_further_cuts(cuts, rows.pieces, sum(file.rows for file in files))
        if len(cuts) and (form.rollup or form.absent == "zero"):
            span = _span(work, rows.pieces, models)
    edges = cuts.to_list()
    partitions = [None] * (len(edges) + 1) if rows is None else rows.partitions(edges)
    futures = sorting.future_partitions(work, future, form.roles, id_type, edges)
    owners = [0, *firsts[1:].search_sorted(cuts, "right").to_list()]
    return [
        _Range(
            saved.listed(owner),
            edges[k - 1] if k and owners[k - 1] == owner else None,
            edges[k] if k < len(edges) and owners[k + 1] == owner else None,
            partitions[k],
            futures[k],
            span,
            saved.index[owner].drop("run") if in_place and span is None else None,
        )
        for k, owner in enumerate(owners)
    ]


def _with_further_cuts(cuts: pl.Series, pieces: Sequence[Location], rows: int) -> pl.Series:
    """Very many new series may fall into the range of one part, and would not fit in memory together."""
    even = pl.Series(cuts.name, ranges.boundaries(pieces, -(-rows // NEW_ROWS)), cuts.dtype)
    owners = cuts.search_sorted(even, "right")
    return pl.concat([cuts, even.filter(owners.is_duplicated())]).unique().sort()


def _span(work: Work, pieces: Sequence[Location], models: Models) -> tuple[int, int] | None:
    """Zeros and unfinished periods depend on the ends of all the new rows."""
    form, missing = replace(models.form, ids=models.form.ids.take(np.zeros(1, int))), models.layout.missing
    jobs = [partial(_span_of_piece, piece, form, missing) for piece in pieces]
    ends = [
        end
        for own in work.ledger.complete("span", jobs, work.workers, needs=[[p] for p in pieces])
        for end in own
    ]
    return (min(ends), max(ends)) if ends else None


def _span_of_piece(piece: Location, form: TableForm, missing: Sequence[float | str]) -> list[int]:
    return new_span.ends_of(parquet.read(piece), form, missing)
