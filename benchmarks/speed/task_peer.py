"""Runs one peer on real series, in the peer's own environment: `python task_peer.py JOB.json RESULT.json`.

A case is one series up to one origin. The peer goes through the cases until its CPU seconds are spent.
"""

import json
import signal
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

DECILES = np.arange(1, 10) / 10
LONGEST = 2500  # of a history for statsforecast, which would otherwise take minutes for one series
WARM_UP = 700  # steps of the history in an untimed first call; two weeks of half hours
CHRONOS_BATCH = 4
CONFORMAL_WINDOWS = 10  # for the quantiles of Croston's method and ADIDA, which have none of their own
# From histories, and regressors (time, columns) that go on through the horizon, to (cases, horizon, deciles).
Forecaster = Callable[[list[np.ndarray], list[np.ndarray]], Any]


class OutOfTime(BaseException):
    """It is no `Exception`, because a peer's search may catch those and go on."""


def interpolated(y: np.ndarray) -> np.ndarray:
    seen = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(len(y)), seen, y[seen])


def flair(job: dict[str, Any]) -> Forecaster:
    import flaircast

    def forecast(y: np.ndarray, x: np.ndarray) -> np.ndarray:
        known = {"X_hist": x[: len(y)], "X_future": x[len(y) :]} if x.size else {}
        paths = flaircast.forecast(interpolated(y), job["horizon"], job["freq"], seed=0, **known)
        return np.quantile(paths, DECILES, 0).T

    return lambda ys, xs: list(map(forecast, ys, xs))


def statsforecast(job: dict[str, Any]) -> Forecaster:
    from statsforecast.models import ADIDA, MSTL, AutoARIMA, CrostonClassic
    from statsforecast.utils import ConformalIntervals

    seasons, conformal = job["seasons"], ConformalIntervals(CONFORMAL_WINDOWS, job["horizon"])
    model = {
        "MSTL": lambda: MSTL(seasons),
        # A season of 52 weeks would take AutoARIMA many minutes for one series.
        "AutoARIMA": lambda: AutoARIMA(season_length=seasons[0] if seasons[0] < 52 else 1),
        "Croston": lambda: CrostonClassic(prediction_intervals=conformal),
        "ADIDA": lambda: ADIDA(prediction_intervals=conformal),
    }[job["peer"]]

    def forecast(y: np.ndarray) -> np.ndarray:
        found = model().forecast(interpolated(y)[-LONGEST:], job["horizon"], level=[20, 40, 60, 80])
        names = "lo-80", "lo-60", "lo-40", "lo-20", "mean", "hi-20", "hi-40", "hi-60", "hi-80"
        return np.stack([found[name] for name in names], 1)

    return lambda ys, xs: list(map(forecast, ys))


def chronos(job: dict[str, Any]) -> Forecaster:
    import torch
    from chronos import Chronos2Pipeline

    torch.set_num_threads(1)
    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")

    def given(y: np.ndarray, x: np.ndarray) -> dict[str, Any]:
        past, future = ({str(j): column for j, column in enumerate(part.T)} for part in np.split(x, [len(y)]))
        return {"target": y} | ({"past_covariates": past, "future_covariates": future} if x.size else {})

    def forecast(ys: list[np.ndarray], xs: list[np.ndarray]) -> list[np.ndarray]:
        found, _ = pipeline.predict_quantiles(list(map(given, ys, xs)), job["horizon"], DECILES.tolist())
        return [each[0].numpy() for each in found]

    return forecast


def main(job: dict[str, Any]) -> dict[str, Any]:
    """`deciles` is empty if not even one case ended within `patience` CPU seconds, which `each` then is."""

    def stop(*_: Any) -> None:
        raise OutOfTime

    forecast = {"FLAIR": flair, "Chronos-2": chronos}.get(job["peer"], statsforecast)(job)
    ys, xs = ([np.array(case[part], float) for case in job["cases"]] for part in (0, 1))
    if job["peer"] != "AutoARIMA":  # Its first call is no slower than the next, and takes long.
        forecast([ys[0][-WARM_UP:]], [xs[0][-WARM_UP - job["horizon"] :]])
    batch = min(CHRONOS_BATCH, job["series"]) if job["peer"] == "Chronos-2" else 1
    deciles, spent, started = [], 0.0, time.process_time()
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, job["patience"])
    try:
        while len(deciles) < len(ys) and spent < job["budget"]:
            part = slice(len(deciles), len(deciles) + batch)
            deciles += [each.tolist() for each in forecast(ys[part], xs[part])]
            spent = time.process_time() - started
    except OutOfTime:
        spent = spent or job["patience"]
    signal.setitimer(signal.ITIMER_PROF, 0)
    return {"each": spent / max(len(deciles), 1), "deciles": deciles}


if __name__ == "__main__":
    warnings.showwarning = lambda *_, **__: None  # some peers reset the filters when imported
    Path(sys.argv[2]).write_text(json.dumps(main(json.loads(Path(sys.argv[1]).read_text()))))
