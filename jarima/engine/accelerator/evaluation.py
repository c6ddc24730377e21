"""The code for a whole traced function, with its loops and choices."""

import math
from collections.abc import Sequence

from jarima.engine.accelerator import operations, values
from jarima.engine.accelerator.carry import Carry
from jarima.engine.accelerator.scalars import Scalar, is_known, text
from jarima.engine.accelerator.source import SourceCode
from jarima.engine.accelerator.tracing import Graph, Node, Operation, UnsuitedError, every_operation
from jarima.engine.accelerator.values import Stored, Value

# A loop is written out if all its steps make at most so many elements. That makes its positions known.
UNROLLED = 1_000


def evaluated(source: SourceCode, graph: Graph, arguments: Sequence[Value]) -> list[Value]:
    known: dict[Node, Value] = {}

    def keep(nodes: Sequence[Node], found: Sequence[Value]) -> None:
        for node, value in zip(nodes, found, strict=True):
            if graph.uses[node]:
                value = values.settled(source, value)
                known[node] = values.repeatable(source, value) if graph.uses[node] > 1 else value

    def read(node: Node) -> Value:
        return known[node] if node.constant is None else values.constant(source, node)

    keep(graph.arguments, arguments)
    for operation in graph.operations:
        if not is_supported(operation):
            raise UnsuitedError(f"the operation {operation.name}")
        write = _CONTROL.get(operation.name, operations.results_of)
        keep(operation.results, write(source, operation, list(map(read, operation.arguments))))
    return list(map(read, graph.results))


def is_supported(operation: Operation) -> bool:
    return operation.name in _CONTROL or operation.name in operations.SUPPORTED


def _fixed(source: SourceCode, body: Graph, given: Sequence[Value]) -> list[Value]:
    """A loop's constants. One of which a step only takes a part need not be stored."""
    in_parts = {x.arguments[0] for x in body.operations if x.name == "dynamic_slice"}
    return [
        value if node in in_parts and body.uses[node] == 1 else values.repeatable(source, value)
        for node, value in zip(body.arguments, given, strict=False)
    ]


def _while(source: SourceCode, operation: Operation, given: list[Value]) -> list[Value]:
    (condition, body), tested = operation.bodies, operation.options["cond_nconsts"]
    fixed = tested + operation.options["body_nconsts"]
    if math.prod(condition.results[0].shape) != 1:
        raise UnsuitedError("a loop with several conditions")
    limits, constants = _fixed(source, condition, given[:tested]), _fixed(source, body, given[tested:fixed])
    carry = Carry(source, operation.results)
    carry.fill(given[fixed:])
    with source.block("ROLLED while (true)"):
        now = carry.read()
        (goes_on,) = evaluated(source, condition, limits + now)
        source.lines.append(f"if (!{text(goes_on.at((0,) * len(goes_on.shape)))}) break;")
        carry.advance(evaluated(source, body, constants + now))
    return carry.read()


def _scan(source: SourceCode, operation: Operation, given: list[Value]) -> list[Value]:
    (body,), length = operation.bodies, operation.options["length"]
    # What is stacked over the steps has one axis more outside the loop than inside.
    rows = sum(len(x.shape) > len(node.shape) for x, node in zip(given, body.arguments, strict=True))
    carried = sum(x.shape == node.shape for x, node in zip(operation.results, body.results, strict=True))
    first_row = len(given) - rows
    constants, state = (
        _fixed(source, body, given[: first_row - carried]),
        given[first_row - carried : first_row],
    )
    stacked = operation.results[carried:]

    def step(count: Scalar, state: list[Value]) -> tuple[Scalar, list[Value], list[Value]]:
        t = source.index("sub", length - 1, count) if operation.options["reverse"] else count
        found = evaluated(source, body, constants + state + [_row(x, t) for x in given[first_row:]])
        return t, found[:carried], [_as_row(x) for x in found[carried:]]

    if length * _elements(body) <= UNROLLED and length <= values.SHORT:
        outputs = {}
        for count in range(length):
            t, state, outputs[t] = step(count, state)
        joins = [Operation("concatenate", {"dimension": 0}, [], [node]) for node in stacked]
        return state + [
            operations.results_of(source, join, [outputs[t][k] for t in range(length)])[0]
            for k, join in enumerate(joins)
        ]
    carry, records = Carry(source, operation.results[:carried]), [Stored.like(source, x) for x in stacked]
    carry.fill(state)
    with source.counting(length) as counter:
        t, state, found = step(counter, carry.read())
        for record, row in zip(records, found, strict=True):
            record.write(row, (t, *[0] * (len(row.shape) - 1)))
        carry.advance(state)
    return carry.read() + [record.value() for record in records]


def _row(x: Value, t: Scalar) -> Value:
    return Value(x.shape[1:], x.dtype, lambda index: x.at((t, *index)), x.cost)


def _as_row(x: Value) -> Value:
    return Value((1, *x.shape), x.dtype, lambda index: x.at(index[1:]), x.cost)


def _elements(graph: Graph) -> int:
    return sum(math.prod(x.shape) for operation in every_operation(graph) for x in operation.results)


def _cond(source: SourceCode, operation: Operation, given: list[Value]) -> list[Value]:
    branches = operation.bodies
    chosen = source.clipped(given[0].at(()), len(branches) - 1)
    if is_known(chosen):
        return evaluated(source, branches[chosen], given[1:])
    results = Carry(source, operation.results)
    for k, branch in enumerate(branches):
        with source.block(f"if ({chosen} == {k})"):
            results.fill(evaluated(source, branch, given[1:]))
    return results.read()


_CONTROL = {"while": _while, "scan": _scan, "cond": _cond}
