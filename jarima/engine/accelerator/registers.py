"""A traced function, evaluated on arrays that are taken apart into their elements.

A GPU's thread can hold a lane's state in registers only if no operation indexes it. Here an array is a
NumPy array of traced values, so a shift or a slice just renames them. Its lane axis has the length 1, and
each value stands for a block of lanes, or is a scalar that all lanes share.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jarima.engine.accelerator.tracing import evaluated

# Elements. A thread has 255 registers of 32 bits. And no axis this short can be mistaken for the lanes.
LARGEST_ARRAY = 127
ARITHMETIC = {
    "abs",
    "add",
    "add_any",
    "div",
    "integer_pow",
    "max",
    "min",
    "mul",
    "neg",
    "rem",
    "square",
    "sub",
}
COMPARISONS = {"and", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "select_n"}
ELEMENTWISE = ARITHMETIC | COMPARISONS | {"convert_element_type", "exp", "log", "sqrt"}


class UnsuitedError(Exception):
    """The function mixes lanes, is too large for registers, or has an operation without a rule here."""


def has_lanes(shape: tuple[int, ...], lanes: int) -> bool:
    return shape[-1:] == (lanes,)


def held_shape(shape: tuple[int, ...], lanes: int) -> tuple[int, ...]:
    held = (*shape[:-1], 1) if has_lanes(shape, lanes) else shape
    if np.prod(held) > LARGEST_ARRAY:
        raise UnsuitedError(f"an array of shape {shape}")
    return held


def held(values: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(values, object, len(values)).reshape(shape)


def in_registers(
    traced: Any, arguments: Sequence[Any], lanes: int, on_memory: Callable[[Any, list[Any]], Any]
) -> list[Any]:
    """`on_memory(equation, arguments)` serves an operation whose first argument is not held in registers."""

    def constant(value: Any, kind: Any) -> np.ndarray:
        if has_lanes(kind.shape, lanes):
            raise UnsuitedError("a constant with lanes")
        return held(list(np.asarray(value, kind.dtype).flat), held_shape(kind.shape, lanes))

    def operation(equation: Any, given: list[Any]) -> list[Any]:
        if given and not isinstance(given[0], np.ndarray):
            return [on_memory(equation, given)]
        return _operation(equation, given, lanes)

    return evaluated(traced, arguments, operation, constant)


def _operation(equation: Any, given: list[np.ndarray], lanes: int) -> list[np.ndarray]:
    name, options = equation.primitive.name, equation.params
    if name in ("copy", "optimization_barrier", "stop_gradient"):
        return given
    shapes = [held_shape(out.aval.shape, lanes) for out in equation.outvars]
    comes, goes = (
        any(has_lanes(v.aval.shape, lanes) for v in each) for each in (equation.invars, equation.outvars)
    )
    if (comes and not goes) or (goes and not comes and name != "broadcast_in_dim"):
        raise UnsuitedError(f"{name} across the lanes")
    if name in ELEMENTWISE:
        return [held([_on_elements(equation, values) for values in np.broadcast(*given)], shapes[0])]
    if name == "pad" and comes and any(options["padding_config"][-1]):
        raise UnsuitedError("a shift across the lanes")
    if name in ("split", "unstack"):
        ends = np.cumsum(options.get("sizes", [1] * len(shapes)))[:-1]
        return list(map(np.reshape, np.split(given[0], ends, options["axis"]), shapes))
    return [_rearranged(name, options, given, shapes[0]).reshape(shapes[0])]


def _on_elements(equation: Any, values: Sequence[Any]) -> Any:
    """Known values are NumPy's scalars. They take no register, and often spare the operation."""
    name, is_known = equation.primitive.name, [isinstance(x, np.generic) for x in values]
    operation = partial(equation.primitive.bind, **equation.params)
    if all(is_known):
        with jax.ensure_compile_time_eval():
            return np.asarray(operation(*values))[()]
    if name == "select_n" and is_known[0]:
        return values[1 + int(values[0])]
    if name in ("add", "add_any", "mul", "sub") and any(is_known):
        known, other = values if is_known[0] else values[::-1]
        if name == "mul" and known in (0, 1):
            return other if known else known
        if name != "mul" and known == 0:
            return -other if name == "sub" and is_known[0] else other
    shape = max(map(np.shape, values))
    return operation(*(x if np.shape(x) == shape else lax.broadcast(x, shape) for x in values))


def _rearranged(
    name: str, options: dict[str, Any], given: list[np.ndarray], shape: tuple[int, ...]
) -> np.ndarray:
    match name:
        case "squeeze" | "reshape" if name == "squeeze" or options["dimensions"] is None:
            return given[0]
        case "broadcast_in_dim":
            sizes = dict(zip(options["broadcast_dimensions"], given[0].shape, strict=True))
            return np.broadcast_to(
                given[0].reshape([sizes.get(axis, 1) for axis in range(len(shape))]), shape
            )
        case "slice":
            steps = options["strides"] or [1] * len(shape)
            return given[0][tuple(map(slice, options["start_indices"], options["limit_indices"], steps))]
        case "concatenate":
            return np.concatenate(given, options["dimension"])
        case "stack":
            return np.stack(given, options["axis"])
        case "pad" if not any(between for _, _, between in options["padding_config"]):
            return _padded(given[0], given[1].item(), [low for low, _, _ in options["padding_config"]], shape)
        case "reduce_sum" if given[0].size:
            axes = options["axes"]
            terms = np.moveaxis(given[0], axes, range(-len(axes), 0)).reshape(int(np.prod(shape)), -1)
            return held([reduce(jnp.add, each) for each in terms], shape)
        case "dynamic_slice":
            return _sliced(given[0], [start.item() for start in given[1:]], shape)
        case "dynamic_update_slice":
            return _updated(given[0], given[1], [start.item() for start in given[2:]])
    raise UnsuitedError(name)


def _padded(x: np.ndarray, filler: Any, lows: list[int], shape: tuple[int, ...]) -> np.ndarray:
    sources = [np.subtract(index, lows) for index in np.ndindex(shape)]
    return held([x[tuple(i)] if ((i >= 0) & (i < x.shape)).all() else filler for i in sources], shape)


def _windows(
    whole: tuple[int, ...], part: tuple[int, ...], starts: list[Any]
) -> list[tuple[tuple[slice, ...], Any]]:
    """Each position that a part could have, and whether it is the one that `starts` mean."""
    room = np.subtract(whole, part).tolist()
    starts = [jnp.clip(start, 0, last) for start, last in zip(starts, room, strict=True)]
    return [
        (
            tuple(slice(first, first + size) for first, size in zip(corner, part, strict=True)),
            reduce(jnp.logical_and, [start == first for start, first in zip(starts, corner, strict=True)]),
        )
        for corner in np.ndindex(*(last + 1 for last in room))
    ]


def _chosen(condition: Any, new: np.ndarray, old: np.ndarray) -> np.ndarray:
    return held([jnp.where(condition, a, b) for a, b in zip(new.flat, old.flat, strict=True)], old.shape)


def _sliced(x: np.ndarray, starts: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    (first, _), *others = _windows(x.shape, shape, starts)
    return reduce(lambda found, window: _chosen(window[1], x[window[0]], found), others, x[first])


def _updated(x: np.ndarray, new: np.ndarray, starts: list[Any]) -> np.ndarray:
    x = x.copy()
    for window, is_meant in _windows(x.shape, new.shape, starts):
        x[window] = _chosen(is_meant, new, x[window])
    return x
