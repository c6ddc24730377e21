"""The speed of Chronos-2, a pretrained transformer, on the works that jarima is timed on.

The network has the published shape and random weights. Its speed does not depend on them, so nothing is
downloaded. It needs `pip install chronos-forecasting`.
"""

from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import polars as pl

from benchmarks.timing import seconds
from benchmarks.works import Work

NETWORK = {"num_layers": 12, "num_heads": 12, "d_model": 768, "d_kv": 64, "d_ff": 3072, "reg_token_id": 1}
PATCH, CONTEXT = 16, 8192  # in steps
FORECASTING = {
    "context_length": CONTEXT,
    "time_encoding_scale": CONTEXT,
    "input_patch_size": PATCH,
    "input_patch_stride": PATCH,
    "output_patch_size": PATCH,
    "max_output_patches": 64,
    "quantiles": [percent / 100 for percent in (1, *range(5, 100, 5), 99)],
    "use_arcsinh": True,
    "use_reg_token": True,
}
# It takes a fixed batch at a time, so more series than these would only make the run longer.
MOST_SERIES = {"cuda": 8000, "cpu": 32}


def is_installed() -> bool:
    return find_spec("chronos") is not None


def series_a_second(work: Work, platform: str) -> float | None:
    """Warm, from ready arrays, in the quicker precision. None if PyTorch does not see that kind of device."""
    import torch
    from chronos.chronos2 import Chronos2Model, Chronos2Pipeline
    from chronos.chronos2.config import Chronos2CoreConfig

    if platform != "cpu" and not (platform == "gpu" and torch.cuda.is_available()):
        return None
    device = "cpu" if platform == "cpu" else "cuda"
    given, times = inputs(work, MOST_SERIES[device]), []
    network = Chronos2Model(Chronos2CoreConfig(**NETWORK, chronos_config=FORECASTING)).eval()
    for precision in [torch.float32] + [torch.bfloat16] * (device == "cuda"):
        predict = Chronos2Pipeline(network.to(device, precision)).predict
        times.append(seconds(partial(predict, given, prediction_length=work.horizon), repeats=2)[0])
    return len(given) / min(times)


def inputs(work: Work, most: int) -> np.ndarray | list[dict[str, Any]]:
    """The first series of a work, as the pipeline takes them."""
    if isinstance(work.data, np.ndarray):
        return work.data[:most, None].astype(np.float32)
    ids, regressors = work.data["unique_id"].unique(maintain_order=True).head(most), work.keywords.get("exog")

    def by_series(table: pl.DataFrame) -> dict[Any, pl.DataFrame]:
        return table.filter(pl.col("unique_id").is_in(ids.implode())).partition_by("unique_id", as_dict=True)

    def arrays(rows: pl.DataFrame, names: list[str]) -> dict[str, np.ndarray]:
        return {name: rows[name].to_numpy().astype(np.float32) for name in names}

    pasts = by_series(work.data)
    found: list[dict[str, Any]] = [{"target": arrays(rows, ["y"])["y"]} for rows in pasts.values()]
    if regressors:
        futures = by_series(work.keywords["future"])
        for series, (key, rows) in zip(found, pasts.items(), strict=True):
            series["past_covariates"] = arrays(rows, regressors)
            series["future_covariates"] = arrays(futures[key], regressors)
    return found
