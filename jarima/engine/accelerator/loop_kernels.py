"""Each loop of a program as one Pallas kernel, in which a thread takes one lane through all the steps.

XLA launches a dozen kernels for each step of a loop, and moves the state through memory between them. The
kernels here are derived from the traced loops, after differentiation, so a family has one definition for
every device.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental import pallas

from jarima.engine.accelerator.registers import UnsuitedError, has_lanes, held, held_shape, in_registers
from jarima.engine.accelerator.tracing import inlined

BLOCK = 128  # lanes, and threads, in one instance of a kernel
WARP = 32


def as_kernel(equation: Any, given: list[Any], lanes: int, interpret: bool) -> list[Any]:
    """The results of a traced `scan` or `while` whose arrays have `lanes` last, or an `UnsuitedError`."""
    if lanes % BLOCK:
        raise UnsuitedError("lanes that fill no whole block")
    return (_scan if equation.primitive.name == "scan" else _while)(
        equation, given, _Launcher(lanes, interpret)
    )


class _Stored(NamedTuple):
    """An array in the device's memory, as one instance of a kernel sees it."""

    reference: Any  # (elements, BLOCK), or without lanes (elements,)
    shape: tuple[int, ...]
    lanes: int

    def read(self, row: Any = None) -> np.ndarray:
        shape, first = self._part(row)
        return held([self.reference[first + k] for k in range(math.prod(shape))], shape)

    def write(self, values: np.ndarray, row: Any = None) -> None:
        _, first = self._part(row)
        for k, value in enumerate(values.flat):
            self.reference[first + k] = jnp.broadcast_to(value, self.reference.shape[1:])

    def _part(self, row: Any) -> tuple[tuple[int, ...], Any]:
        if row is None:
            return held_shape(self.shape, self.lanes), 0
        if self.shape == (self.lanes,):
            raise UnsuitedError("a loop over the lanes")
        shape = held_shape(self.shape[1:], self.lanes)
        return shape, jnp.clip(row, 0, self.shape[0] - 1).astype(jnp.int32) * math.prod(shape)


