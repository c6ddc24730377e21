"""Selecting one series from a fit, or from the result of an analysis."""

from collections.abc import Iterator, Mapping
from typing import Any

import narwhals as nw
import numpy as np

from jarima.data.calendars.zones import to_wall
from jarima.data.tables.layout import Layout
from jarima.errors import InputError

Columns = dict[str, np.ndarray]


def position(layout: Layout, series: Any) -> int:
    wanted, variable = _id_and_variable(series)
    ids = np.arange(len(layout) // layout.width) if layout.form is None else layout.form.ids.keys.to_numpy()
    system = int(_matching(ids, wanted, "series").argmax())
    offset = (
        int(_matching(np.array(layout.variables), variable, "variable").argmax()) if layout.variables else 0
    )
    return system * layout.width + offset


def stamps(layout: Layout, series: int, steps: np.ndarray) -> np.ndarray:
    ticks = layout.ticks(np.full(len(steps), series), steps)
    if layout.form is None or not layout.form.clock.dated:
        return ticks
    return to_wall(ticks, layout.form.clock.zone).astype("M8[us]")


def series_columns(result: Any, series: Any, needed: tuple[str, ...], source: str) -> tuple[str, Columns]:
    """The series' name and its columns, which must include one of `needed`."""
    columns, (wanted, variable), name = _columns(result), _id_and_variable(series), ""
    if not any(column in columns for column in needed):
        raise InputError(f"This plot takes the result of {source}; got a {type(result).__name__}.")
    if "unique_id" in columns:
        for key, choice, what in (("unique_id", wanted, "series"), ("variable", variable, "variable")):
            if key in columns:
                keep = _matching(columns[key], choice, what)
                name += f"{': ' * bool(name)}{columns[key][keep][0]}"
                columns = {title: values[keep] for title, values in columns.items() if title != key}
    elif stacked := [values for values in columns.values() if values.ndim > 1]:
        row = int(_matching(np.arange(len(stacked[0])), wanted, "series").argmax())
        name, columns = str(row), {title: v[row] if v.ndim > 1 else v for title, v in columns.items()}
    return name, columns


def groups(columns: Columns, by: str) -> Iterator[tuple[Any, Columns]]:
    """The rows for each value of `by`, in order of appearance. Without that column, there is one group."""
    if by not in columns:
        yield "", columns
        return
    labels, first = np.unique(columns[by], return_index=True)
    for label in labels[np.argsort(first)]:
        yield label, {name: values[columns[by] == label] for name, values in columns.items()}


def _columns(result: Any) -> Columns:
    if isinstance(result, Mapping):
        return {name: np.asarray(values) for name, values in result.items()}
    if isinstance(result, np.ndarray):
        return {"value": result}
    frame = nw.from_native(result, eager_only=True, pass_through=True)
    return {name: frame[name].to_numpy() for name in frame.columns} if isinstance(frame, nw.DataFrame) else {}


def _id_and_variable(series: Any) -> tuple[Any, Any]:
    return (series[0], series[1]) if isinstance(series, tuple) and len(series) == 2 else (series, None)


def _matching(names: np.ndarray, wanted: Any, what: str) -> np.ndarray:
    if not len(names):
        raise InputError("There are no rows to plot.")
    texts = names.astype(str)
    if not (found := texts == (texts[0] if wanted is None else str(wanted))).any():
        raise InputError(f"There is no {what} {wanted!r}. The first is {str(texts[0])!r}.")
    return found
