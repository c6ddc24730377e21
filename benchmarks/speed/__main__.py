"""Time jarima and its peers on the same series in one run, on Linux. docs/performance.md has the set-up."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.printing import table
from benchmarks.speed import automatic, fixed, long_series, scaling, tasks
from benchmarks.speed.processes import FULL_PATIENCE, Bench

PARTS = {
    "fixed": fixed.on_m3,
    "seasons": fixed.long_seasons,
    "automatic": automatic.on_m3,
    "one": automatic.one_series,
    "tasks": tasks.time_and_loss,
    "histories": long_series.histories,
    "cold": long_series.cold_start,
    "large": long_series.large_file,
    "gaps": scaling.gaps,
    "costs": scaling.costs,
    "long-auto": scaling.long_auto,
    "million": scaling.million,
    "update": scaling.updates,
    "kernel": scaling.arithmetic,
}
PATIENCE = {"seasons": 20, "automatic": 150}  # at season 168 some peers take many minutes for one series
PACKAGES = (
    "jax numpy polars statsforecast rustima pmdarima-rs statsmodels flaircast chronos-forecasting torch"
)
VERSIONS = """
import importlib.metadata, platform, sys
found = {package.name.replace("_", "-"): package.version for package in importlib.metadata.distributions()}
print("Python", platform.python_version(), *(f"{n} {found[n]}" for n in sys.argv[1:] if n in found), sep=", ")
"""
R_VERSIONS = 'cat(R.version.string, "forecast", format(packageVersion("forecast")), "\\n")'


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", required=True, metavar="PYTHON", help="the interpreter that has the peers")
    parser.add_argument("--chronos", metavar="PYTHON", help="the interpreter that has Chronos-2")
    parser.add_argument("--newest", metavar="PYTHON", help="an interpreter with jarima and another JAX")
    parser.add_argument(
        "--scoreboard", type=Path, metavar="FOLDER", help="real tasks, as for benchmarks.scoreboard"
    )
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep the peers' results on them, and reuse those"
    )
    parser.add_argument("--large", type=int, default=Bench.large, help="series in the part `large`")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--plots", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    own = (sys.executable, *filter(None, [options.newest]))
    for python in filter(None, (*own, options.peers, options.chronos)):
        subprocess.run([python, "-c", VERSIONS, *PACKAGES.split()], check=True)
    if shutil.which("Rscript"):
        subprocess.run(["Rscript", "-e", R_VERSIONS], check=True)
    print()
    for folder in filter(None, (options.keep, options.plots)):
        folder.mkdir(exist_ok=True)
    given = own, options.chronos, options.scoreboard, options.keep, options.plots, options.large
    ratios: fixed.Ratios = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            ratios |= PARTS[name](
                Bench(Path(folder), options.peers, PATIENCE.get(name, FULL_PATIENCE), *given)
            )
    table(["Work", "Times as fast", "Target"], [[name, *values] for name, values in ratios.items()])


if __name__ == "__main__":
    main()