class _Launcher(NamedTuple):
    lanes: int
    interpret: bool

    def launch(
        self, kernel: Callable[..., None], given: list[Any], equation: Any, in_place: dict[int, int]
    ) -> list[Any]:
        """`kernel(inputs, outputs)` gets `_Stored` arrays. `in_place` pairs inputs with outputs."""
        from jax.experimental.pallas import triton

        kinds = [name.aval for name in (*equation.invars, *equation.outvars)]
        if not all(kind.size for kind in kinds) or not any(has_lanes(k.shape, self.lanes) for k in kinds):
            raise UnsuitedError("an empty array, or no lanes")
        flat = [
            (k.size // self.lanes, self.lanes) if has_lanes(k.shape, self.lanes) else (k.size,) for k in kinds
        ]
        blocks = [
            pallas.BlockSpec((s[0], BLOCK), lambda i: (0, i)) if s[1:] else pallas.BlockSpec() for s in flat
        ]
        count = len(given)

        def on_block(*references: Any) -> None:
            stored = [_Stored(r, k.shape, self.lanes) for r, k in zip(references, kinds, strict=True)]
            kernel(stored[:count], stored[count:])

        results = pallas.pallas_call(
            on_block,
            [jax.ShapeDtypeStruct(s, k.dtype) for s, k in zip(flat[count:], kinds[count:], strict=True)],
            grid=(self.lanes // BLOCK,),
            in_specs=blocks[:count],
            out_specs=blocks[count:],
            input_output_aliases=in_place,
            interpret=self.interpret,
            compiler_params=triton.CompilerParams(num_warps=BLOCK // WARP, num_stages=1),
        )(*(jnp.asarray(x, k.dtype).reshape(s) for x, k, s in zip(given, kinds, flat, strict=False)))
        return [result.reshape(kind.shape) for result, kind in zip(results, kinds[count:], strict=True)]


def _scan(equation: Any, given: list[Any], launcher: _Launcher) -> list[Any]:
    body, length, reverse = (equation.params[name] for name in ("jaxpr", "length", "reverse"))
    # What is stacked over the steps has one axis more outside the loop than inside.
    rows, carried = (
        sum(name.aval.ndim - kind.ndim == extra for name, kind in zip(outer, inner, strict=True))
        for outer, inner, extra in (
            (equation.invars, body.in_avals, 1),
            (equation.outvars, body.out_avals, 0),
        )
    )
    fixed = len(given) - rows - carried

    def kernel(inputs: list[_Stored], outputs: list[_Stored]) -> None:
        constants = _loaded(body, inputs[:fixed])

        def step(i: Any, carry: list[Any]) -> list[Any]:
            t = length - 1 - i if reverse else i
            now = [*constants, *_held(carry, outputs), *(x.read(t) for x in inputs[fixed + carried :])]
            results = in_registers(body, now, launcher.lanes, _on_memory)
            for output, values in zip(outputs[carried:], results[carried:], strict=True):
                output.write(values, t)
            return _carried(results[:carried], outputs)

        start = _carried([x.read() for x in inputs[fixed : fixed + carried]], outputs)
        for output, values in zip(
            outputs, _held(lax.fori_loop(0, length, step, start), outputs), strict=False
        ):
            output.write(values)

    return launcher.launch(kernel, given, equation, {})


def _while(equation: Any, given: list[Any], launcher: _Launcher) -> list[Any]:
    condition, body, tested = (equation.params[name] for name in ("cond_jaxpr", "body_jaxpr", "cond_nconsts"))
    fixed = tested + equation.params["body_nconsts"]
    if condition.out_avals[0].shape:
        raise UnsuitedError("a condition for each lane")
    body = inlined(body)
    records = _written_by_row(body.jaxpr, fixed - tested)
    in_state = [k for k in range(len(equation.outvars)) if k not in records]

    def kernel(inputs: list[_Stored], outputs: list[_Stored]) -> None:
        limits, constants = _loaded(condition, inputs[:tested]), _loaded(body, inputs[tested:fixed])
        state = [outputs[k] for k in in_state]

        def run(traced: Any, first: list[Any], carry: list[Any]) -> list[Any]:
            values = dict(zip(in_state, _held(carry, state), strict=True))
            now = [values.get(k, output) for k, output in enumerate(outputs)]
            return in_registers(traced, first + now, launcher.lanes, _on_memory)

        def step(carry: list[Any]) -> list[Any]:
            results = run(body, constants, carry)
            return _carried([results[k] for k in in_state], state)

        start = _carried([inputs[fixed + k].read() for k in in_state], state)
        end = lax.while_loop(lambda carry: run(condition, limits, carry)[0].item(), step, start)
        for output, values in zip(state, _held(end, state), strict=True):
            output.write(values)

    return launcher.launch(kernel, given, equation, {fixed + k: k for k in records})


def _uses(function: Any, name: Any) -> list[Any]:
    """The equations that take it, and None if it is a result."""
    users = [equation for equation in function.eqns if any(each is name for each in equation.invars)]
    return users + [None for each in function.outvars if each is name]


def _takes_a_row(equation: Any, operation: str, name: Any) -> bool:
    if equation is None or equation.primitive.name != operation or equation.invars[0] is not name:
        return False
    part = equation.outvars[0] if operation == "dynamic_slice" else equation.invars[1]
    return part is not name and part.aval.shape == (1, *name.aval.shape[1:])


def _loaded(traced: Any, constants: list[_Stored]) -> list[Any]:
    """A loop's constants in registers, but for those of which it only takes a row at a time."""
    return [
        stored
        if all(_takes_a_row(use, "dynamic_slice", name) for use in _uses(traced.jaxpr, name))
        else stored.read()
        for name, stored in zip(traced.jaxpr.invars, constants, strict=False)
    ]


def _written_by_row(body: Any, constants: int) -> list[int]:
    """The positions in the carry of the arrays that the loop never reads, and gives one new row a step."""

    def is_record(before: Any, after: Any) -> bool:
        uses = _uses(body, before)
        is_written = len(uses) == 1 and _takes_a_row(uses[0], "dynamic_update_slice", before)
        return is_written and uses[0].outvars[0] is after and _uses(body, after) == [None]

    return [
        k
        for k, pair in enumerate(zip(body.invars[constants:], body.outvars, strict=True))
        if is_record(*pair)
    ]


def _on_memory(equation: Any, given: list[Any]) -> Any:
    if equation.primitive.name == "dynamic_slice":
        return given[0].read(given[1].item())[None]
    if equation.primitive.name != "dynamic_update_slice":
        raise UnsuitedError(f"{equation.primitive.name} on a record")
    given[0].write(given[1], given[2].item())
    return given[0]


def _carried(arrays: list[np.ndarray], like: list[_Stored]) -> list[Any]:
    """As a loop carries them: lists of values, with one shape and type at every step."""
    return [
        [jnp.broadcast_to(jnp.asarray(x, s.reference.dtype), s.reference.shape[1:]) for x in array.flat]
        for array, s in zip(arrays, like, strict=False)
    ]


def _held(carry: list[Any], like: list[_Stored]) -> list[np.ndarray]:
    return [held(values, held_shape(s.shape, s.lanes)) for values, s in zip(carry, like, strict=False)]
