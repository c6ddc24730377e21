"""What one pass through the search's loop costs, read from XLA's optimised code."""

import math
import re
from typing import NamedTuple

import numpy as np

COMPUTATION = re.compile(r"^(ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", re.DOTALL | re.MULTILINE)
INSTRUCTION = re.compile(r"^\s*(?:ROOT )?%(\S+) = (\(.*?\)|\S+) ([\w-]+)\((.*?)\)(.*)$", re.MULTILINE)
ARRAY = re.compile(r"\b(pred|[fsuc]\d+)\[([\d,]*)\]")
LAUNCH_NOTHING = {"bitcast", "constant", "get-tuple-element", "parameter", "tuple"}
READ_A_PART = {"dynamic-slice", "gather", "slice"}
# The operand that holds what is written.
WRITE_A_PART = {"dynamic-update-slice": 1, "scatter": 2}


class Instruction(NamedTuple):
    size: int  # of its result, in bytes
    operation: str
    operands: list[str]
    attributes: str

    def named(self, attribute: str) -> str:
        return re.findall(rf"{attribute}=%([\w.-]+)", self.attributes)[0]


class Costs(NamedTuple):
    waits: float  # for the host, to read a loop's condition
    launches: float
    moved: float  # bytes


Computation = dict[str, Instruction]


def evaluation_costs(code: str, steps: int) -> Costs:
    """Inside the outermost loop, so without its own wait. A loop of unknown length takes `steps` steps."""
    module = {name: _parsed(text) for _, name, text in COMPUTATION.findall(code)}
    (entry,) = (name for is_entry, name, _ in COMPUTATION.findall(code) if is_entry)
    (search,) = (each for each in module[entry].values() if each.operation == "while")

    def of_computation(name: str) -> np.ndarray:
        return sum((of_instruction(each, module[name]) for each in module[name].values()), np.zeros(3))

    def of_pass(loop: Instruction) -> np.ndarray:
        return of_computation(loop.named("body")) + of_computation(loop.named("condition"))

    def of_instruction(instruction: Instruction, beside: Computation) -> np.ndarray:
        if instruction.operation == "while":
            if known := re.search(r'"known_trip_count":\{"n":"(\d+)"', instruction.attributes):
                return int(known[1]) * of_computation(instruction.named("body"))
            return steps * (of_pass(instruction) + np.array([1, 0, 0]))
        if instruction.operation == "call":
            return of_computation(instruction.named("to_apply"))
        if instruction.operation == "conditional":
            raise NotImplementedError("The cost of a conditional depends on its branch.")
        if instruction.operation in LAUNCH_NOTHING:
            return np.zeros(3)
        if instruction.operation == "fusion":
            return np.array([0, 1, _moved_by_fusion(module[instruction.named("calls")])])
        # A loop kernel only writes to the arrays that it updates in place.
        written = set(map(int, re.findall(r"\{\d*\}: \((\d+), \{\}\)", instruction.attributes)))
        read = sum(beside[name].size for k, name in enumerate(instruction.operands) if k not in written)
        return np.array([0, 1, instruction.size + read])

    return Costs(*of_pass(search).tolist())


def square_arrays(code: str, places: int) -> int:
    """How many shapes have two axes, or one window, that grow with the places."""
    shapes = {tuple(map(int, axes.split(","))) for _, axes in ARRAY.findall(code) if axes}
    windows = {int(size) for size in re.findall(r"window=\{size=(\d+)", code)}
    return sum(sum(n >= places for n in shape) > 1 for shape in shapes) + sum(n >= places for n in windows)


def _parsed(text: str) -> Computation:
    return {
        name: Instruction(_bytes(kind), operation, re.findall(r"%([\w.-]+)", operands), attributes)
        for name, kind, operation, operands, attributes in INSTRUCTION.findall(text)
    }


def _bytes(kind: str) -> int:
    return sum(
        (1 if element == "pred" else int(element[1:]) // 8)
        * math.prod(map(int, filter(None, axes.split(","))))
        for element, axes in ARRAY.findall(kind)
    )


def _moved_by_fusion(fusion: Computation) -> int:
    """Each argument is read once, or the parts that are taken of it. An update in place writes only its part."""

    def read(name: str) -> int:
        users = [(key, each) for key, each in fusion.items() if name in each.operands]
        return min(fusion[name].size, sum(read_by(name, *user) for user in users))

    def read_by(name: str, key: str, user: Instruction) -> int:
        if user.operation == "bitcast":
            return read(key)
        if user.operands[0] == name and user.operation in WRITE_A_PART:
            return 0
        return user.size if user.operands[0] == name and user.operation in READ_A_PART else fusion[name].size

    def written(result: Instruction) -> int:
        if result.operation in ("tuple", "bitcast"):
            return sum(written(fusion[name]) for name in result.operands)
        return (
            fusion[result.operands[WRITE_A_PART[result.operation]]].size
            if result.operation in WRITE_A_PART
            else result.size
        )

    arguments = [name for name, each in fusion.items() if each.operation == "parameter"]
    return sum(map(read, arguments)) + written([*fusion.values()][-1])
