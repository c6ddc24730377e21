"""The real programs, compiled for an A100 and an H100 without a GPU. It needs the extra `gpu-check`."""

import argparse
import warnings
from collections import Counter
from functools import cache
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np

import jarima
from benchmarks.accelerator import compiling, recording, replay
from benchmarks.accelerator.compiling import GPUS
from benchmarks.accelerator.costs import Code, Costs
from benchmarks.accelerator.recording import Call
from benchmarks.accelerator.workloads import WORKLOADS
from benchmarks.printing import table
from jarima.engine import chunks
from jarima.engine.devices import Placement

THREADS = 16  # that feed one GPU
LAUNCH, WAIT = 5e-6, 20e-6  # seconds, supposed
EFFICIENCY = 0.5  # the supposed share of the card's peak, in bytes or in operations
SERIES = 10**8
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


def device_seconds(costs: Costs, share: float, gpu: str) -> float:
    """For a `share` of the lanes that were compiled for. Fewer than a block for each core are no quicker."""
    card = GPUS[gpu]
    work = max(costs.moved / card.bandwidth, costs.operations / card.float64) / EFFICIENCY
    return share * work + LAUNCH * costs.launches + WAIT * costs.waits


def pass_seconds(found: Measured, width: int, gpu: str) -> float:
    fills_the_card = min(128 * GPUS[gpu].cores, found.width)
    return device_seconds(found.costs, max(width, fills_the_card) / found.width, gpu) + WAIT


def rows_of(name: str, gpus: list[str]) -> tuple[list[list[Any]], list[Any], list[Any]]:
    """The rows of each of the three tables."""
    workload = WORKLOADS[name]()
    (calls, host), (whole, outside) = (
        recording.recorded(workload.forecast),
        recording.on_a_cpu(workload.forecast),
    )
    with patch.object(Placement, "thread_count", THREADS), recording.STAND_IN.active():
        scale = chunks.block_scale()

    evaluations, places, seconds = 0.0, 0.0, Counter[str]()
    for call in calls:
        lanes, program = max(round(call.lanes * scale / call.fill), 1), program_of(call, calls)
        blocks = call.fill / scale / workload.series  # for each series
        if call.coordinates:
            done, passes = replay.replayed(call, lanes)
            evaluations += blocks * done
            places += blocks * sum(width * count for width, count in passes.items())
        else:
            with recording.STAND_IN.active():
                width = chunks.width(call.kernel, call.numbers, lanes)
            passes = Counter({width: -(-lanes // width)})
        for gpu in gpus:
            # Only the searches are compiled for each card, since the other programs take little of the time.
            found = measured(program, gpu if call.coordinates else gpus[0], True)
            seconds[gpu] += blocks * sum(n * pass_seconds(found, width, gpu) for width, n in passes.items())

    programs = []
    search = program_of(max((c for c in calls if c.coordinates), key=lambda c: c.lanes), calls)
    closed_forms = {
        program_of(c, calls) for c in calls if c.kernel.function.__qualname__ == "DirectFamily.filter"
    }
    shapes = [(search, gpus[0], False), *((search, gpu, True) for gpu in gpus)]
    for program, gpu, shaped in shapes + [(each, gpus[0], True) for each in closed_forms]:
        (waits, launches, moved, operations), width, squares, memory = measured(program, gpu, shaped)
        if not program.coordinates:  # Its lanes are fewer than its steps, so the two could be confused.
            squares = Code(compiling.compiled(program, PRIME, gpu).as_text(), 0).square_arrays(PRIME)
        kind = "`direct`" if not program.coordinates else "search" if shaped else "search, as for a CPU"
        each = f"{moved / width / 1000:,.0f}", f"{operations / width:,.0f}"
        programs.append([name, kind, gpu, width, int(waits), int(launches), *each, squares, memory / 2**30])
    shares = f"{evaluations / places:.0%}", f"{outside / whole:.0%}", f"{host / whole:.1%}"
    hours = np.array([whole, host / THREADS, *(seconds[gpu] * workload.series for gpu in gpus)])
    return programs, [name, evaluations, *shares], [name, *(hours * SERIES / workload.series / 3600)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--gpus", nargs="+", choices=GPUS, default=list(GPUS))
    options = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    warnings.filterwarnings("error", ".*cannot compile loops as kernels")
    programs, shares, hours = zip(*(rows_of(name, options.gpus) for name in options.only), strict=True)
    each = ["Host waits", "Launches", "kB a lane", "Operations a lane", "Square arrays", "GiB"]
    table(["Work", "Program", "GPU", "Lanes", *each], [row for rows in programs for row in rows])
    hosts = ["Host's share beside a CPU", "beside an accelerator"]
    table(["Work", "Evaluations a series", "Places busy", *hosts], shares)
    table(
        [f"Hours for {SERIES:,} series", "One CPU core", f"The host, {THREADS} threads", *options.gpus], hours
    )


if __name__ == "__main__":
    main()
