"""Plots with several axes. `ax` takes as many, and an array of them comes back."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from jarima import analysis
from jarima.analysis.shared import fits
from jarima.control import Charted
from jarima.errors import InputError
from jarima.fitting.record import FitLike, record_of
from jarima.plot import canvas, choosing
from jarima.report.excerpts import Excerpt

KOLMOGOROV_95 = 1.358


def diagnostics(fit: FitLike, lags: int | None = None, *, series: Any = None, ax: Any = None) -> Any:
    """Four axes: the standardised residuals, their ACF, normal plot and cumulative periodogram."""
    layout = fits.opened(fit).layout
    i = choosing.position(layout, series)
    excerpt = Excerpt.of(record_of(fit), np.array([i]))
    residuals = fits.standardised_residuals(fits.opened(excerpt.record)).reshape(layout.width, -1)[
        excerpt.place(i)
    ]
    seen = residuals[np.isfinite(residuals)]
    if len(seen) < 4 or np.ptp(seen) == 0:
        raise InputError(
            f"Series {layout.name(i)!r} has too few residuals to plot. See its status in summary()."
        )
    over_time, by_lag, normal, cumulative = axes = canvas.several_axes(ax, 2, 2)
    guide = {"color": canvas.GUIDE, "linewidth": 0.8}

    over_time.axhline(0, **guide)
    canvas.path(over_time, choosing.stamps(layout, i, np.arange(len(residuals))), residuals)
    canvas.titled(over_time, "" if layout.is_single else layout.name(i), "standardised residuals")

    found = analysis.correlogram(residuals, lags, season=layout.season)
    canvas.stems(
        by_lag, found["lag"][1:], found["acf"][1:], np.full(len(found["lag"]) - 1, len(seen) ** -0.5)
    )
    canvas.titled(by_lag, "ACF")

    normal.axline((0, 0), slope=1, **guide)
    normal.plot(ndtri((np.arange(len(seen)) + 0.5) / len(seen)), np.sort(seen), ".", color=canvas.DATA)
    canvas.titled(normal, "normal plot").set_xlabel("normal quantile")

    found, edges = analysis.periodogram(seen), np.array([0, 0.5])
    half = KOLMOGOROV_95 / np.sqrt((len(seen) - 1) // 2)
    cumulative.fill_between(edges, 2 * edges - half, 2 * edges + half, color=canvas.MODEL, alpha=0.15, lw=0)
    canvas.path(cumulative, found["frequency"], found["cumulative"])
    canvas.titled(cumulative, "cumulative periodogram").set(xlabel="cycles a step", ylim=(0, 1))
    return axes


def components(result: Any, *, series: Any = None, ax: Any = None) -> Any:
    """Axes for each part in the result of `analysis.components`, `decompose` or a trend's removal."""
    name, columns = choosing.rows(result, series, ("component", "remainder"), "components or decompose")
    if "component" in columns:
        parts = dict(choosing.groups(columns, "component"))
    else:
        when = columns.pop("ds", np.arange(len(columns["remainder"])))
        parts = {title: {"ds": when, "estimate": values} for title, values in columns.items()}
    axes = canvas.several_axes(ax, len(parts))
    for own, (title, part) in zip(axes, parts.items(), strict=True):
        canvas.bands(own, part["ds"], part, "estimate")
        canvas.path(own, part["ds"], part["estimate"])
        canvas.titled(own, name, title)
    return axes


def control_chart(result: Any, *, series: Any = None, ax: Any = None) -> Any:
    """Axes for each chart in the result of `control.chart`, with its limits and alarms."""
    table = result.table() if isinstance(result, Charted) else result
    name, columns = choosing.rows(table, series, ("alarm",), "control.chart")
    parts = dict(choosing.groups(columns, "chart"))
    axes = canvas.several_axes(ax, len(parts))
    for own, (title, part) in zip(axes, parts.items(), strict=True):
        for side in (-1, 1):
            own.axhline(side * part["limit"][0], color=canvas.WARNING, linewidth=0.8, linestyle="--")
        canvas.path(own, part["ds"], part["statistic"])
        own.plot(part["ds"][part["alarm"]], part["statistic"][part["alarm"]], ".", color=canvas.WARNING)
        canvas.titled(own, name, title)
    return axes
