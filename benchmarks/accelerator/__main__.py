"""What a forecast would cost on a GPU, measured without one.

Three of the five works need the scoreboard's folder. `compiling` needs the extra `gpu-check`.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import jax

import jarima
from benchmarks import works
from benchmarks.accelerator import compiling, host, recording
from benchmarks.printing import table
from jarima.engine import minimise

# One block of each work, small enough for a CPU to stand in for the device.
HOST_SERIES = {
    "airline": 131_072,
    "monthly": 8_192,
    "rossmann_daily": 1_024,
    "rossmann_weekly": 8_192,
    "m4_hourly": 1_024,
}
COMPILED_SERIES = 256
LONG_SEASON = "arima(1,0,1)(0,1,1)[52]"
PARTS = ("host", "compiling")


def host_row(name: str, board: Path | None) -> list[Any]:
    work = works.work(name, HOST_SERIES[name], board)
    costs = host.host_costs(partial(jarima.forecast, work.data, work.horizon, **work.keywords))
    crossing = costs.sent + costs.fetched
    each = 1e6 * costs.seconds / work.count, costs.round_trips, f"{crossing / work.count:,.0f}"
    return [name, f"{work.count:,}", *each, crossing / host.needed_bytes(work)]


def compiling_row(name: str, board: Path | None) -> list[Any]:
    """The long season is fitted to the values of `rossmann_weekly`."""
    work = works.work("rossmann_weekly" if name == LONG_SEASON else name, COMPILED_SERIES, board)
    if name == LONG_SEASON:
        work = work._replace(data=work.data.select("unique_id", "ds", "y"), keywords={"model": name})
    calls = recording.calls_of(partial(jarima.forecast, work.data, work.horizon, **work.keywords))
    compiling.compiled(calls[0], "H100")  # The first program also starts the compiler.
    compiling.forget()
    kernels, searches = set(), []

    def compile_all() -> None:
        for call in calls:
            for text in compiling.compiled(call, "H100").kernels:
                kernels.add(text)
                if (found := compiling.assembled(text, "9.0")) and call.function is minimise._whole_search:
                    searches.append((compiling.working_memory(text) + found.stack, found.registers))

    seconds = compiling.cpu_seconds(compile_all)
    memory, registers = max(searches, default=(0, 0))
    return [name, len(calls), len(kernels), seconds, registers or "", memory / 1000 or ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="host or compiling; both by default")
    parser.add_argument("--only", nargs="+", choices=[*works.NAMES, LONG_SEASON])
    parser.add_argument("--board", type=Path, help="the scoreboard's folder")
    options = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    warnings.filterwarnings("error", ".*cannot run as one kernel")
    if unknown := set(parts := options.parts or PARTS) - set(PARTS):
        parser.error(f"{min(unknown)} is no part")
    names = options.only or ([*works.NAMES, LONG_SEASON] if options.board else works.FROM_M3)
    if "host" in parts:
        each = ["Host's CPU, µs a series", "Round trips", "Bytes a series", "Over input and results"]
        table(["Work", "Series", *each], [host_row(x, options.board) for x in names if x in HOST_SERIES])
    if "compiling" in parts:
        each = ["Programs", "Kernels", "CPU seconds", "Search: registers", "Search: kB a thread"]
        table(["Work", *each], [compiling_row(name, options.board) for name in names])


if __name__ == "__main__":
    main()
