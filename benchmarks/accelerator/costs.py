"""What a program costs on a GPU, read from XLA's optimised code."""

import math
import re
from typing import NamedTuple

import numpy as np

COMPUTATION = re.compile(r"^(ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", re.DOTALL | re.MULTILINE)
INSTRUCTION = re.compile(r"^\s*(?:ROOT )?%(\S+) = (\(.*?\)|\S+) ([\w-]+)\((.*?)\)(.*)$", re.MULTILINE)
ARRAY = re.compile(r"\b(pred|[fsuc]\d+)\[([\d,]*)\]")
TRIP_COUNT = re.compile(r'"known_trip_count":\{"n":"(\d+)"')
CONTRACTED = re.compile(r'lhs_contracting_dim\w+(?:=\{|":\[)([\d,"]*)')
IN_PLACE = re.compile(r"\{\d*\}: \((\d+), \{\}\)")
LAUNCH_NOTHING = {"bitcast", "constant", "get-tuple-element", "parameter", "tuple"}
ARITHMETIC = {"add", "subtract", "multiply", "divide"}
READ_A_PART = {"dynamic-slice", "gather", "slice"}
WRITE_A_PART = {"dynamic-update-slice": 1, "scatter": 2}  # and the operand that holds what is written


class Instruction(NamedTuple):
    results: list[tuple[str, tuple[int, ...]]]  # the type and the shape of each
    operation: str
    operands: list[str]
    attributes: str

    @property
    def size(self) -> int:
        """Of its results, in bytes."""
        return sum((1 if kind == "pred" else int(kind[1:]) // 8) * math.prod(s) for kind, s in self.results)

    def named(self, attribute: str) -> str:
        return re.findall(rf"{attribute}=%([\w.-]+)", self.attributes)[0]


class Costs(NamedTuple):
    waits: float  # for the host, to read a loop's condition
    launches: float  # of kernels and copies
    moved: float  # bytes to and from the device's memory, as if it had no cache
    operations: float  # on floats. Those inside a loop kernel are not seen.


Computation = dict[str, Instruction]


class Code:
    """A loop of unknown length is taken to have `steps` steps."""

    def __init__(self, text: str, steps: int) -> None:
        found = COMPUTATION.findall(text)
        self.text, self.steps = text, steps
        self.computations = {name: _parsed(body) for _, name, body in found}
        (self.entry,) = (name for is_entry, name, _ in found if is_entry)

    def whole(self) -> Costs:
        return Costs(*self._of_computation(self.entry).tolist())

    def evaluation(self) -> Costs:
        """One pass through the search's loop, without the one wait that decides whether there is another."""
        (search,) = (each for each in self.computations[self.entry].values() if each.operation == "while")
        return Costs(*self._of_pass(search).tolist())

    def square_arrays(self, places: int) -> int:
        """How many shapes have two axes, or one window, that are a multiple of the places."""
        shapes = {shape for _, shape in _arrays(self.text)}
        windows = {int(size) for size in re.findall(r"window=\{size=(\d+)", self.text)}
        squares = sum(sum(n > 0 and n % places == 0 for n in shape) > 1 for shape in shapes)
        return squares + sum(size % places == 0 for size in windows)

    def _of_computation(self, name: str) -> np.ndarray:
        beside = self.computations[name]
        return sum((self._of_instruction(each, beside) for each in beside.values()), np.zeros(4))

    def _of_pass(self, loop: Instruction) -> np.ndarray:
        return self._of_computation(loop.named("body")) + self._of_computation(loop.named("condition"))

    def _of_instruction(self, instruction: Instruction, beside: Computation) -> np.ndarray:
        if instruction.operation in LAUNCH_NOTHING:
            return np.zeros(4)
        match instruction.operation:
            case "while" if known := TRIP_COUNT.search(instruction.attributes):
                return int(known[1]) * self._of_computation(instruction.named("body"))
            case "while":
                return self.steps * (self._of_pass(instruction) + Costs(1, 0, 0, 0))
            case "call":
                return self._of_computation(instruction.named("to_apply"))
            case "conditional":
                raise NotImplementedError("The cost of a conditional depends on its branch.")
            case "fusion":
                fusion = self.computations[instruction.named("calls")]
                operations = sum(_operations(each, fusion) for each in fusion.values())
                return np.array([0, 1, _moved_by_fusion(fusion), operations])
        # A loop kernel only writes to the arrays that it updates in place.
        written = (
            set(map(int, IN_PLACE.findall(instruction.attributes)))
            if "triton" in instruction.attributes
            else ()
        )
        read = sum(beside[name].size for k, name in enumerate(instruction.operands) if k not in written)
        return np.array([0, 1, instruction.size + read, _operations(instruction, beside)])


def _arrays(text: str) -> list[tuple[str, tuple[int, ...]]]:
    return [(kind, tuple(map(int, filter(None, axes.split(","))))) for kind, axes in ARRAY.findall(text)]


def _parsed(text: str) -> Computation:
    return {
        name: Instruction(_arrays(results), operation, re.findall(r"%([\w.-]+)", operands), attributes)
        for name, results, operation, operands, attributes in INSTRUCTION.findall(text)
    }


def _operations(instruction: Instruction, beside: Computation) -> int:
    if not instruction.results or not instruction.results[0][0].startswith("f"):
        return 0
    elements = math.prod(instruction.results[0][1])
    if instruction.operation in ARITHMETIC:
        return elements
    if instruction.operation == "reduce":
        return math.prod(beside[instruction.operands[0]].results[0][1])
    if axes := CONTRACTED.search(instruction.attributes):
        shape = beside[instruction.operands[0]].results[0][1]
        return 2 * elements * math.prod(shape[int(axis)] for axis in re.findall(r"\d+", axes[1]))
    return 0


def _moved_by_fusion(fusion: Computation) -> int:
    """Each argument is read once, or the parts that are taken of it. An update in place writes its part."""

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
        if result.operation in WRITE_A_PART:
            return fusion[result.operands[WRITE_A_PART[result.operation]]].size
        return result.size

    arguments = [name for name, each in fusion.items() if each.operation == "parameter"]
    return sum(map(read, arguments)) + written([*fusion.values()][-1])
