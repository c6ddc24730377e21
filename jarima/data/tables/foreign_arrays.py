"""The arrays of JAX, CuPy, PyTorch and any other library that speaks DLPack, as NumPy's."""

from __future__ import annotations

from typing import Any

import numpy as np

from jarima.errors import InputError

_HOST = 1  # DLPack's number for the CPU's memory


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
