"""`on_device=True`: the results for an array, as JAX arrays on the fit's device."""

from typing import Any

import jax

from jarima.data.tables.kinds import Columns, DeviceColumns
from jarima.engine.devices import Placement
from jarima.errors import InputError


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
