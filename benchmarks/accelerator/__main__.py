"""What a forecast would cost on a GPU, measured without one.

`host` needs the scoreboard's folder for three of its five works. `programs` needs the extra `gpu-check`.
"""

import argparse
import warnings
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import jax

import jarima
from benchmarks import works
from benchmarks.accelerator import compiling, host, recording, replay
from benchmarks.accelerator.compiling import GPUS
from benchmarks.accelerator.costs import Code, Costs
from benchmarks.accelerator.recording import Call
from benchmarks.accelerator.workloads import WORKLOADS
from benchmarks.printing import table
from jarima.engine import chunks, devices
from jarima.engine.devices import Placement
from jarima.families.direct.family import DirectFamily
from jarima.protocol import estimation

# One block of each work, small enough for a CPU to stand in for the device.
HOST_SERIES = {
    "airline": 131_072,
    "monthly": 8_192,
    "rossmann_daily": 1_024,
    "rossmann_weekly": 8_192,
    "m4_hourly": 1_024,
}
PARTS = ("host", "programs")
PRIME = 131


class Measured(NamedTuple):
    costs: Costs  # of an evaluation for a search, and of a whole call otherwise
    width: int
    squares: int
    memory: int


@cache
def measured(call: Call, gpu: str, shaped: bool) -> Measured:
    with recording.STAND_IN.active():
        width = chunks.width(call.kernel, call.numbers, chunks.ACCELERATOR_WIDTHS[-1], call.coordinates > 0)
    compiled = compiling.compiled(call, width, gpu, shaped)
    code, used = Code(compiled.as_text(), call.steps), compiled.memory_analysis()
    memory = used.temp_size_in_bytes + used.argument_size_in_bytes + used.output_size_in_bytes
    costs = code.evaluation() if call.coordinates else code.whole()
    if shaped and call.coordinates:  # The arithmetic is the same, and is only seen outside the kernels.
        costs = costs._replace(operations=measured(call, next(iter(GPUS)), False).costs.operations)
    return Measured(costs, width, code.square_arrays(width), memory)


def program_of(call: Call, calls: list[Call]) -> Call:
    """The call without what its program does not depend on."""
    steps = max(each.steps for each in calls)
    return call._replace(lanes=0, fill=0, evaluations=None, steps=steps)


def host_row(name: str, board: Path | None) -> list[Any]:
    work = works.work(name, HOST_SERIES[name], board)
    costs = host.host_costs(partial(jarima.forecast, work.data, work.horizon, **work.keywords))
    crossing = costs.sent + costs.fetched
    each = 1e6 * costs.seconds / work.count, costs.round_trips, f"{crossing / work.count:,.0f}"
    return [name, f"{work.count:,}", *each, crossing / host.needed_bytes(work)]


def rows_of(name: str, gpus: list[str]) -> tuple[list[list[Any]], list[Any]]:
    """The rows of the table of programs, and the row of the table of searches."""
    workload = WORKLOADS[name]()
    calls = recording.calls_of(workload.forecast)
    with patch.object(Placement, "thread_count", devices.FEEDERS), recording.STAND_IN.active():
        scale = chunks.block_scale()
    evaluations, places = 0.0, 0.0
    for call in (each for each in calls if each.coordinates):
        done, passes = replay.replayed(call, max(round(call.lanes * scale / call.fill), 1))
        blocks = call.fill / scale / workload.series  # for each series
        evaluations += blocks * done
        places += blocks * sum(width * count for width, count in passes.items())

    programs = []
    search = program_of(max((c for c in calls if c.coordinates), key=lambda c: c.lanes), calls)
    closed_forms = {program_of(c, calls) for c in calls if _is_direct(c)}
    for program, gpu in [(search, gpu) for gpu in gpus] + [(each, gpus[0]) for each in closed_forms]:
        (waits, launches, moved, operations), width, squares, memory = measured(program, gpu, True)
        if not program.coordinates:  # Its lanes are fewer than its steps, so the two could be confused.
            squares = Code(compiling.compiled(program, PRIME, gpu).as_text(), 0).square_arrays(PRIME)
        kind = "search" if program.coordinates else "`direct`"
        each = f"{moved / width / 1000:,.0f}", f"{operations / width:,.0f}"
        programs.append([name, kind, gpu, width, int(waits), int(launches), *each, squares, memory / 2**30])
    return programs, [name, evaluations, f"{evaluations / places:.0%}"]


def _is_direct(call: Call) -> bool:
    return call.kernel.function is estimation._finished and isinstance(call.kernel.static[0], DirectFamily)


def _chosen(names: Iterable[str], only: list[str] | None) -> list[str]:
    return [name for name in names if only is None or name in only]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="host or programs; both by default")
    parser.add_argument("--only", nargs="+", choices=dict.fromkeys([*works.NAMES, *WORKLOADS]))
    parser.add_argument("--board", type=Path, help="the scoreboard's folder")
    parser.add_argument("--gpus", nargs="+", choices=GPUS, default=list(GPUS))
    options = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    warnings.filterwarnings("error", ".*cannot compile loops as kernels")
    if unknown := set(parts := options.parts or PARTS) - set(PARTS):
        parser.error(f"{min(unknown)} is no part")
    if "host" in parts:
        names = _chosen(works.NAMES if options.board else works.FROM_M3, options.only)
        each = ["Host's CPU, µs a series", "Round trips", "Bytes a series", "Over input and results"]
        table(["Work", "Series", *each], [host_row(name, options.board) for name in names])
    if "programs" not in parts or not (names := _chosen(WORKLOADS, options.only)):
        return
    programs, searches = zip(*(rows_of(name, options.gpus) for name in names), strict=True)
    each = ["Host waits", "Launches", "kB a lane", "Operations a lane", "Square arrays", "GiB"]
    table(["Work", "Program", "GPU", "Lanes", *each], [row for rows in programs for row in rows])
    table(["Work", "Evaluations a series", "Places busy"], searches)


if __name__ == "__main__":
    main()
