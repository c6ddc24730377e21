"""A function that JAX has traced, as a plain list of operations."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal

from jarima.engine.accelerator.rewrites import REWRITES

# Operations that only call another traced function, and the option that holds it.
CALLS = {
    "jit": "jaxpr",
    "checkpoint": "jaxpr",
    "remat2": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
}
LOOPS = {"scan": ("jaxpr",), "while": ("cond_jaxpr", "body_jaxpr")}
EXPANDED = "call_hi_primitive"  # From JAX 0.12 it stands for a whole function, such as `einsum`.
IDENTITIES = ("copy", "optimization_barrier", "stage", "stop_gradient")


class UnsuitedError(Exception):
    """The function has something that a thread kernel cannot do."""

    def __init__(self, what: str) -> None:
        super().__init__(f"kernels have no code for {what}")


@dataclass(frozen=True, eq=False)
class Node:
    """An array of a traced function."""

    shape: tuple[int, ...]
    dtype: np.dtype
    constant: np.ndarray | None = None

    @staticmethod
    def like(kind: Any, constant: Any = None) -> "Node":
        if not isinstance(kind.dtype, np.dtype):
            raise UnsuitedError(f"the type {kind.dtype}")
        return Node(kind.shape, kind.dtype, None if constant is None else np.asarray(constant, kind.dtype))


class Operation(NamedTuple):
    name: str
    options: dict[str, Any]
    arguments: list[Node]
    results: list[Node]
    bodies: tuple[
        "Graph", ...
    ] = ()  # of a loop, after its condition if it has one, or the branches of a choice


class Graph(NamedTuple):
    arguments: list[Node]
    operations: list[Operation]  # only those that a result depends on
    results: list[Node]
    uses: Counter[Node]


def traced(function: Callable[..., Any], *arguments: Any) -> tuple[Graph, Any]:
    """The graph, and the shapes of its results. Only the shapes of `arguments` matter."""
    kinds = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), arguments)
    jaxpr, results = jax.make_jaxpr(function, return_shape=True)(*kinds)
    return graph_of(jaxpr), results


def graph_of(closed: Any) -> Graph:
    """With calls replaced by what they call, and compound operations by simpler ones."""
    arguments, every = [Node.like(kind) for kind in closed.in_avals], list[Operation]()
    results = _inlined(closed, arguments, every)
    uses, needed = Counter(results), []
    for operation in reversed(every):
        if any(uses[result] for result in operation.results):
            uses.update(operation.arguments)
            needed.append(operation)
    return Graph(arguments, needed[::-1], results, uses)


def _inlined(closed: Any, arguments: Sequence[Node], operations: list[Operation]) -> list[Node]:
    function, constants = getattr(closed, "jaxpr", closed), getattr(closed, "consts", ())
    nodes = {name: Node.like(name.aval, x) for name, x in zip(function.constvars, constants, strict=True)}
    nodes.update(zip(function.invars, arguments, strict=True))

    def read(name: Any) -> Node:
        return Node.like(name.aval, name.val) if isinstance(name, Literal) else nodes[name]

    for equation in function.eqns:
        name, given = equation.primitive.name, list(map(read, equation.invars))
        if name in IDENTITIES:
            found = given
        elif name in CALLS:
            found = _inlined(equation.params[CALLS[name]], given, operations)
        elif name == EXPANDED:
            expanded = jax.make_jaxpr(partial(equation.primitive.to_lojax, **equation.params))
            found = _inlined(expanded(*_kinds(equation.invars)), given, operations)
        elif name in REWRITES:
            found = _inlined(
                _rewritten(
                    name, tuple(equation.params.items()), _kinds([*equation.outvars, *equation.invars])
                ),
                given,
                operations,
            )
        else:
            found = [Node.like(result.aval) for result in equation.outvars]
            operations.append(Operation(name, equation.params, given, found, _bodies(name, equation.params)))
        nodes.update(zip(equation.outvars, found, strict=True))
    return list(map(read, function.outvars))


def _kinds(names: Sequence[Any]) -> tuple[jax.ShapeDtypeStruct, ...]:
    return tuple(jax.ShapeDtypeStruct(name.aval.shape, name.aval.dtype) for name in names)


@lru_cache(maxsize=512)
def _rewritten(name: str, options: tuple, kinds: tuple[jax.ShapeDtypeStruct, ...]) -> Any:
    """`kinds` are those of the result, and then of the arguments."""
    return jax.make_jaxpr(lambda *x: REWRITES[name](dict(options), *x).astype(kinds[0].dtype))(*kinds[1:])


def _bodies(name: str, options: dict[str, Any]) -> tuple[Graph, ...]:
    if name == "cond":
        return tuple(map(graph_of, options["branches"]))
    return tuple(graph_of(options[body]) for body in LOOPS.get(name, ()))


def every_operation(graph: Graph) -> Iterator[Operation]:
    for operation in graph.operations:
        yield operation
        for body in operation.bodies:
            yield from every_operation(body)
