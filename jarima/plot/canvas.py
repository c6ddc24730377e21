"""What the plots share: axes, colours, bands, and text that stays text."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jarima.errors import InputError
from jarima.validation.checks import optional

DATA, MODEL, WARNING, GUIDE = "0.25", "C0", "C3", "0.6"
WIDTH = 9  # inches


def one_axes(ax: Any) -> Any:
    return several_axes(ax, 1)[0]


def several_axes(ax: Any, rows: int, columns: int = 1) -> np.ndarray:
    """The caller's axes, or new ones. New axes in one column share their time axis."""
    if ax is None:
        pyplot = optional("matplotlib.pyplot", "plot", "Plotting")
        size = WIDTH, 3.6 if rows == 1 else 0.6 + (1.7 if columns == 1 else 2.7) * rows
        ax = pyplot.subplots(rows, columns, figsize=size, sharex=columns == 1, layout="constrained")[1]
    axes = np.ravel(np.array(ax, object))
    if len(axes) != rows * columns:
        raise InputError(f"This plot needs {rows * columns} axes; ax= has {len(axes)}.")
    return axes


def escape(text: Any) -> str:
    """The text with its dollar signs escaped, since Matplotlib would typeset what lies between two."""
    return str(text).replace("$", r"\$")


def set_title(ax: Any, *parts: Any) -> Any:
    ax.set_title(escape(": ".join(str(part) for part in parts if part != "")), loc="left")
    return ax


def bands(ax: Any, x: np.ndarray, columns: Mapping[str, np.ndarray], of: str, labelled: bool = True) -> None:
    """Shade between each pair of columns such as `forecast-lo-80` and `forecast-hi-80`, the widest palest."""
    levels = sorted((m[1] for name in columns if (m := re.fullmatch(f"{of}-lo-(.+)", name))), key=float)
    for rank, level in enumerate(levels):
        low, high = columns[f"{of}-lo-{level}"], columns[f"{of}-hi-{level}"]
        style = {"color": MODEL, "alpha": 0.3 / (1 + rank), "label": f"{level}%" if labelled else None}
        if len(x) == 1:
            ax.vlines(x, low, high, linewidth=8, **style)
        else:
            ax.fill_between(x, low, high, linewidth=0, **style)


def line(ax: Any, x: np.ndarray, y: np.ndarray, colour: str = DATA, label: str | None = None) -> None:
    """Draw a line, with a dot for each value that has a gap on both sides."""
    seen = np.pad(np.isfinite(y), 1)
    alone = (seen[1:-1] & ~seen[:-2] & ~seen[2:]).tolist()
    dots = {"marker": ".", "markevery": alone} if any(alone) else {}
    ax.plot(x, y, color=colour, linewidth=1.2, label=label, **dots)
    if x.dtype.kind == "M":
        dates = optional("matplotlib.dates", "plot", "Plotting")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))


def stems(ax: Any, lags: np.ndarray, values: np.ndarray, errors: np.ndarray | None = None) -> None:
    """Draw a stem at each lag. `errors` add the band that would hold 95% of values that are truly zero."""
    if errors is not None:
        ax.fill_between(lags, -1.96 * errors, 1.96 * errors, color=MODEL, alpha=0.15, linewidth=0, step="mid")
    ax.axhline(0, color=GUIDE, linewidth=0.8)
    ax.vlines(lags, 0, values, color=DATA, linewidth=1.2)
    ax.plot(lags, values, ".", color=DATA)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_xlabel("lag")
