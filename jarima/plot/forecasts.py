"""Forecasts beside the data, ahead and from past origins."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from jarima.errors import InputError
from jarima.fitting.record import FitRecord
from jarima.plot import canvas, selection
from jarima.report.excerpts import Excerpt, outlier_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fan_chart(
    fit: FitRecord,
    spec: str,
    ahead: np.ndarray,
    wanted: dict[str, float | None],
    series: Any,
    last: int,
    ax: Any,
) -> Any:
    """`wanted` has the probability of each column of the forecast."""
    layout, horizon = fit.layout, ahead.shape[1]
    i = selection.position(layout, series)
    excerpt, ax = Excerpt.of(fit, np.array([i])), canvas.one_axes(ax)
    fan = excerpt.forecasts(ahead, list(wanted.values()))[:, excerpt.position(i)]
    y, end = fit.history.original(np.array([i])).values, layout.lengths[i]
    shown, marked = np.arange(max(len(y) - last, 0), len(y)), outlier_steps(fit.history, i)
    canvas.line(ax, selection.stamps(layout, i, shown), y[shown], label="data" if len(shown) else None)
    if len(marked := np.intersect1d(marked, shown)):
        style = {"color": canvas.WARNING, "fillstyle": "none", "label": "outlier"}
        ax.plot(selection.stamps(layout, i, marked), y[marked], "o", **style)
    _fan(ax, selection.stamps(layout, i, end + np.arange(horizon)), dict(zip(wanted, fan, strict=True)), True)
    ax.legend(frameon=False, ncols=5)
    return canvas.set_title(ax, "" if layout.is_single else layout.name(i), spec)


def backtest(result: Any, *, series: Any = None, ax: Axes | None = None) -> Axes:
    """The outcomes of a backtest, and each window's forecast with its intervals.

    Parameters
    ----------
    result
        That of `jarima.backtest` or `jarima.evaluate`.
    series
        The id of the series to draw, or its row in an array, or `(id, variable)` in a system. By default the
        first.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> import jarima
    >>> from jarima import datasets, plot
    >>> plot.backtest(jarima.backtest(datasets.load("series_a"), 10, "arima(0,1,1)")).get_title("left")
    'series_a: backtest'
    """
    table = getattr(result, "forecasts", result)
    name, columns = selection.series_columns(table, series, ("cutoff",), "jarima.backtest")
    if len(set(columns.get("model", ()))) > 1:
        raise InputError("The backtest has several models. Give the rows of one, by the column 'model'.")
    ax, (when, once) = canvas.one_axes(ax), np.unique(columns["ds"], return_index=True)
    canvas.line(ax, when, columns["y"][once], label="data")
    for number, (cutoff, window) in enumerate(selection.groups(columns, "cutoff")):
        ax.axvline(cutoff, color=canvas.GUIDE, linewidth=0.8, linestyle=":")
        _fan(ax, window["ds"], window, number == 0)
    ax.legend(frameon=False, ncols=5)
    return canvas.set_title(ax, name, "backtest")


def _fan(ax: Any, x: np.ndarray, columns: selection.Columns, labelled: bool) -> None:
    canvas.line(ax, x, columns["forecast"], canvas.MODEL, "forecast" if labelled else None)
    canvas.bands(ax, x, columns, "forecast", labelled)
