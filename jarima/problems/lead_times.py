"""The steps over which each series' demand is summed."""

import warnings
from typing import Any

import numpy as np

from jarima.data.phrases import option, quoted
from jarima.data.tables.layout import Layout
from jarima.errors import InputError, SeriesWarning


def lead_times(given: Any, layout: Layout, horizon: int, future: Any = None) -> np.ndarray:
    """(series,) from a number, one for each id, or a column. A blank gives 0, and so no sum."""
    ids = layout.of_variable()
    try:
        found = _of_column(given, ids, future) if isinstance(given, str) else np.asarray(given, float)
        found = np.broadcast_to(found, len(ids))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"{option('lead_time')} is a number of steps, a column, or a number for each of the "
            f"{len(ids):,} series; got {quoted(given)}."
        ) from None
    is_blank = np.isnan(found)
    if (is_wrong := ~is_blank & ((found < 1) | (found > horizon) | (found != np.floor(found)))).any():
        series = int(is_wrong.argmax())
        raise InputError(
            f"A lead time is a whole number of steps from 1 to the horizon, {horizon:,}, and series "
            f"{quoted(ids.name(series))} has {found[series]:g}. Correct it, or lengthen the horizon."
        )
    if is_blank.any():
        first = quoted(ids.name(int(is_blank.argmax())))
        text = f"{is_blank.sum():,} series have no lead time, and so no sum, the first being {first}."
        warnings.warn(text, SeriesWarning, stacklevel=4)
    return np.nan_to_num(found).astype(np.int64).repeat(layout.width)


def _of_column(name: str, layout: Layout, future: Any) -> np.ndarray:
    from jarima.data.columns.roles import find  # A fit of arrays never needs Polars.
    from jarima.data.tables.later import read_lead_times

    kept = layout.form and layout.form.roles.lead_time
    if kept and find(name, [kept]) and layout.lead_times is not None:
        return layout.lead_times
    if future is None or layout.form is None or layout.totals:
        raise InputError(
            f"The models keep no column {quoted(name)} of lead times. Name it with {option('lead_time')} "
            "when they are fitted, or give a table of it and the ids as future=."
        )
    return read_lead_times(future, layout, layout.form, name)
