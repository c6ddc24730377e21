"""One machine's device: how fast is it, and does it agree with the CPU in float64?

    python -m benchmarks.devices --device gpu --board FOLDER [WORK ...]

The works that are tables need the scoreboard's folder. Chronos-2 is timed beside them if it is installed.
"""

import argparse
import os
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jarima
from benchmarks import chronos2, m3, works
from benchmarks.printing import table
from benchmarks.timing import seconds
from jarima.engine import devices, minimise
from jarima.validation.limits import DEVICES, PRECISIONS

PARTS = ("speed", "pooling", "agreement", "float32")
CPU_SCALE = 0.02  # of each work's series; at full size a small CPU would need an hour
ORDERS = ["arima(1,1,1)", "arima(2,0,1)", "arima(0,1,1)(0,1,1)[12]", "arima(2,1,2)(1,1,1)[12]"]
ONE_DEVIATION = 68.27
CHECKED_SERIES = 200
ENOUGH = 0.98  # Rounding may send a search to another optimum, and so a series to another model.


class Searches:
    """Counts what the optimiser does inside the block."""

    def __enter__(self) -> "Searches":
        self.lanes = self.redone = 0
        self._search, minimise._search = minimise._search, self._counted
        return self

    def __exit__(self, *_: object) -> None:
        minimise._search = self._search

    def _counted(self, loss, problems, optimiser, limits, *rest):  # noqa: ANN001, ANN002, ANN202
        found = self._search(loss, problems, optimiser, limits, *rest)
        if limits.budget[0] > 1:
            self.lanes += len(found.loss)
            self.redone += len(found.loss) * devices.current().is_exact
        return found


def rounding(device: str) -> None:
    """What float32 costs in accuracy."""
    collections, rows = [m3.load(frequency) for frequency in ("monthly", "quarterly", "yearly")], []
    for spec in ORDERS:
        close = []
        for data in collections[: 1 if "[12]" in spec else 3]:
            asked = data.training, data.outcomes.shape[1], spec
            exact = jarima.forecast(*asked, level=ONE_DEVIATION, device="cpu")
            with Searches() as searches:
                rough = jarima.forecast(*asked, device=device, precision="float32")
            deviation = exact[f"forecast-hi-{ONE_DEVIATION}"] - exact["forecast"]
            close.append((abs(rough["forecast"] - exact["forecast"]) <= 0.01 * deviation).ravel())
            if data is collections[0]:
                redone = searches.redone / (searches.lanes - searches.redone)
        rows.append([spec, f"{np.concatenate(close).mean():.2%}", f"{redone:.1%}"])
    table(["Order", "Forecasts within 0.01 standard errors", "Monthly searches redone"], rows)

    rows = []
    for name, data in zip(("monthly", "quarterly", "yearly"), collections, strict=True):
        scores = []
        for where in ({"device": "cpu"}, {"device": device, "precision": "float32"}):
            forecast = jarima.forecast(data.training, data.outcomes.shape[1], season=data.season, **where)
            scores.append(m3.scores(data.training, data.outcomes, data.season, forecast)[:, 0].mean())
        rows.append([name, *(f"{score:.4f}" for score in scores), f"{scores[1] / scores[0] - 1:+.3%}"])
    table(["`auto` on M3", "MASE in float64", "in float32", "Change"], rows)


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, which has compiled nothing, and gives the device's memory back when it ends."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def machine(device: str) -> tuple[str, str]:
    """The platform that `device` stands for, and a description."""
    platform = devices.choose(device).platform
    kinds = dict(Counter(each.device_kind for each in jax.local_devices(backend=platform)))
    return (
        platform,
        f"jarima {jarima.__version__}, JAX {jax.__version__}, {os.cpu_count()} CPU threads, {kinds}",
    )


def timed(make: Callable[[], works.Work], device: str, precision: str | None) -> tuple[float, float]:
    """The seconds of a first call with an empty compile cache, and of a later one; from host to host."""
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    data, _, horizon, keywords = make()
    forecast = partial(jarima.forecast, data, horizon, device=device, precision=precision, **keywords)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["JARIMA_CACHE_DIR"] = cache
        return seconds(forecast)[0], seconds(forecast, repeats=2)[0]


