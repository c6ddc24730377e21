"""Arrays that lie on the device when they come in, and results that are left there."""

from dataclasses import replace
from typing import Any

import jax
import jax.dlpack
import jax.numpy as jnp
import numpy as np

from jarima.catalogue.specs import as_model
from jarima.data.panel import offsets_of
from jarima.data.tables.arrays import is_foreign, is_on_host
from jarima.data.tables.kinds import Columns, DeviceColumns
from jarima.data.tables.request import Request
from jarima.engine import devices, resident
from jarima.engine.devices import Placement
from jarima.engine.notices import first_line, warn_once
from jarima.errors import InputError
from jarima.problems.reading import Problem, read_for, reading_of
from jarima.protocol.model import Model


def check_on_device(on_device: Any, is_array: bool) -> None:
    if not isinstance(on_device, bool):
        raise InputError(f"on_device= must be True or False; got {on_device!r}.")
    if on_device and not is_array:
        raise InputError(
            "on_device=True is for arrays, since the ids and stamps of a table cannot lie on a device. "
            "Leave it out, or give the data as an array (series, time)."
        )


def on_first_device(columns: Columns, placement: Placement) -> DeviceColumns:
    """In the fit's precision, whatever JAX's own setting is."""
    with jax.enable_x64(placement.is_exact):
        return {name: jax.device_put(values, placement.devices[0]) for name, values in columns.items()}


def read_in_place(model: str | Model, data: Any, keywords: dict[str, Any]) -> Problem | None:
    """A plain array (series, time) on the device of the fit. None for data that the host has to read."""
    others = {name: x for name, x in reading_of(keywords).items() if name not in ("season", "freq")}
    is_plain = keywords.get("ray") is None and all(_is_default(name, x) for name, x in others.items())
    if not (is_plain and is_foreign(data) and len(getattr(data, "shape", ())) == 2 and all(data.shape)):
        return None
    placement = devices.choose(keywords.get("device", "auto"), keywords.get("precision"))
    if as_model(model).joint or not placement.keeps_arrays or (array := _lying_on(placement, data)) is None:
        return None
    # One step of each series is enough to settle everything but the numbers.
    model, panel, layout = read_for(model, np.zeros((len(array), 1)), **reading_of(keywords))
    with placement.active():
        values, infinite = resident.applied(_cleaned, (), array)
        values = resident.first_lanes(values, array.size)
    lengths = np.full(len(array), array.shape[1])
    panel = replace(panel, values=values, offsets=offsets_of(lengths), exog=np.empty((array.size, 0)))
    return Problem(model, panel, replace(layout, lengths=lengths, infinite=np.array(infinite)))


def _is_default(name: str, value: Any) -> bool:
    default = Request._field_defaults.get(name, False if name == "outliers" else None)
    return type(value) is type(default) and value == default


def _lying_on(placement: Placement, data: Any) -> jax.Array | None:
    if not isinstance(data, jax.Array):
        if is_on_host(data) != (placement.platform == "cpu") or getattr(data, "requires_grad", False):
            return None
        try:
            with jax.enable_x64():
                data = jax.dlpack.from_dlpack(data)
        except (BufferError, RuntimeError, TypeError, ValueError) as error:
            warn_once(
                "dlpack", f"JAX cannot take the array where it lies ({first_line(error)}), so it is copied."
            )
            return None
    is_real = not isinstance(data, jax.core.Tracer) and not jnp.iscomplexobj(data)
    return data if is_real and data.devices() == {placement.devices[0]} else None


def _cleaned(array: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The values end to end, with gaps for the infinite ones, and how many of those each series had."""
    values = array.astype(float)
    return jnp.where(jnp.isinf(values), jnp.nan, values).ravel(), jnp.isinf(values).sum(1)
