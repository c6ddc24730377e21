"""`forecast` and `evaluate` for a folder of Parquet files: what each partition does, and the sum of them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import polars as pl

from jarima.catalogue.specs import as_model
from jarima.engine import devices
from jarima.fitting.record import record_of
from jarima.locations import Name
from jarima.protocol.model import Model
from jarima.verbs import bounds, out_of_range
from jarima.verbs.fit import fit
from jarima.verbs.folder_totals.verbs import Backtesting, Forecasting, scored_product
from jarima.verbs.partitioned import Given, in_partitions
from jarima.verbs.reading import read_for, reading_of
from jarima.verbs.requests import Numbers, checked_horizon, forecast_columns
from jarima.verbs.result import Fit, report_statuses, without_history
from jarima.verbs.runs import Product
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
    tables: Mapping[str, Name] | None = None,
    history: bool = True,
    **keywords: Any,
) -> Forecasts:
    """`tables` names a place for any others, by the method of `Fit` that gives each."""
    asked = asked._replace(model=as_model(asked.model), horizon=checked_horizon(asked.horizon))
    others = {name: place for name, place in {"summary": summary, **(tables or {})}.items() if place}
    kept = history if keywords.get("save") else None
    settings = asked._asdict() | {"the tables": list(others), "history": kept}
    task, outputs = partial(_forecast_part, asked, list(others), kept), {"forecasts": output, **others}
    names = forecast_columns(asked.level, asked.quantiles)
    with_totals = partial(Forecasting, asked.horizon, names, list(others))
    with in_partitions(source, task, with_totals, settings, outputs, future, **keywords) as (run, tallies):
        table = run.scan("forecasts").collect() if output is None else None
    counts, suggestions = zip(*tallies, strict=True)
    report_statuses(statuses := summed(counts))
    notes = [*run.notes, *next(filter(None, suggestions), ())]
    return Forecasts(run.written("forecasts") if table is None else table, statuses, notes)


def summed(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    """The largest first."""
    return dict(sum(map(Counter, counts), Counter[str]()).most_common())


def evaluate(
    source: Name,
    asked: Backtest,
    output: Name | None = None,
    scores: Name | None = None,
    keep: bool = True,
    **keywords: Any,
) -> Evaluated:
    """The scores by series, and all the skipped windows, are brought into memory only with `keep`."""
    if "save" in keywords:
        raise TypeError("got an unexpected keyword argument 'save'")
    forecast_columns(asked.level, None, asked.point)
    asked = asked._replace(model=as_model(asked.model), horizon=checked_horizon(asked.horizon))
    has_totals = keywords.get("totals") not in (None, False)
    outputs, task = {"forecasts": output, "scores": scores, "skipped": None}, partial(_backtest_part, asked)
    with_totals = partial(Backtesting, asked)
    with in_partitions(source, task, with_totals, asked._asdict(), outputs, **keywords) as (run, tallies):
        tally = reduce(Tally.plus, (Tally(*each) for each in tallies))
        report_skipped(tally, asked.horizon)
        by_series, left_out = run.scan("scores"), run.scan("skipped")
        names = by_series.collect_schema().names()
        keys = ["level", "model"] if has_totals else ["model"]
        means = (
            by_series.select(names[names.index(keys[0]) :])
            .group_by(keys, maintain_order=True)
            .agg(pl.all().fill_nan(None).mean())
        )
        overall = means.collect(engine="streaming")
        table = run.scan("forecasts").collect() if output is None else None
        kept = by_series.collect() if keep else None, (left_out if keep else left_out.head(5)).collect()
    evaluation = Evaluation(run.written("forecasts") if table is None else table, kept[0], overall, kept[1])
    return Evaluated(evaluation, tally, run.notes)


def _where() -> dict[str, Any]:
    """The worker's own device, as keywords for a verb."""
    return {"device": devices.current().platform, "precision": devices.current().precision}


def tables_of(
    fitted: Fit, asked: Forecast | None, future: pl.DataFrame | None, methods: Sequence[str]
) -> tuple[dict[str, pl.DataFrame], tuple[str, ...], dict[str, int]]:
    """Any forecasts and the tables of these methods, notes on the forecasts, and the statuses' counts."""
    shown: Fit = Fit(out_of_range.flagged_by_table(record_of(fitted), future, asked and asked.horizon))
    tables = {name: getattr(shown, name)() for name in methods}
    if asked is None:
        return tables, (), shown.statuses()
    table = fitted.forecast(asked.horizon, asked.level, future, quantiles=asked.quantiles, point=asked.point)
    wanted = list(forecast_columns(asked.level, asked.quantiles, asked.point).values())
    notes = bounds.suggested(record_of(fitted), asked.horizon, future, wanted)
    return {"forecasts": table, **tables}, notes, shown.statuses()


def _forecast_part(
    asked: Forecast, methods: Sequence[str], history: bool | None, keywords: dict[str, Any], given: Given
) -> Product:
    """`history` is None where the models are not saved."""
    problem = read_for(asked.model, given[0], **reading_of(keywords))
    fitted = fit(
        problem, outliers=keywords.get("outliers", False), optimizer=keywords.get("optimizer"), **_where()
    )
    tables, notes, statuses = tables_of(fitted, asked, given[1], methods)
    models = None if history is None else record_of(fitted) if history else without_history(record_of(fitted))
    return Product(tables, (statuses, notes), models)


def _backtest_part(asked: Backtest, keywords: dict[str, Any], given: Given) -> Product:
    return scored_product(asked, asked.run(given[0], **(keywords | _where())))
