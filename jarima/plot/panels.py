"""Plots with several axes. `ax` takes as many, and an array of them comes back."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from jarima import analysis
from jarima.analysis.shared import fits
from jarima.control import Charted
from jarima.errors import InputError
from jarima.fitting.record import FitLike, record_of
from jarima.plot import canvas, selection
from jarima.report.excerpts import Excerpt

KOLMOGOROV_95 = 1.358


def diagnostics(fit: FitLike, lags: int | None = None, *, series: Any = None, ax: Any = None) -> np.ndarray:
    """A fit's standardised residuals, their ACF, their normal plot and their cumulative periodogram.

    Parameters
    ----------
    fit
        A fit with its history.
    lags
        The last lag of the ACF. By default 20 or two seasons.
    series
        The id of the series to draw, or its row in an array, or `(id, variable)` in a system. By default the
        first.
    ax
        Four axes to draw on. By default a new figure.

    Returns
    -------
    array of Axes
        The four, in that order.

    Examples
    --------
    >>> import jarima
    >>> from jarima import datasets, plot
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> plot.diagnostics(fit)[1].get_title("left")
    'ACF'
    """
    layout = fits.opened(fit).layout
    i = selection.position(layout, series)
    excerpt = Excerpt.of(record_of(fit), np.array([i]))
    residuals = fits.standardised_residuals(fits.opened(excerpt.record)).reshape(layout.width, -1)[
        excerpt.position(i)
    ]
    seen = residuals[np.isfinite(residuals)]
    if len(seen) < 4 or np.ptp(seen) == 0:
        raise InputError(
            f"Series {layout.name(i)!r} has too few residuals to plot. See its status in summary()."
        )
    over_time, by_lag, normal, cumulative = axes = canvas.several_axes(ax, 2, 2)
    guide = {"color": canvas.GUIDE, "linewidth": 0.8}

    over_time.axhline(0, **guide)
    canvas.line(over_time, selection.stamps(layout, i, np.arange(len(residuals))), residuals)
    canvas.set_title(over_time, "" if layout.is_single else layout.name(i), "standardised residuals")

    found = analysis.correlogram(residuals, lags, season=layout.season)
    canvas.stems(
        by_lag, found["lag"][1:], found["acf"][1:], np.full(len(found["lag"]) - 1, len(seen) ** -0.5)
    )
    canvas.set_title(by_lag, "ACF")

    normal.axline((0, 0), slope=1, **guide)
    normal.plot(ndtri((np.arange(len(seen)) + 0.5) / len(seen)), np.sort(seen), ".", color=canvas.DATA)
    canvas.set_title(normal, "normal plot").set_xlabel("normal quantile")

    found, edges = analysis.periodogram(seen), np.array([0, 0.5])
    half = KOLMOGOROV_95 / np.sqrt((len(seen) - 1) // 2)
    cumulative.fill_between(edges, 2 * edges - half, 2 * edges + half, color=canvas.MODEL, alpha=0.15, lw=0)
    canvas.line(cumulative, found["frequency"], found["cumulative"])
    canvas.set_title(cumulative, "cumulative periodogram").set(xlabel="cycles a step", ylim=(0, 1))
    return axes


def components(result: Any, *, series: Any = None, ax: Any = None) -> np.ndarray:
    """The parts of a series, each on axes of its own.

    Parameters
    ----------
    result
        That of `analysis.components`, `decompose` or a trend's removal.
    series
        The id of the series to draw, or its row in an array, or `(id, variable)` in a system. By default the
        first.
    ax
        As many axes as there are parts. By default a new figure.

    Returns
    -------
    array of Axes
        One for each part.

    Examples
    --------
    >>> from jarima import analysis, datasets, plot
    >>> len(plot.components(analysis.decompose(datasets.load("airline"))))
    3
    """
    name, columns = selection.series_columns(
        result, series, ("component", "remainder"), "components or decompose"
    )
    if "component" in columns:
        parts = dict(selection.groups(columns, "component"))
    else:
        when = columns.pop("ds", np.arange(len(columns["remainder"])))
        parts = {title: {"ds": when, "estimate": values} for title, values in columns.items()}
    axes = canvas.several_axes(ax, len(parts))
    for panel, (title, part) in zip(axes, parts.items(), strict=True):
        canvas.bands(panel, part["ds"], part, "estimate")
        canvas.line(panel, part["ds"], part["estimate"])
        canvas.set_title(panel, name, title)
    return axes


def control_chart(result: Any, *, series: Any = None, ax: Any = None) -> np.ndarray:
    """Control charts with their limits and alarms, each on axes of its own.

    Parameters
    ----------
    result
        That of `control.chart`.
    series
        The id of the series to draw, or its row in an array, or `(id, variable)` in a system. By default the
        first.
    ax
        As many axes as there are charts. By default a new figure.

    Returns
    -------
    array of Axes
        One for each chart.

    Examples
    --------
    >>> from jarima import control, datasets, plot
    >>> len(plot.control_chart(control.chart(datasets.load("series_a"), ["ewma", "cusum"])))
    2
    """
    table = result.table() if isinstance(result, Charted) else result
    name, columns = selection.series_columns(table, series, ("alarm",), "control.chart")
    parts = dict(selection.groups(columns, "chart"))
    axes = canvas.several_axes(ax, len(parts))
    for panel, (title, part) in zip(axes, parts.items(), strict=True):
        for side in (-1, 1):
            panel.axhline(side * part["limit"][0], color=canvas.WARNING, linewidth=0.8, linestyle="--")
        canvas.line(panel, part["ds"], part["statistic"])
        panel.plot(part["ds"][part["alarm"]], part["statistic"][part["alarm"]], ".", color=canvas.WARNING)
        canvas.set_title(panel, name, title)
    return axes
