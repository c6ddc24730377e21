"""`fit` and `load`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

from jarima.cluster.panels import fit_on
from jarima.cluster.workers import driver_placement, worker_pool
from jarima.engine import devices
from jarima.errors import InputError
from jarima.fitting.panel_fit import Progress
from jarima.fitting.record import FitRecord
from jarima.fitting.seasons import fit_with_history
from jarima.locations import location
from jarima.protocol.model import Model
from jarima.storage import archive
from jarima.storage.archive import is_saved_folder
from jarima.verbs.bounds import bounded
from jarima.verbs.reading import read_for
from jarima.verbs.requests import as_optimiser, is_path, with_method
from jarima.verbs.result import Fit, reported


def fit(
    data: Any,
    model: str | Model = "auto",
    *,
    season: int | Sequence[float] | None = None,
    freq: str | int | None = None,
    id: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    target: str | Sequence[str] | None = None,
    exog: Any = None,
    repeats: str = "refuse",
    absent: str = "gap",
    missing: Sequence[float | str] | float | str | None = None,
    holidays: str | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    totals: Sequence[Sequence[str] | str] | bool | None = None,
    interventions: Any = None,
    outliers: bool = False,
    method: str | None = None,
    optimizer: Any = None,
    progress: Progress | None = None,
    device: str = "auto",
    precision: str | None = None,
    ray: str | None = None,
    workers: int | None = None,
) -> Fit:
    """Fit a model to every series of a long table, a pandas Series, or an array (series, time).

    `model` is a spec, such as "best" or "arima(0,1,1)(0,1,1)[12]", or an object from `jarima.models`.
    `id`, `time`, `target` and `exog` name columns; `season` and `freq` come from the stamps unless given.
    A list as `target` makes each id a system, for a model such as "var(2)", and tables gain a `variable`.
    `id` may list several columns, and so may `time`, such as ["year", "month"].
    `repeats` may "sum" or "mean" rows with the same stamp, or within each step of a coarser `freq`.
    `absent="zero"` takes a step without a row for zero, and `missing=[-999]` lists values that are gaps.
    `optimizer` is any optax optimiser, and
    `progress(done, total)` is called as series finish. One `SeriesWarning` counts those that are not `ok`.
    `holidays` is a code such as "US" or "DE-BY", or a column of codes; `exog` may name categories.
    `bounds=(0, 100)` limits every forecast, interval and path; either limit may be infinite.
    `totals=[["state"], ["state", "store"]]` also forecasts those sums and the grand total, which add up.
    `interventions` is a table, or dicts, of `name, ds, kind` and perhaps `response` and `unique_id`.
    `outliers=True` takes outliers and level shifts out of the past before an ARIMA model forecasts from it.
    `method` estimates an ARIMA with given orders by other means than "ml", such as "css" or "reml".
    `device` is "cpu", "gpu" or "tpu"; `precision` is "float64", or "float32", the default on a TPU.
    `ray` is the address of a Ray cluster to fit on, or "local" to start one.
    `workers` is how many to ask it for, by default as many as it has room for. An autoscaler grows to that.
    """
    if is_path(data):
        location(data)  # An address with credentials in it is refused before a message repeats it.
        raise InputError(
            f"A fit holds all its series in memory, so it takes a table, not the path {str(data)!r}. Read it "
            "first, as with polars.scan_parquet. `forecast` and `backtest` do take a folder of Parquet files."
        )
    model, optimiser = with_method(model, method), as_optimiser(optimizer)
    placement = driver_placement(ray, device, precision)
    roles = {"id": id, "time": time, "target": target, "exog": exog}
    rows = {"season": season, "freq": freq, "repeats": repeats, "absent": absent, "missing": missing}
    known = {"holidays": holidays, "bounds": bounds, "totals": totals, "interventions": interventions}
    chosen, panel, layout = read_for(model, data, outliers, **roles, **rows, **known)
    with worker_pool(ray, device, precision, workers) as pool:
        fitted, history = fit_with_history(
            partial(fit_on, pool, chosen, optimiser, progress, outliers), panel
        )
    return reported(
        Fit(FitRecord(chosen, layout, bounded(fitted, layout.bounds), history, None, optimiser, placement))
    )


def load(
    path: str | os.PathLike[str],
    families: Sequence[type[Model]] = (),
    *,
    device: str = "auto",
    precision: str | None = None,
) -> Fit:
    """Open a file written by `Fit.save`. It holds no code, so give your own model classes as `families`."""
    if is_saved_folder(location(path)):
        raise InputError(
            f"{path} is a folder of models, which may be larger than memory. `jarima update`, `monitor`, "
            "`diagnose` and `report` read it, and `load` opens any one file of its folder `parts`."
        )
    return Fit(archive.read(path, families, devices.choose(device, precision)))
