"""The moments of Johansen's statistics.

    python -m benchmarks.rank_moments > jarima/models/vector/rank_moments.csv

Each random walk is also taken at half its steps, which extrapolates the moments to infinitely many.
"""

import numpy as np
from scipy.stats import skew

from jarima.families.vector.rank_tests import TRENDS
from jarima.validation.limits import MAX_VARIABLES as MOST

STEPS, WALKS, BATCH = 600, 20_000, 250
FEW_ROOTS, MORE_WALKS = 3, 200_000  # their statistics vary most, and cost least
# For each trend: the powers of time that are taken out, the one that joins the walks, and if it replaces one.
CASES = (0, None, 0), (0, 0, 0), (1, 1, 1), (1, 1, 0), (2, 2, 1)


def statistics(shocks: np.ndarray) -> np.ndarray:
    """(walks, trends, unit roots, tests) from shocks (walks, steps, unit roots)."""
    walks, steps, most = shocks.shape
    powers = np.broadcast_to(np.vander(np.linspace(-1, 1, steps), 3, True), (walks, steps, 3))
    columns = np.concatenate([powers, (shocks.cumsum(1) - shocks) / steps**0.5], 2)
    products, cross = columns.mT @ columns, columns.mT @ shocks
    result = np.empty((walks, len(CASES), most, 2))
    for case, (removed, joined, replaces) in enumerate(CASES):
        chosen = np.array([*range(removed + (joined is not None)), *range(3, 3 + most)])
        root = np.linalg.cholesky(products[:, chosen[:, None], chosen])
        scores = np.linalg.solve(root, cross[:, chosen])[:, removed:]
        for roots in range(1, most + 1):
            corner = scores[:, : roots + (joined is not None) - replaces, :roots]
            values = np.linalg.eigvalsh(corner.mT @ corner)
            result[:, case, roots - 1] = np.stack([values.sum(1), values[:, -1]], 1)
    return result


def moments(rng: np.random.Generator, walks: int, most: int) -> np.ndarray:
    both = []
    for _ in range(walks // BATCH):
        shocks = rng.normal(size=(BATCH, STEPS, most))
        both.append([statistics(shocks), statistics((shocks[:, ::2] + shocks[:, 1::2]) / 2**0.5)])
    fine, coarse = (np.stack([x.mean(0), x.std(0), skew(x)], -1) for x in np.concatenate(both, 1))
    return np.concatenate([(2 * fine - coarse)[..., :2], fine[..., 2:]], -1)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    table = moments(rng, WALKS, MOST)
    table[:, :FEW_ROOTS] = moments(rng, MORE_WALKS, FEW_ROOTS)
    table[[2, 4], 0] = 1, 2**0.5, 8**0.5  # these are chi-squared
    print("trend,unit_roots,trace_mean,trace_sd,trace_skewness,maximum_mean,maximum_sd,maximum_skewness")
    for trend, rows in zip(TRENDS, table, strict=True):
        for roots, row in enumerate(rows, 1):
            print(",".join([trend, str(roots), *(f"{value:.5g}" for value in row.ravel())]))
