"""Outliers at unknown dates (Box, Jenkins and Reinsel, section 13.2)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from jarima.analysis.shared.batch import Batch, Reading, read
from jarima.analysis.shared.options import number_between
from jarima.catalogue.specs import as_model
from jarima.core.outliers import KINDS
from jarima.data.panel import ranges
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.data.tables.layout import Labels, Layout
from jarima.engine.bfgs import Bfgs
from jarima.errors import InputError
from jarima.fitting.cleaning import OutlierRows
from jarima.fitting.outliers.iteration import OutlierAdjusted, detected, require_arima
from jarima.fitting.outliers.search import Rule
from jarima.protocol.model import Model


@of_data
def outliers(
    data: Data,
    model: str | Model = "best",
    *,
    kinds: Sequence[str] = KINDS,
    critical: float | None = None,
    decay: float = 0.7,
    exog: Any = None,
    **reading: Unpack[Reading],
) -> Table | Columns:
    """Outliers at unknown dates, estimated together with an ARIMA model.

    Parameters
    ----------
    data
        A long table, a pandas Series, or an array (time,) or (series, time).
    model
        An ARIMA model, or "best".
    kinds
        Those to look for: AO (additive), LS (level shift), TC (temporary change) and IO (innovational).
    critical
        The |t| that an outlier must pass. The default raises a false alarm in about 7% of Gaussian series.
    decay
        The factor by which a temporary change shrinks at each step.
    exog
        Regressors, as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, kind, effect, statistic`. Effects are on the scale of the model's transform.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> found = analysis.outliers(datasets.load("series_a"), "arima(0,1,1)", critical=3.4)
    >>> found.select("ds", "kind").rows()
    [(43, 'AO'), (64, 'IO'), (191, 'TC')]
    """
    batch = read(data, reading, exog)
    return outlier_table(detect(batch, model, kinds, critical, decay).outliers, batch.layout)


@of_data
def without_outliers(
    data: Data,
    model: str | Model = "best",
    *,
    kinds: Sequence[str] = KINDS,
    critical: float | None = None,
    decay: float = 0.7,
    exog: Any = None,
    **reading: Unpack[Reading],
) -> Table | np.ndarray:
    """The data less the effects of their outliers.

    Parameters
    ----------
    data
        A long table, a pandas Series, or an array (time,) or (series, time).
    model, kinds, critical, decay
        As for `outliers`.
    exog
        Regressors, as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, ds, y`; for arrays, one in the shape of the data.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> series_a = datasets.load("series_a")["y"].to_numpy()
    >>> cleaned = analysis.without_outliers(series_a, "arima(0,1,1)", critical=3.4)
    >>> print(series_a[42], cleaned[42].round(1))
    16.5 17.5
    """
    batch = read(data, reading, exog)
    return cleaned_table(batch, detect(batch, model, kinds, critical, decay))


def cleaned_table(batch: Batch, found: OutlierAdjusted) -> Any:
    if batch.layout.is_array:
        return found.values.reshape((-1,) if batch.single else (len(batch), -1))
    lengths = batch.panel.lengths
    return batch.layout.table(
        np.repeat(np.arange(len(batch)), lengths), {"y": found.values}, ranges(0, lengths)
    )


def outlier_table(record: OutlierRows, layout: Layout) -> Any:
    columns: dict[str, Any] = {"kind": Labels(record.kind, list(KINDS)), "effect": record.effect}
    return layout.table(record.series, columns | {"statistic": record.statistic}, record.step)


def detect(
    batch: Batch, spec: str | Model, kinds: Any, critical: float | None, decay: float
) -> OutlierAdjusted:
    model, words = as_model(spec), tuple(str(kind).upper() for kind in np.ravel(kinds))
    require_arima(model)
    if not words or not set(words) <= set(KINDS):
        raise InputError(f"The kinds of outlier are {', '.join(KINDS)}; got {kinds!r}.")
    critical = None if critical is None else number_between("critical", critical, 1, 1000)
    rule = Rule(tuple(set(words)), critical, number_between("decay", decay, 0, 0.999))
    if batch.estimated is not None:
        raise InputError("Give the data and a model, not a fit. A fit with outliers=True has fit.outliers().")
    model.check(batch.panel.season)
    return detected(rule, model, batch.panel, Bfgs())
