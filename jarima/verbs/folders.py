"""`forecast` and `evaluate` for a folder of Parquet files: what each partition does, and the sum of them."""

from collections import Counter
from functools import partial, reduce
from typing import Any, NamedTuple

import polars as pl

from jarima.catalogue.specs import as_model
from jarima.data.partitions.destination import scan
from jarima.engine import devices
from jarima.fitting.record import record_of
from jarima.protocol.model import Model
from jarima.verbs import bounds
from jarima.verbs.fit import fit
from jarima.verbs.partitioned import Name, Outcome, in_partitions
from jarima.verbs.reading import read_for, reading_of
from jarima.verbs.requests import Numbers, checked_horizon, forecast_columns
from jarima.verbs.result import report_statuses
from jarima.verbs.windows import Backtest, Evaluation, Tally, report_skipped


class Forecast(NamedTuple):
    horizon: int
    model: str | Model
    level: Numbers
    quantiles: Numbers
    point: str


class Forecasts(NamedTuple):
    table: pl.DataFrame | pl.LazyFrame | None
    statuses: dict[str, int]
    notes: list[str]


class Evaluated(NamedTuple):
    evaluation: Evaluation
    tally: Tally
    notes: list[str]


def forecast(
    source: Name,
    asked: Forecast,
    future: Any,
    output: Name | None = None,
    summary: Name | None = None,
    **keywords: Any,
) -> Forecasts:
    asked = asked._replace(model=as_model(asked.model), horizon=checked_horizon(asked.horizon))
    outputs, task = {"forecasts": output, "summary": summary}, partial(_forecast_part, asked)
    with in_partitions(source, task, asked._asdict(), outputs, future, **keywords) as outcome:
        table = scan(outcome.parts["forecasts"]).collect() if output is None else None
    counts, suggestions = zip(*outcome.tallies, strict=True)
    statuses = dict(sum(map(Counter, counts), Counter[str]()).most_common())
    notes = [*outcome.notes, *next(filter(None, suggestions), ())]
    report_statuses(statuses)
    return Forecasts(_written(outcome) if table is None else table, statuses, notes)


def evaluate(
    source: Name,
    asked: Backtest,
    output: Name | None = None,
    scores: Name | None = None,
    keep: bool = True,
    **keywords: Any,
) -> Evaluated:
    """The scores by series, and all the skipped windows, are brought into memory only with `keep`."""
    forecast_columns(asked.level, None, asked.point)
    asked = asked._replace(model=as_model(asked.model), horizon=checked_horizon(asked.horizon))
    has_totals = keywords.get("totals") not in (None, False)
    outputs, task = {"forecasts": output, "scores": scores, "skipped": None}, partial(_backtest_part, asked)
    with in_partitions(source, task, asked._asdict(), outputs, **keywords) as outcome:
        tally = reduce(Tally.plus, (Tally(*each) for each in outcome.tallies))
        report_skipped(tally, asked.horizon)
        by_series, left_out = (scan(outcome.parts[name]) for name in ("scores", "skipped"))
        names = by_series.collect_schema().names()
        keys = ["level", "model"] if has_totals else ["model"]
        means = (
            by_series.select(names[names.index(keys[0]) :])
            .group_by(keys, maintain_order=True)
            .agg(pl.all().fill_nan(None).mean())
        )
        overall = means.collect(engine="streaming")
        table = scan(outcome.parts["forecasts"]).collect() if output is None else None
        kept = by_series.collect() if keep else None, (left_out if keep else left_out.head(5)).collect()
    evaluation = Evaluation(_written(outcome) if table is None else table, kept[0], overall, kept[1])
    return Evaluated(evaluation, tally, outcome.notes)


def _written(outcome: Outcome) -> pl.LazyFrame | None:
    destination = outcome.destinations.get("forecasts")
    return None if destination is None else destination.scan()


def _where() -> dict[str, Any]:
    """The worker's own device, as keywords for a verb."""
    return {"device": devices.current().platform, "precision": devices.current().precision}


def _forecast_part(
    asked: Forecast, rows: pl.DataFrame, future: pl.DataFrame | None, keywords: dict[str, Any]
) -> tuple[dict[str, pl.DataFrame], Any]:
    problem = read_for(asked.model, rows, **reading_of(keywords))
    fitted = fit(
        problem, outliers=keywords.get("outliers", False), optimizer=keywords.get("optimizer"), **_where()
    )
    table = fitted.forecast(asked.horizon, asked.level, future, quantiles=asked.quantiles, point=asked.point)
    wanted = list(forecast_columns(asked.level, asked.quantiles, asked.point).values())
    notes = bounds.suggested(record_of(fitted), asked.horizon, future, wanted)
    return {"forecasts": table, "summary": fitted.summary()}, (fitted.statuses(), notes)


def _backtest_part(
    asked: Backtest, rows: pl.DataFrame, future: None, keywords: dict[str, Any]
) -> tuple[dict[str, pl.DataFrame], Any]:
    run = asked.run(rows, **(keywords | _where()))
    scored = asked.scored(run)
    return {"forecasts": scored.forecasts, "scores": scored.scores, "skipped": scored.skipped}, run.tally()
