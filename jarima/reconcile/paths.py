"""Random paths that add up, in which the parts move together as much as their totals' own spread says.

The parts are drawn alone. Each total's deviations are then stretched or shrunk to the spread of its own
model, and the change is shared among its parts, which are then given back their own distributions. Some
rounds of that find a dependence that suits every level, nested or crossed, positive or negative.
"""

from functools import partial

import numpy as np

from jarima.data.tables.totals import Totals, summing_matrix
from jarima.predict import forecasts, paths
from jarima.predict.paths import Sampling
from jarima.protocol.fitted import Fitted
from jarima.reconcile.forecasts import base_forecasts, centres, never_negative, variances
from jarima.reconcile.means import reconciled_means, summed_above_floors

ROUNDS = 12
# Spreads are measured on the paths, so more are drawn than a small request asks for, if memory allows.
USUAL_PATHS, FEWEST_PATHS, MOST_NUMBERS = 200, 20, 2**26


def draw(totals: Totals, fitted: Fitted, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    """As `predict.paths.draw`."""
    room = MOST_NUMBERS // (len(totals) * future.shape[1])
    count = max(sampling.paths, int(np.clip(room, FEWEST_PATHS, USUAL_PATHS)))
    drawn, is_floored = paths.draw(fitted, future, sampling._replace(paths=count)), never_negative(totals)
    drawn[totals.silences.has_ended] = 0
    base = base_forecasts(totals, partial(forecasts.quantiles, fitted, future), ())
    own_means, spreads = centres(base), variances(base)
    means = reconciled_means(totals, own_means, spreads, is_floored)
    for lead in range(future.shape[1]):
        own = coupled(totals, drawn[:, :, lead], is_floored[totals.parts])
        before, after, spread = (each[totals.parts, lead, None] for each in (own_means, means, spreads))
        own = _moved(own, before, after, is_floored[totals.parts])
        drawn[:, :, lead] = summed_above_floors(totals, own, spread, is_floored)
    return drawn[:, : sampling.paths]


def coupled(totals: Totals, drawn: np.ndarray, is_floored: np.ndarray) -> np.ndarray:
    """(parts, paths) from independent draws, (series, paths)."""
    own = np.nan_to_num(drawn[totals.parts])
    centre, spread = own.mean(1, keepdims=True), own.std(1, keepdims=True)
    # Counts, and amounts that reach zero, keep their very draws, which only change places among the paths.
    is_ranked = (is_floored[:, 0] & (own.min(1) < spread[:, 0])) | (own % 1 == 0).all(1)
    ranked = np.sort(own[is_ranked] - centre[is_ranked], 1)
    levels = [np.unique(parents, return_inverse=True) for parents in totals.parents]
    levels.sort(key=lambda level: -level[0].size)
    matrices = [summing_matrix(rows[None], positions.size) for positions, rows in levels]

    deviations, targets = own - centre, drawn.std(1, keepdims=True)
    for _ in range(ROUNDS):
        for (positions, rows), matrix in zip(levels, matrices, strict=True):
            sums = matrix @ deviations
            stretch = np.nan_to_num(_ratio(targets[positions], sums.std(1, keepdims=True)), nan=1) - 1
            # A common shock moves parts in step with their spreads; one that cancels, with their variances.
            share = spread ** np.where(stretch > 0, 1, 2)[rows]
            deviations = deviations + _ratio(share, (matrix @ share)[rows]) * (stretch * sums)[rows]
        deviations *= _ratio(spread, deviations.std(1, keepdims=True))
        placed = np.empty_like(ranked)
        np.put_along_axis(placed, np.argsort(deviations[is_ranked], 1), ranked, 1)
        deviations[is_ranked] = placed
    return np.where(np.isnan(drawn[totals.parts]), np.nan, centre + deviations)


def _moved(values: np.ndarray, before: np.ndarray, after: np.ndarray, is_floored: np.ndarray) -> np.ndarray:
    """To the reconciled mean: by a shift, or by a factor where there are zeros to keep."""
    shifted = values + (after - before)
    lowest = np.minimum(values, shifted).min(1, keepdims=True)
    is_scaled = is_floored & (lowest <= 1e-9 * before) & (before > 0)
    moved = np.where(is_scaled, values * _ratio(after, before), shifted)
    return np.where(is_floored, np.maximum(moved, 0), moved)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """1 where there is nothing to divide by."""
    return np.divide(
        above, below, out=np.ones(np.broadcast_shapes(above.shape, below.shape)), where=below > 0
    )
