"""One machine's devices against its CPU in float64: do they agree, and how fast are they?

python -m benchmarks.devices --device gpu --series 200000
"""

import argparse
import os
import time
import warnings
from collections import Counter
from functools import partial

import jax
import numpy as np

import jarima
from benchmarks import m3
from benchmarks.accelerator.workloads import WORKLOADS
from benchmarks.printing import table
from jarima.engine import devices, minimise
from jarima.limits import DEVICES, PRECISIONS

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
        if limits[1] > 1:
            self.lanes += len(found.loss)
            self.redone += len(found.loss) * devices.current().is_exact
        return found


def agreement(device: str) -> None:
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


def speed(device: str, count: int) -> None:
    monthly, rng, rows = m3.load("monthly").training, np.random.default_rng(0), []
    for spec, size in ((ORDERS[2], count), ("auto", count // 20)):
        y = monthly[rng.integers(len(monthly), size=size)]
        y *= 1 + 0.01 * rng.standard_normal(y.shape)
        rates = []
        for where in dict.fromkeys([("cpu", "float64"), *((device, each) for each in PRECISIONS)]):
            for _ in range(2):
                started = time.perf_counter()
                jarima.forecast(y, 18, spec, season=12, device=where[0], precision=where[1])
            rates.append(size / (time.perf_counter() - started))
            rows.append([spec, *where, rates[-1], rates[-1] / rates[0]])
    table(["Model", "Device", "Precision", "Series a second, warm", "Against the CPU"], rows)


def checked(device: str) -> bool:
    """Whether each workload's forecasts and bounds are the CPU's, to a hundredth of a standard error."""
    rows, precision = [], devices.choose(device).precision
    for name, make in WORKLOADS.items():
        forecast = partial(make(CHECKED_SERIES).forecast, level=ONE_DEVIATION)
        with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as given:
            theirs, ours = (forecast(device=where) for where in ("cpu", device))
        names = ["forecast", f"forecast-lo-{ONE_DEVIATION}", f"forecast-hi-{ONE_DEVIATION}"]
        expected, found = (np.array([result[name] for name in names]) for result in (theirs, ours))
        close = (abs(found - expected) <= 0.01 * (expected[2] - expected[0])).mean()
        notices = "; ".join({str(each.message) for each in given if each.category is RuntimeWarning})
        rows.append([name, precision, f"{close:.2%}", "ok" if close >= ENOUGH else "FAILED", notices])
    table(["Work", "Precision", "Within 0.01 standard errors of the CPU", "Result", "Warnings"], rows)
    return all(row[3] == "ok" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", choices=DEVICES, default="auto")
    parser.add_argument("--series", type=int, default=20_000)
    options = parser.parse_args()
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    device = devices.choose(options.device).platform
    kinds = Counter(each.device_kind for each in jax.local_devices(backend=device))
    print(
        f"jarima {jarima.__version__}, JAX {jax.__version__}, {os.cpu_count()} CPU threads, {dict(kinds)}\n"
    )
    agrees = checked(device)
    speed(device, options.series)
    agreement(device)
    if not agrees:
        raise SystemExit("The device's results differ from the CPU's.")


if __name__ == "__main__":
    main()
