import numpy as np

from jarima import core
from tests import dense

HORIZON = 15


def random_case(seed):
    """Random orders, season and regressors; odd seeds have gaps anywhere, the first steps included."""
    rng = np.random.default_rng(seed)
    p, q, regressors = rng.integers(0, 4, 3)
    big_p, big_q, d = rng.integers(0, 3, 3)
    fields = {
        "ar": np.asarray(core.stationary(rng.uniform(-1, 1, p))),
        "sar": np.asarray(core.stationary(rng.uniform(-0.8, 0.8, big_p))),
        "ma": rng.uniform(-0.9, 0.9, q),
        "sma": rng.uniform(-0.7, 0.7, big_q),
        "mean": rng.normal(),
        "drift": rng.normal(),
        "beta": rng.normal(size=regressors),
        "sigma2": rng.uniform(0.3, 3),
        "d": int(d),
        "D": int(rng.integers(0, 2)) if d < 2 else 0,
        "season": int(rng.choice([2, 4, 7, 12])),
    }
    steps = int(rng.integers(45, 70))
    exog = rng.normal(size=(steps + HORIZON, regressors))
    y = dense.draw(rng, steps, exog[:steps], **fields)
    if seed % 2:
        y[rng.random(steps) < 0.15] = np.nan
        y[rng.integers(0, 3)] = y[-rng.integers(1, 3)] = np.nan
    return core.Parameters(**fields), y, exog
