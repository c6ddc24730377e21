"""Going through a function that JAX has traced, one operation at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax.extend.core import Literal

# Operations that only call another traced function, and the option that holds it.
CALLS = {
    "jit": "jaxpr",
    "checkpoint": "jaxpr",
    "remat2": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
}
STEPS_NEEDED = "steps_needed"  # The call of this function of `core.loops` counts as one operation.


def evaluated(
    traced: Any,
    arguments: Sequence[Any],
    operation: Callable[[Any, list[Any]], Sequence[Any]],
    constant: Callable[[Any, Any], Any] = lambda value, kind: value,
) -> list[Any]:
    """The results, where `operation(equation, arguments)` gives those of each operation but a call."""
    function, constants = getattr(traced, "jaxpr", traced), getattr(traced, "consts", ())
    values = {
        name: constant(value, name.aval) for name, value in zip(function.constvars, constants, strict=True)
    }
    values.update(zip(function.invars, arguments, strict=True))

    def read(name: Any) -> Any:
        return constant(name.val, name.aval) if isinstance(name, Literal) else values[name]

    for equation in function.eqns:
        given, called = list(map(read, equation.invars)), CALLS.get(equation.primitive.name)
        if called and equation.params.get("name") != STEPS_NEEDED:
            found: Sequence[Any] = evaluated(equation.params[called], given, operation, constant)
        else:
            found = operation(equation, given)
        values.update(zip(equation.outvars, found, strict=True))
    return list(map(read, function.outvars))


def applied(equation: Any, given: list[Any]) -> Sequence[Any]:
    results = equation.primitive.bind(*given, **equation.params)
    return results if equation.primitive.multiple_results else [results]


def inlined(traced: Any) -> Any:
    """The same function, with the operations of all that it calls in the place of the calls."""
    kinds = [
        jax.ShapeDtypeStruct(kind.shape, kind.dtype, weak_type=kind.weak_type) for kind in traced.in_avals
    ]
    return jax.make_jaxpr(lambda *arguments: evaluated(traced, arguments, applied))(*kinds)