def peer_rate(make: Callable[[], works.Work], device: str) -> float | None:
    return chronos2.series_a_second(make(), device)


def speed(names: Sequence[str], board: Path | None, scale: float, device: str, precision: str | None) -> None:
    rows = []
    for name in names:
        count = max(round(scale * works.SERIES[name]), 1)
        make = partial(works.work, name, count, board)
        first, later = apart(timed, make, device, precision)
        # Chronos-2 chooses its own model, as `auto` does, so it is no peer of the airline model.
        peer = apart(peer_rate, make, device) if name != "airline" and chronos2.is_installed() else None
        beside = [peer, count / later / peer] if peer else ["", ""]
        rows.append([name, f"{count:,}", first, count / later, *beside])
    table(["Work", "Series", "First call, s", "Then, series a second", "Chronos-2", "Ratio"], rows)


def pooling_seconds(make: Callable[[], works.Work], device: str) -> list[float]:
    """Of later calls of `auto` and of `auto(pool=true)`. On a CPU, they are those of all threads."""
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    data, _, horizon, keywords = make()
    forecast = partial(jarima.forecast, data, horizon, device=device, **keywords)
    return [seconds(forecast, model, repeats=2)[device == "cpu"] for model in ("auto", "auto(pool=true)")]


def pooling(names: Sequence[str], board: Path | None, scale: float, device: str) -> None:
    rows = []
    for name in (name for name in names if name != "airline"):
        count = max(round(scale * works.SERIES[name]), 1)
        rows.append(
            [name, f"{count:,}", *apart(pooling_seconds, partial(works.work, name, count, board), device)]
        )
    table(["Work", "Series", "`auto`, s", "`auto(pool=true)`, s"], rows)


def agreement(names: Sequence[str], board: Path | None, device: str, precision: str | None) -> bool:
    """Whether each work's forecasts and bounds are the CPU's, to a hundredth of a standard error."""
    rows, precision = [], devices.choose(device, precision).precision
    for name in names:
        data, _, horizon, keywords = works.work(name, CHECKED_SERIES, board)
        forecast = partial(jarima.forecast, data, horizon, level=ONE_DEVIATION, **keywords)
        with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as given:
            theirs, ours = forecast(device="cpu"), forecast(device=device, precision=precision)
        columns = ["forecast", f"forecast-lo-{ONE_DEVIATION}", f"forecast-hi-{ONE_DEVIATION}"]
        expected, found = (np.array([result[each] for each in columns]) for result in (theirs, ours))
        close = (abs(found - expected) <= 0.01 * (expected[2] - expected[0])).mean()
        notices = "; ".join({str(each.message) for each in given if each.category is RuntimeWarning})
        rows.append([name, precision, f"{close:.2%}", "ok" if close >= ENOUGH else "FAILED", notices])
    table(["Work", "Precision", "Within 0.01 standard errors of the CPU", "Result", "Warnings"], rows)
    return all(row[3] == "ok" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="WORK", help=f"of {', '.join(works.NAMES)}")
    parser.add_argument("--device", choices=DEVICES, default="auto")
    parser.add_argument("--precision", choices=PRECISIONS)
    parser.add_argument("--board", type=Path, help="the scoreboard's folder")
    parser.add_argument("--scale", type=float, help=f"of the works' sizes: 1, or {CPU_SCALE} on a CPU")
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    possible = works.NAMES if options.board else tuple(works.FROM_M3)
    if unknown := set(options.names) - set(possible):
        parser.error(f"{min(unknown)} is no work, or it needs --board")
    names, parts = options.names or possible, [options.only] if options.only else PARTS
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    # This process leaves the device closed until the timings are done, since JAX takes most of its memory.
    device, description = apart(machine, options.device)
    print(description, end="\n\n", flush=True)
    scale = options.scale or (CPU_SCALE if device == "cpu" else 1)
    if "speed" in parts:
        speed(names, options.board, scale, device, options.precision)
    if "pooling" in parts:
        pooling(names, options.board, scale, device)
    agrees = "agreement" not in parts or agreement(names, options.board, device, options.precision)
    if "float32" in parts:
        rounding(device)
    if not agrees:
        raise SystemExit("The device's results differ from the CPU's.")


if __name__ == "__main__":
    main()
