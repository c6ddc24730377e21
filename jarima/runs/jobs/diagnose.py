"""`diagnose`: the tests of each series' residuals, the worst first. A folder's are sorted in pieces."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from jarima.data.files import parquet
from jarima.data.files.writing import to_polars
from jarima.data.partitions import ranges
from jarima.filesystem.locations import Location
from jarima.results import by_name, statuses
from jarima.runs.batches import Batch
from jarima.runs.products import Product, Tally
from jarima.runs.work import Job, Outcome, Work
from jarima.validation.limits import DIAGNOSTIC_ALPHA

SORTED_ROWS = 500_000  # at once


@dataclass(frozen=True)
class Diagnosing(Job):
    lags: int | None

    @property
    def settings(self) -> dict[str, Any]:
        return {"lags": self.lags}

    def work(self, batch: Batch) -> Product:
        _, tally, record, _ = batch.models()
        assert record is not None
        with record.placement.active():
            table = to_polars(by_name.diagnose(record, self.lags))
        counts = {
            **tally.counts,
            "checked": len(table),
            "doubtful": int((table["p_value"] < DIAGNOSTIC_ALPHA).sum()),
        }
        return Product({"checks": table}, Tally(counts, statuses.counted(record)))

    def finish(self, outcome: Outcome, work: Work | None) -> None:
        statuses.warn(outcome.statuses)
        found, rows = outcome.tables["checks"], outcome.counts["checked"]
        outcome.tables["checks"] = worst_first(found) if work is None else _sorted(work, found, rows)


def worst_first(table: pl.DataFrame) -> pl.DataFrame:
    return table.sort(table["p_value"].fill_nan(None), nulls_last=True, maintain_order=True)


def _sorted(work: Work, parts: list[Location], rows: int) -> list[Location]:
    ledger, schema = work.ledger, parquet.describe(parts[0])[0]
    pieces = [ledger.folder / f"piece-{k}.parquet" for k in range(len(parts))]
    jobs = [partial(_sort_piece, k, part, pieces[k]) for k, part in enumerate(parts)]
    ledger.complete("piece", jobs, work.workers, needs=[[part] for part in parts])
    work.wait_for([ranges.sample_of(piece) for piece in pieces])
    each = ranges.partitions(
        pieces, schema, ranges.JOINED, ranges.boundaries(pieces, -(-rows // SORTED_ROWS))
    )
    paths = [ledger.folder / f"sorted-{k}.parquet" for k in range(len(each))]
    jobs = [partial(_merge, own, path) for own, path in zip(each, paths, strict=True)]
    ledger.complete("sorted", jobs, work.workers, needs=[own.files for own in each])
    work.wait_for(paths)
    return paths


def _sort_piece(position: int, source: Location, target: Location) -> None:
    """The key has the part's position after the p-value, so that many equal ones need not lie together."""
    table = parquet.read(source)
    # The bits of floats that are not negative are in the order of their values.
    bits = abs(table["p_value"].fill_nan(None).fill_null(np.inf).to_numpy()).view(np.int64)
    key = pl.Series(ranges.JOINED, bits).cast(pl.String).str.zfill(19) + f"{position:07}"
    ranges.write_sorted(table.with_columns(key), ranges.JOINED, target)


def _merge(partition: ranges.Partition, path: Location) -> None:
    parquet.write(worst_first(partition.read()), path)
