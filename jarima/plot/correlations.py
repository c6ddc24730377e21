"""Plots by lag and by frequency."""

from typing import Any, Unpack

import numpy as np

from jarima import analysis
from jarima.analysis.shared.batch import Reading
from jarima.plot import canvas, selection


def acf(
    y: Any, lags: int | None = None, *, series: Any = None, ax: Any = None, **reading: Unpack[Reading]
) -> Any:
    """Autocorrelations of data, or of a fit's residuals, within Bartlett's 95% limits."""
    return _correlogram("acf", analysis.correlogram(y, lags, **reading), series, ax)


def pacf(
    y: Any, lags: int | None = None, *, series: Any = None, ax: Any = None, **reading: Unpack[Reading]
) -> Any:
    """Partial autocorrelations of data, or of a fit's residuals, within their 95% limits."""
    return _correlogram("pacf", analysis.correlogram(y, lags, **reading), series, ax)


def spectrum(result: Any, *, series: Any = None, ax: Any = None) -> Any:
    """The result of `periodogram`, `smoothed_spectrum`, `ar_spectrum` or `component_spectra`."""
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


def impulse_response(result: Any, *, series: Any = None, ax: Any = None) -> Any:
    """The result of `impulse_estimates` or `impulse_responses`, or an array of weights from lag 0.

    For a system, `series=(id, variable)` names the variable that responds, and each shock has a line.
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
