"""`diagnose` for a folder of saved models. Its table is sorted in pieces, as it may not fit in memory."""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.files import parquet
from jarima.data.partitions import ranges
from jarima.limits import DOUBTFUL
from jarima.locations import Location, Name
from jarima.verbs.folder_updates import in_id_order
from jarima.verbs.folders import summed
from jarima.verbs.result import Fit
from jarima.verbs.runs import Product, Resources, Run
from jarima.verbs.saved_folders import Batch, Models, in_parts

SORTED_ROWS = 500_000  # at once


class Diagnosed(NamedTuple):
    doubtful: int
    statuses: dict[str, int]
    notes: list[str]


def worst_first(table: pl.DataFrame) -> pl.DataFrame:
    return table.sort(table["p_value"].fill_nan(None), nulls_last=True, maintain_order=True)


def diagnose(models: Models, lags: int | None, output: Name, resources: Resources) -> Diagnosed:
    task, outputs = partial(_diagnose_part, lags), {"checks": output}
    with in_parts(models, task, {"lags": lags}, outputs, resources) as (run, tallies):
        statuses = summed(each for each, _ in tallies)
        run.parts["checks"] = _sorted(run, run.parts["checks"], sum(statuses.values()))
    return Diagnosed(sum(count for _, count in tallies), statuses, run.notes)


def _diagnose_part(lags: int | None, batch: Batch) -> Product:
    fit: Fit[pl.DataFrame] = Fit(batch.record)
    table = in_id_order(fit.diagnose(lags), batch.record)
    return Product({"checks": table}, (fit.statuses(), int((table["p_value"] < DOUBTFUL).sum())))


def _sorted(run: Run, parts: list[Location], rows: int) -> list[Location]:
    ledger, schema = run.ledger, parquet.describe(parts[0])[0]
    pieces = [ledger.folder / f"piece-{k}.parquet" for k in range(len(parts))]
    jobs = [partial(_sort_piece, k, part, pieces[k]) for k, part in enumerate(parts)]
    ledger.complete("piece", jobs, run.workers, needs=[[part] for part in parts])
    run.wait_for([ranges.sample_of(piece) for piece in pieces])
    each = ranges.partitions(
        pieces, schema, ranges.JOINED, ranges.boundaries(pieces, -(-rows // SORTED_ROWS))
    )
    paths = [ledger.folder / f"sorted-{k}.parquet" for k in range(len(each))]
    jobs = [partial(_merge, own, path) for own, path in zip(each, paths, strict=True)]
    ledger.complete("sorted", jobs, run.workers, needs=[own.files for own in each])
    run.wait_for(paths)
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
