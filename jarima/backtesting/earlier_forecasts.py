"""Forecasts that were made earlier, joined to what then happened."""

import warnings
from typing import Any

import numpy as np
import polars as pl

from jarima.backtesting import scores
from jarima.backtesting.levels import outcomes
from jarima.data.columns.ids import positions_in
from jarima.data.columns.roles import require
from jarima.data.columns.sources import TableSource
from jarima.data.panel import Panel
from jarima.data.phrases import option, quoted
from jarima.data.tables.intervention_tables import ticks_in
from jarima.data.tables.layout import Column, Labels, Layout
from jarima.data.text.numbers import to_numbers
from jarima.errors import InputError, SeriesWarning

COUNT = "n"


def check_columns(names: list[str]) -> None:
    for name in ("unique_id", "ds", "forecast"):
        require(name, names, "in the forecasts")


def scored(forecasts: pl.DataFrame, panel: Panel, layout: Layout) -> tuple[Any, Any, int]:
    """The table of scores by series, that of sums by lead, and how many forecasts have no outcome.

    Both tables have a column `model`, which is blank unless the forecasts have one.
    """
    rows = _located(forecasts, layout)
    series, step, counts = (rows[name].to_numpy() for name in ("series", "step", "lead_time"))
    y = outcomes(panel, series, step - counts + 1, counts)
    names = [name for name in forecasts.columns if name.startswith("forecast")]
    columns = {name: rows[name].to_numpy() for name in names}
    is_seen = ~np.isnan(y + columns["forecast"])
    terms = scores.terms(y[is_seen], {name: values[is_seen] for name, values in columns.items()})
    models = rows["model"].unique().sort()
    model = positions_in(models, rows["model"])[is_seen]

    def sums_by(key: np.ndarray) -> tuple[np.ndarray, dict[str, Column], dict[str, np.ndarray]]:
        pairs, owner = np.unique(np.stack([key[is_seen], model]), axis=1, return_inverse=True)
        count, owner = pairs.shape[1], owner.ravel()
        front: dict[str, Column] = {"model": Labels(pairs[1], models.to_list())}
        return (
            pairs[0],
            front | {COUNT: np.bincount(owner, minlength=count)},
            scores.sums_by(owner, terms, count),
        )

    owners, front, sums = sums_by(series)
    by_series = layout.table(owners, front | scores.of_sums(sums))
    leads, front, sums = sums_by(rows["lead"].to_numpy())
    return by_series, layout.table(None, {"lead": leads, **front, **sums}), int((~is_seen).sum())


def _located(forecasts: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """With each row's `series`, `step` and `lead`. Of those that were made twice, the last counts."""
    form = layout.form
    assert form is not None
    series = np.zeros(len(forecasts), np.int64)
    if form.roles.id and len(forecasts):
        keys = forecasts["unique_id"].unique()
        series = form.ids.find(keys)[positions_in(keys, forecasts["unique_id"])]
    if layout.variables:
        names = forecasts[require("variable", forecasts.columns, "in the forecasts")].cast(pl.String)
        own = positions_in(pl.Series(layout.variables), names)
        series = np.where((series < 0) | (own < 0), -1, series * layout.width + own)

    def steps(name: str) -> tuple[np.ndarray, np.ndarray]:
        if forecasts.is_empty():
            return series, series >= 0
        if forecasts[name].has_nulls():
            raise InputError(f"Some of the forecasts have no {quoted(name)}. Leave those out.")
        ticks = ticks_in(TableSource(forecasts.select(name)), (name,), layout, "The forecasts' dates")
        return layout.calendar.locate(layout.origins.take(series.clip(0)), ticks)

    step, is_on_grid = steps("ds")
    is_matched, has_cutoff = (series >= 0) & is_on_grid & (step >= 0), "cutoff" in forecasts
    if lost := int((~is_matched).sum()):
        first = forecasts.filter(~is_matched).row(0, named=True)
        warnings.warn(
            f"{lost:,} forecasts match no step of the data and were left out, the first being that of "
            f"{quoted(first['unique_id'])} at {quoted(first['ds'])}. Give data that begin earlier, "
            "read as they were for the fit.",
            SeriesWarning,
            stacklevel=2,
        )
    numbers = [name for name in forecasts.columns if name.startswith("forecast") or name == "lead_time"]
    rows = pl.DataFrame(
        {"series": series, "step": step, "origin": steps("cutoff")[0] if has_cutoff else 0 * step}
    )
    rows = rows.with_columns(
        lead_time=1, model=forecasts["model"].cast(pl.String) if "model" in forecasts else None
    )
    rows = rows.with_columns(to_numbers(forecasts[name], likely=".") for name in numbers).filter(is_matched)
    rows = rows.with_columns(
        pl.col("lead_time").fill_null(0).cast(pl.Int64), pl.col("model").cast(pl.String).fill_null("")
    )
    distinct = rows.unique(
        ["series", "model", "origin", "step", "lead_time"], keep="last", maintain_order=True
    )
    if has_cutoff:
        return distinct.with_columns(lead=pl.col("step") - pl.col("origin"))
    if len(distinct) < len(rows):
        raise InputError(
            "The forecasts have a series and date more than once, and no column 'cutoff' to tell their leads "
            f"by. Make them with {option('cutoff_column')}, or score one run's at a time."
        )
    first_step = pl.col("step").min().over("series", "model")
    return rows.with_columns(lead=pl.col("step") - first_step + pl.col("lead_time"))
