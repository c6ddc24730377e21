"""Arrays as panels: one series, or (series, time), with integer time from 0.

They may be NumPy's, or those of JAX, CuPy, PyTorch and any other library that speaks DLPack.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.calendars.frequency import choose_seasons, parse_frequency
from jarima.data.panel import Panel
from jarima.data.stretches import as_float64
from jarima.data.tables.cleaning import (
    blanks_ahead,
    blanks_as,
    cleaned,
    complete_future,
    count_by_series,
    without_codes,
)
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.request import Request
from jarima.errors import InputError
from jarima.validation.limits import MAX_LENGTH, MAX_VARIABLES

_HOST = 1  # DLPack's number for the CPU's memory


def read_panel(data: Any, request: Request, copy: bool = True) -> tuple[Panel, Layout]:
    exog, season, freq = request.exog, request.season, request.freq
    values = _numbers(data, "The data", copy).view()
    values.flags.writeable &= copy
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(
            f"The data have shape {values.shape}. Give one series as (time,) or several as (series, time), "
            "with at least one observation."
        )
    series, steps = np.atleast_2d(values).shape
    regressors = (
        np.empty((series, steps, 0)) if exog is None else _regressors(exog, series, steps, "exog", copy=copy)
    )
    counting = Calendar("integer")
    main, longer = choose_seasons(season, counting if freq is None else parse_frequency(freq))
    empty = Layout(
        lengths=np.zeros(series, np.int64),
        infinite=np.zeros(series, np.int64),
        blank=np.zeros(series, np.int64),
        calendar=counting,
        origins=Origins(np.zeros(series, np.int64), np.zeros(series, np.int8)),
        exog_names=tuple(f"x{k + 1}" for k in range(regressors.shape[2])),
        season=main,
        longer_seasons=longer,
        is_single=values.ndim == 1,
        missing=request.missing,
        blank_exog=request.blank_exog,
    )
    return _append(empty, values, regressors)


def read_systems(data: Any, request: Request) -> list[tuple[Panel, Layout]]:
    """A panel for each variable."""
    values = _numbers(data, "The data", copy=False)
    if values.ndim not in (2, 3) or values.size == 0:
        raise InputError(
            f"The data have shape {values.shape}. Give one system as (variables, time) or several as "
            "(systems, variables, time), or a table with a list of columns as target=."
        )
    if values.shape[-2] > max(values.shape[-1], MAX_VARIABLES):
        raise InputError(f"The data have shape {values.shape}. Time is the last axis: transpose them.")
    parts = [read_panel(each, request) for each in _by_variable(values)]
    return [(panel, replace(layout, is_stacked=values.ndim == 3)) for panel, layout in parts]


def new_values(data: Any, layout: Layout) -> np.ndarray:
    """Of systems, as (variables, systems, new steps)."""
    values, shape = _numbers(data, "The new values", copy=False), layout.shaped(layout.lengths).shape
    if values.shape[:-1] != shape:
        raise InputError(
            f"The new values have shape {values.shape}. Give ({', '.join(map(str, shape))}, new steps)."
        )
    return _by_variable(values)


def _by_variable(values: np.ndarray) -> np.ndarray:
    return values.swapaxes(0, 1) if values.ndim == 3 else values[:, None]


def read_future(future: Any, layout: Layout, horizon: int) -> np.ndarray:
    regressors = _regressors(future, len(layout), horizon, "future", len(layout.exog_names), longer=True)
    for k, name in enumerate(layout.exog_names):
        regressors[..., k] = blanks_ahead(regressors[..., k], layout, name)
    return complete_future(regressors, layout)


def read_new_rows(data: Any, layout: Layout, exog: Any) -> NewRows:
    values = _numbers(data, "The new values")
    if layout.is_single and values.ndim < 2:
        values = values.reshape(1, -1)
    if values.ndim != 2 or len(values) != len(layout):
        raise InputError(
            f"The new values have shape {values.shape}, but the model was fitted to an array of "
            f"{len(layout):,} series. Give an array of shape ({len(layout)}, new steps)."
        )
    series, steps = values.shape
    count = len(layout.exog_names)
    if exog is None and count:
        raise InputError(f"The model has {count} regressors. Give their values at the new steps as exog=.")
    regressors = (
        np.empty((series, steps, 0)) if exog is None else _regressors(exog, series, steps, "exog", count)
    )
    panel, grown = _append(layout, values, regressors)
    none = np.empty(0, np.int64)
    return NewRows(grown, panel, none, none, np.empty(0), np.empty((0, count)))


def _append(layout: Layout, values: np.ndarray, regressors: np.ndarray) -> tuple[Panel, Layout]:
    series, steps, count = regressors.shape
    if layout.lengths[0] + steps > MAX_LENGTH:
        raise InputError(
            f"A series of {layout.lengths[0] + steps:,} steps is past the limit of {MAX_LENGTH:,}. "
            "Use a coarser step or less history."
        )
    offsets = np.arange(series + 1) * steps
    exog = without_codes(regressors.reshape(series * steps, count), layout.missing, keep_zeros=True)
    found = cleaned(
        without_codes(values.reshape(-1), layout.missing),
        blanks_as(layout.blank_exog, exog),
        offsets,
        layout.exog_names,
        layout.lengths == 0,
        lambda row: f"series {row // steps} at step {layout.lengths[0] + row % steps}",
    )
    layout = replace(
        layout,
        lengths=layout.lengths + steps,
        infinite=layout.infinite + count_by_series(found.infinite, offsets),
        blank=layout.blank + count_by_series(found.blank, offsets),
    )
    return layout.panel(found.values, offsets, found.exog), layout


def _numbers(data: Any, what: str, copy: bool = True) -> np.ndarray:
    given = on_host(data, what) if is_foreign(data) else data
    try:
        if isinstance(data, str | bytes) or (array := np.asarray(given)).dtype.kind in "cmM":
            raise TypeError(f"{type(data).__name__} does not hold real numbers")
        if np.ma.isMaskedArray(data):
            return np.ma.filled(data.astype(np.float64), np.nan)
        if array.dtype.kind in "biuf":
            return as_float64(array, copy)
        return np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} cannot be read as numbers ({str(error)[:100]}). Give an array of real numbers with NaN "
            "for gaps, or a pandas, Polars or Arrow table, which also suits series of unequal length."
        ) from error


def _regressors(
    given: Any,
    series: int,
    steps: int,
    what: str,
    count: int | None = None,
    longer: bool = False,
    copy: bool = True,
) -> np.ndarray:
    """(time,), (time, k) or (series, time, k) as the last of these. Without `copy` it may be read-only."""
    values = _numbers(given, f"With array data, {what}=", copy=False)
    full = values[None, :, None] if values.ndim == 1 else values[None] if values.ndim == 2 else values
    if (
        full.ndim != 3
        or full.shape[0] not in (1, series)
        or (full.shape[1] < steps if longer else full.shape[1] != steps)
        or count not in (None, full.shape[2])
    ):
        k = "k" if count is None else count
        raise InputError(
            f"{what}= has shape {values.shape}. Give ({steps}, {k}) for regressors that all series share, "
            f"or ({series}, {steps}, {k})."
        )
    return as_float64(np.broadcast_to(full[:, :steps], (series, steps, full.shape[2])), copy)


def is_foreign(data: Any) -> bool:
    return hasattr(data, "__dlpack__") and not isinstance(data, np.ndarray)


def is_on_host(data: Any) -> bool:
    return bool(data.__dlpack_device__()[0] == _HOST)


def on_host(data: Any, what: str) -> np.ndarray:
    """It shares the memory of an array that lies on the host, and is a copy of any other."""
    if getattr(data, "requires_grad", False):
        raise InputError(f"{what} cannot be read while gradients are tracked. Give `tensor.detach()`.")
    refusals = []
    # NumPy's own protocol comes first, since it also knows JAX's sharded arrays and Arrow's nulls.
    for convert in [np.asarray] * hasattr(data, "__array__") + [_by_numpy, _by_jax]:
        try:
            return convert(data)
        except (AttributeError, BufferError, RuntimeError, TypeError, ValueError) as error:
            refusals.append(error)
    reasons = "; ".join(dict.fromkeys(str(error).partition("\n")[0][:100] for error in refusals))
    raise InputError(
        f"{what} cannot be read from this {type(data).__name__} ({reasons}). Give a dense array of real "
        "numbers, outside `jax.jit`, or copy it to the host first, as with `.cpu()` or `.get()`."
    ) from refusals[-1]


def _by_numpy(data: Any) -> np.ndarray:
    """Since DLPack 1.0 the array's own library can be asked for a copy on the host."""
    return np.from_dlpack(data) if is_on_host(data) else np.from_dlpack(data, device="cpu")


def _by_jax(data: Any) -> np.ndarray:
    """JAX can read a device's memory itself, and knows types that NumPy lacks, such as bfloat16."""
    import jax.dlpack

    with jax.enable_x64():
        return np.asarray(jax.dlpack.from_dlpack(data))
