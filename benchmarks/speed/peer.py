"""Runs one peer on a job, in the peers' own environment: `python peer.py JOB.json RESULT.json`.

For a fixed order every peer gets the differenced series. The exact likelihood is the same, and the smaller
state makes them faster than at their defaults.
"""

import json
import sys
import time
import warnings
from functools import partial
from importlib import import_module
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

MODULES = {"statsforecast": "statsforecast.models", "rustima": "rustima", "pmdarima-rs": "pmdarima_rs"}


def fixed_order(peer: str, job: dict[str, Any]) -> Any:
    """A function from a series to its ar, ma, sar and sma coefficients."""
    p, _, q, big_p, _, big_q = job["orders"]
    order, seasonal = (p, 0, q), (big_p, 0, big_q, job["season"] if big_p + big_q else 0)
    if peer == "statsforecast":
        from statsforecast.models import ARIMA

        model = partial(ARIMA, order, job["season"], seasonal[:3], include_mean=False)
        return lambda w: list(model().fit(w).model_["coef"].values())
    if peer.startswith("rustima"):
        import rustima

        # The flag selects a faster filter even though there is nothing left to difference.
        options = {"simple_differencing": True, "concentrate_scale": "concentrated" in peer}
        return lambda w: rustima.sarimax_fit(w, order, seasonal, **options)["params"]
    if peer == "pmdarima-rs":
        import pmdarima_rs

        return lambda w: pmdarima_rs.ARIMA(order, seasonal, with_intercept=False).fit(w).params()
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    sarimax = partial(SARIMAX, order=order, seasonal_order=seasonal, concentrate_scale=True)
    return lambda w: sarimax(w).fit(disp=False, return_params=True)


def automatic(peer: str, season: int, horizon: int, y: np.ndarray) -> Any:
    if peer == "statsforecast":
        from statsforecast.models import AutoARIMA

        return AutoARIMA(season_length=season).forecast(y, horizon, level=[80, 95])["mean"]
    if peer == "rustima":
        import rustima

        return rustima.auto_arima(y, s=season).result.forecast(horizon).predicted_mean
    import pmdarima_rs

    return pmdarima_rs.auto_arima(y, m=season, error_action="ignore").predict(horizon)


def attempt(function: Any, size: int, y: np.ndarray) -> list[float]:
    try:
        return [float(value) for value in function(y)][:size]
    except Exception:
        return [float("nan")] * size


def main(job: dict[str, Any]) -> dict[str, Any]:
    series = [np.array(y, float) for y in job["series"]]
    if "orders" in job:
        work = partial(attempt, fixed_order(job["peer"], job), job["size"])
        work(series[0][:20])
    else:
        work = partial(attempt, partial(automatic, job["peer"], job["season"], job["size"]), job["size"])
        # Imports count once, as start-up. Nothing is fitted yet: rustima cannot be used after a later fork.
        import_module(MODULES[job["peer"]])
    started = time.perf_counter()
    if job["cores"] > 1 and len(series) > 1:
        with Pool(job["cores"]) as pool:
            values = pool.map(work, series, chunksize=1)
    else:
        values = [work(y) for y in series]
    return {"seconds": time.perf_counter() - started, "values": values}


if __name__ == "__main__":
    warnings.showwarning = lambda *_, **__: None  # some peers reset the filters when imported
    Path(sys.argv[2]).write_text(json.dumps(main(json.loads(Path(sys.argv[1]).read_text()))))
