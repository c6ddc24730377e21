"""The series that a job is given at once: data to fit, or saved models with their new rows."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jarima.data.partitions.ranges import Partition
from jarima.data.tables.reading import read_future
from jarima.filesystem.locations import Location
from jarima.fitting.record import FitRecord
from jarima.problems.fitting import FitOptions, fit_problem
from jarima.problems.reading import Problem
from jarima.runs.products import EXAMPLES, Product, Tally
from jarima.updating.revisions import read_later
from jarima.updating.update import UpdateOptions, notes_on, updated


@dataclass(frozen=True)
class DataBatch:
    problem: Problem
    options: FitOptions
    future: Any = None
    is_whole: bool = True  # whether the run has no other batch

    def models(self, horizon: int | None = None) -> Product:
        """The fitted models. A hole in the future of `horizon` steps is refused before they are fitted."""
        if horizon:
            read_future(self.future, self.problem.layout, horizon)
        count = len(self.problem.layout) // self.problem.layout.width
        return Product({}, Tally({"series": count, "new": count}), fit_problem(self.problem, self.options))


@dataclass(frozen=True)
class SavedBatch:
    record: FitRecord
    rows: Any = None  # a table, which may be empty; None if the models are only looked at
    future: Any = None
    update: UpdateOptions = field(default_factory=UpdateOptions)
    interventions: Any = None
    is_whole: bool = True
    part: pl.DataFrame | None = None  # the index's row for a part whose file can serve again
    is_new: bool = False  # whether the range has no series yet, and `record` has another's as a pattern

    def models(self, horizon: int | None = None) -> Product:
        """The models once they have taken the rows in. There are none if a new range gets no series."""
        if self.rows is None:
            count = len(self.record.layout) // self.record.layout.width
            return Product({}, Tally({"series": count}), self.record, self.part)
        asked = self.update
        if self.is_new and asked.is_limited:
            asked = UpdateOptions(revisions=asked.revisions)
        if horizon and asked.refit and self.record.layout.exog_names:
            # A hole in the future should not cost a whole refit to discover.
            read_future(
                self.future, read_later(self.record, self.rows, None, asked.accepts)[1].layout, horizon
            )
        with self.record.placement.active():
            record, counts, arrivals = updated(self.record, self.rows, asked, None, self.interventions)
        notes = tuple(text for text in record.layout.notes if text not in notes_on(counts, asked))
        record = replace(record, layout=replace(record.layout, notes=notes))
        ids = np.arange(int(self.is_new), len(arrivals.new))
        flagged = {kind: ids[flags[ids]] for kind, flags in arrivals._asdict().items()}
        counts.update({kind: len(own) for kind, own in flagged.items()}, series=len(ids))
        name = record.layout.of_variable().name
        examples = {kind: [name(each) for each in own[:EXAMPLES]] for kind, own in flagged.items()}
        tally = Tally(counts, notes=notes, examples=examples)
        if self.is_new:
            return Product({}, tally, record.take(ids) if len(ids) else None)
        is_changed = asked.refits_all or counts["refitted"] or self.interventions is not None
        return Product({}, tally, record, None if is_changed else self.part)


Batch = DataBatch | SavedBatch


class Share(NamedTuple):
    rows: Partition
    future: Partition | None

    @property
    def files(self) -> list[Location]:
        return self.rows.files + (self.future.files if self.future else [])

    def read(self) -> tuple[pl.DataFrame, pl.DataFrame | None]:
        return self.rows.read(), None if self.future is None else self.future.read()
