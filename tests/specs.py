"""A spec for each family of one variable, for the tests that every family must pass."""

import numpy as np

SPECS = [
    "arima(0,1,1)",
    "isd(1,1)+drift",
    "structural(season=4)",
    "arfima(0,0)",
    "garch(1,1)",
    "tar(1)",
    "expar(1)",
    "bilinear(1,0,1,1)",
    "rca(1)",
]
BASELINES = ["seasonal_naive(4)", "average(28)", "croston"]  # They have a contract of their own.
WITH_INPUT = "arima(1,0,0)+tf(x1,1,0,0,planned)"


def sample_for(spec, count):
    """So many wandering series, or half as many systems, with any regressor and its future."""
    y, x = np.random.default_rng(0).normal(size=(2, count, 150))
    y = y + 0.3 * y.cumsum(1)
    if spec == WITH_INPUT:
        return y, x[..., None], x[:, :4, None]
    return y.reshape(-1, 2, 150) if spec.startswith("v") else y, None, None
