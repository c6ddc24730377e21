"""Plots by lag and by frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from jarima import analysis
from jarima.analysis.shared.batch import Reading, read
from jarima.data.tables.kinds import Data
from jarima.fitting.record import FitLike
from jarima.plot import canvas, selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def acf(
    y: Data | FitLike,
    lags: int | None = None,
    *,
    series: Any = None,
    ax: Axes | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """Autocorrelations of data, or of a fit's residuals, within Bartlett's 95% limits.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    series
        The id of the series to draw, or its row in an array, or `(id, variable)` in a system. By default the
        first.
    ax
        The axes to draw on. By default a new figure.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> from jarima import datasets, plot
    >>> airline = datasets.load("airline")
    >>> plot.acf(airline).get_title("left")
    'airline: ACF'
    """
    return _correlogram("acf", analysis.correlogram(read(y, reading), lags), series, ax)


def pacf(
    y: Data | FitLike,
    lags: int | None = None,
    *,
    series: Any = None,
    ax: Axes | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """Partial autocorrelations of data, or of a fit's residuals, within their 95% limits.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    series
        The id of the series to draw, or its row in an array, or `(id, variable)` in a system. By default the
        first.
    ax
        The axes to draw on. By default a new figure.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> from jarima import datasets, plot
    >>> airline = datasets.load("airline")
    >>> plot.pacf(airline).get_title("left")
    'airline: PACF'
    """
    return _correlogram("pacf", analysis.correlogram(read(y, reading), lags), series, ax)


def spectrum(result: Any, *, series: Any = None, ax: Axes | None = None) -> Axes:
    """A spectrum or a periodogram, with its band if it has one.

    Parameters
    ----------
    result
        That of `periodogram`, `smoothed_spectrum`, `ar_spectrum` or `component_spectra`.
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
    >>> from jarima import analysis, datasets, plot
    >>> plot.spectrum(analysis.ar_spectrum(datasets.load("lynx"))).get_title("left")
    'lynx: spectrum'
    """
    name, columns = selection.series_columns(
        result, series, ("spectrum", "intensity"), "a spectrum or a periodogram"
    )
    ax, quantity = canvas.one_axes(ax), "spectrum" if "spectrum" in columns else "intensity"
    for label, part in selection.groups(columns, "component"):
        (line,) = ax.plot(part["frequency"], part[quantity], linewidth=1.2, label=label or None)
        if "lo" in part:
            ax.fill_between(
                part["frequency"], part["lo"], part["hi"], color=line.get_color(), alpha=0.15, lw=0
            )
    if "component" in columns:  # Components' spectra reach zero, which has no logarithm.
        ax.legend(frameon=False)
    elif (columns[quantity] > 0).any():
        ax.set_yscale("log")
    ax.set_xlabel("cycles a step")
    return canvas.set_title(ax, name, quantity)


def impulse_response(result: Any, *, series: Any = None, ax: Axes | None = None) -> Axes:
    """The responses to an input or a shock, by lag. In a system, each shock has a line.

    Parameters
    ----------
    result
        That of `impulse_estimates` or `impulse_responses`, or an array of weights from lag 0.
    series
        The id of the series to draw, by default the first. In a system, `(id, variable)` names the variable
        that responds.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> from jarima import analysis, plot
    >>> plot.impulse_response(analysis.Process(ar=0.7).psi_weights(10)).get_title("left")
    'impulse response'
    """
    name, columns = selection.series_columns(result, series, ("response", "value"), "an impulse response")
    ax = canvas.one_axes(ax)
    if "other" not in columns:
        values = columns["response" if "response" in columns else "value"]
        canvas.stems(ax, columns.get("lag", np.arange(len(values))), values, columns.get("error"))
        return canvas.set_title(ax, name, "impulse response")
    ax.axhline(0, color=canvas.GUIDE, linewidth=0.8)
    for shock, part in selection.groups(columns, "other"):
        (line,) = ax.plot(part["lag"], part["response"], ".-", label=f"shock to {canvas.escape(shock)}")
        if "lo" in part:
            ax.fill_between(part["lag"], part["lo"], part["hi"], color=line.get_color(), alpha=0.15, lw=0)
    ax.legend(frameon=False)
    ax.set_xlabel("lag")
    return canvas.set_title(ax, name, "impulse response")


def _correlogram(kind: str, result: Any, series: Any, ax: Any) -> Any:
    name, columns = selection.series_columns(result, series, (kind,), "correlogram")
    ax = canvas.one_axes(ax)
    canvas.stems(ax, *(columns[title][1:] for title in ("lag", kind, f"{kind}_error")))
    return canvas.set_title(ax, name, kind.upper())
