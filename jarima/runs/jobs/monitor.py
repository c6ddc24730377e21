"""`monitor`: the alarms that new rows raise, after which the models take those rows in."""

from dataclasses import dataclass, replace
from typing import Any

from jarima.control import specs, watch
from jarima.control.charts import Chart
from jarima.data.files.writing import to_polars
from jarima.results import statuses
from jarima.runs.batches import Batch, SavedBatch
from jarima.runs.products import Product
from jarima.runs.work import Job
from jarima.updating.revisions import read_with_revisions


@dataclass(frozen=True)
class Monitoring(Job):
    charts: tuple[Chart, ...]

    @property
    def settings(self) -> dict[str, Any]:
        return {"charts": specs.written(self.charts)}

    def work(self, batch: Batch) -> Product:
        assert isinstance(batch, SavedBatch)
        own = batch.record.charts
        with batch.record.placement.active():
            record = replace(batch.record, charts=watch.watching(batch.record, self.charts))
            found = read_with_revisions(record, batch.rows, None, batch.update.accepts)
            alarms = to_polars(watch.alarms(found.record, found.rows, None))
        alarms = alarms.clear() if batch.is_new else alarms
        part = batch.part if own and own.charts == self.charts else None
        product = replace(batch, record=record, part=part).models()
        counts = {
            "alarms": len(alarms),
            "alarmed": alarms.drop("ds", "chart", "statistic").n_unique(),
            "charted": len(record.layout) * (not batch.is_new),
        }
        tally = product.tally._replace(counts={**product.tally.counts, **counts})
        if product.record is not None:
            tally = tally._replace(statuses=statuses.counted(product.record))
        return product._replace(tables={"alarms": alarms}, tally=tally)
