"""`fit` and `load`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack, overload

from jarima.data.tables.kinds import AlreadyRead, Arrays, Columns, Frame, Labelled
from jarima.engine import devices
from jarima.errors import InputError
from jarima.filesystem.locations import location
from jarima.fitting.panel_fit import Progress
from jarima.problems.fitting import FitOptions, Resources, device_for, fit_problem
from jarima.problems.reading import read_for
from jarima.problems.requests import is_path, with_method
from jarima.protocol.model import Model
from jarima.storage import archive
from jarima.storage.archive import is_saved_folder
from jarima.verbs.device_arrays import read_in_place
from jarima.verbs.keywords import FitKeywords, PathName
from jarima.verbs.result import Fit, reported

if TYPE_CHECKING:
    import polars as pl


@overload
def fit(
    data: pl.LazyFrame | PathName, model: str | Model = ..., **keywords: Unpack[FitKeywords]
) -> Fit[pl.DataFrame]: ...


@overload
def fit(data: Frame, model: str | Model = ..., **keywords: Unpack[FitKeywords]) -> Fit[Frame]: ...


# A pandas Series gives a pandas DataFrame, and a Polars Series counts as an array.
@overload
def fit(
    data: Labelled | AlreadyRead, model: str | Model = ..., **keywords: Unpack[FitKeywords]
) -> Fit[Any]: ...


@overload
def fit(data: Arrays, model: str | Model = ..., **keywords: Unpack[FitKeywords]) -> Fit[Columns]: ...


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
    past_exog: str | Sequence[str] | None = None,
    signs: Mapping[str, int] | None = None,
    static: str | Sequence[str] | None = None,
    repeats: str = "refuse",
    absent: str = "gap",
    missing: Sequence[float | str] | float | str | None = None,
    available: str | None = None,
    blank_exog: str = "gap",
    lead_time: str | None = None,
    skip_rows: int | None = None,
    header_rows: int | None = None,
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
) -> Fit[Any]:
    """Fit a model to every series, as one batch.

    Trouble with one series never stops the others. One `SeriesWarning` counts those whose status is not `ok`.

    Parameters
    ----------
    data
        A long pandas, Polars or Arrow table, with a row for each series and time; a pandas Series; or an
        array (time,) or (series, time). For a model of several variables, an array is (variables, time) or
        (systems, variables, time). Arrays may be NumPy's, JAX's, CuPy's or PyTorch's. A blank value or NaN is
        a gap. The path of a file is read as on the command line.
    model
        A spec, such as "best" or "arima(0,1,1)(0,1,1)[12]", or an object from `jarima.models`. The default
        is a mixture of models, weighted for each series.
    season
        The steps in a cycle, or several cycles such as [24, 168], of which the smallest is the main one. By
        default it comes from the stamps or from `freq`, and without either there is none.
    freq
        The step between stamps, such as "D", "M", "15min", or a number for integer stamps. It is needed
        only where the stamps do not show it, or to roll rows up to a coarser step.
    id
        The column, or columns, that tell the series apart. By default `unique_id` or a name like it.
        Without one the table is one series.
    time
        The column of stamps, or its parts such as ["year", "month"]. By default `ds`, a name like it, or
        the only column of dates.
    target
        The column to forecast. By default `y`, a name like it, or the only column of numbers. A list makes
        each id a system, for a model such as "var(2)", and tables then gain a column `variable`.
    exog
        The columns of regressors, which hold numbers or categories. For arrays it holds their values, as
        (time,), (time, k) or (series, time, k).
    past_exog
        The columns of regressors that are known only up to the origin, and so need no `future`.
    signs
        The direction of some regressors' effects, such as {"price": -1}.
    static
        The columns that describe a series, such as its category, for "auto(pool=true)" and "global". Under
        those, an id that is only in `future` is forecast from the series like it.
    repeats
        What to do with rows of one id and stamp, or within one step of a coarser `freq`: "refuse" them, or
        take their "sum" or "mean". "gap" leaves out rows of one id and stamp.
    absent
        Whether a step without a row is a "gap" or a "zero".
    missing
        Values that stand for a gap, such as [-999].
    available
        A column that is 0 or false where nothing could be sold, which makes that step a gap. The future is
        taken to be available.
    blank_exog
        Whether a blank regressor makes its step a "gap", or is a "zero", as for a promotion that did not run.
    lead_time
        A column of each series' lead time in steps, whose latest value is kept for `Fit.forecast_sum`.
    skip_rows, header_rows
        The rows above a file's header, and the rows of that header, where the guess is wrong. A table's own
        column names count as its first row.
    holidays
        A code such as "US" or "DE-BY", or a column of codes, whose public holidays become regressors.
    bounds
        The limits of every forecast, interval and path, such as (0, 100). Either may be infinite or None.
        They do not change the estimates.
    totals
        Lists of columns by which to sum the series, such as [["state"], ["state", "store"]]. Those sums and
        the grand total are forecast too, and the forecasts add up. True gives only the grand total.
    interventions
        Events, as a table or a list of dicts with `name`, `ds` and a `kind` of "pulse", "step" or "ramp".
        A `response` is "abrupt", "gradual" or "decaying", and a `unique_id` limits an event to one series.
    outliers
        Whether to take outliers and level shifts out of the past before forecasting from it. It needs an
        ARIMA model, "auto" or "best".
    method
        How to estimate an ARIMA with given orders, in place of the model's own method: "ml", "css", "uls",
        "reml", "yule_walker", "burg", "moments", "innovations" or "hannan_rissanen". Other families have
        methods of their own.
    optimizer
        An optax optimiser, in place of the built-in BFGS.
    progress
        A function that is called as `progress(done, total)` while series finish.
    device
        "cpu", "gpu" or "tpu". "auto" takes an accelerator if JAX has one and the job would repay its start.
    precision
        "float64" or "float32". By default it is "float32" on a TPU, and "float64" elsewhere.
    ray
        The address of a Ray cluster to fit on, or "local" to start one.
    workers
        How many workers to ask Ray for, by default as many as it has room for. An autoscaler grows to that.

    Returns
    -------
    Fit
        The fitted models, whose tables are of the kind that went in. A LazyFrame gives Polars DataFrames, a
        pandas Series gives pandas DataFrames, and an array gives dicts of arrays.

    Examples
    --------
    >>> import jarima
    >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
    >>> fit.statuses()
    {'ok': 1}
    """
    if is_path(data) and location(data).is_dir():
        raise InputError(
            f"A fit holds all its series in memory, so it takes no folder such as {str(data)!r}. Read it "
            "first, as with polars.scan_parquet. `forecast` and `backtest` do take a folder of Parquet files."
        )
    model = with_method(model, method)
    devices.check(device, precision)
    roles = {"id": id, "time": time, "target": target, "exog": exog}
    roles |= {"past_exog": past_exog, "signs": signs, "static": static}
    rows = {"season": season, "freq": freq, "repeats": repeats, "absent": absent, "missing": missing}
    rows |= {"available": available, "blank_exog": blank_exog, "lead_time": lead_time}
    known = {"holidays": holidays, "bounds": bounds, "totals": totals, "interventions": interventions}
    rows |= {"skip_rows": skip_rows, "header_rows": header_rows}
    reading = {"outliers": outliers, **roles, **rows, **known}
    problem = read_in_place(model, data, reading | {"device": device, "precision": precision, "ray": ray})
    options = FitOptions(outliers, optimizer, Resources(ray, workers, device, precision, progress))
    return reported(Fit(fit_problem(problem or read_for(model, data, **reading), options)))


def load(
    path: str | os.PathLike[str],
    families: Sequence[type[Model]] = (),
    *,
    device: str = "auto",
    precision: str | None = None,
) -> Fit[Any]:
    """Open a file written by `Fit.save`.

    Parameters
    ----------
    path
        The file, or its s3://, gs:// or abfs:// address.
    families
        Your own model classes that the fit uses, since the file holds no code.
    device
        "cpu", "gpu" or "tpu". "auto" takes an accelerator if JAX has one and the job would repay its start.
    precision
        "float64" or "float32". By default it is "float32" on a TPU, and "float64" elsewhere.

    Returns
    -------
    Fit
        The saved models, whose tables are of the kind that they were fitted to.

    Examples
    --------
    >>> import jarima
    >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
    >>> fit.save("models.jarima")
    >>> jarima.load("models.jarima").forecast(2)["ds"].to_list()
    [198, 199]
    """
    if is_saved_folder(location(path)):
        raise InputError(
            f"{path} is a folder of models, which may be larger than memory. `jarima update`, `monitor`, "
            "`diagnose` and `report` read it, and `load` opens any one file of its folder `parts`."
        )
    devices.check(device, precision)
    record = archive.read(path, families, devices.Placement())
    device = device_for(device, record.model, int(record.layout.lengths.sum()))
    return Fit(replace(record, placement=devices.choose(device, precision)))
