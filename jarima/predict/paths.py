"""Random paths of a fit. Each path picks a member by its weight, and then its shocks."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jarima.engine import workers
from jarima.predict import steps
from jarima.predict.shocks import CommonShocks, ModelShocks, Shocks
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members

BLOCK_NUMBERS = 2**17  # paths times steps


class Sampling(NamedTuple):
    paths: int  # for each series
    seed: int
    shocks: Shocks = ModelShocks()

    @staticmethod
    def common(paths: int, seed: int) -> "Sampling":
        return Sampling(paths, seed, CommonShocks(paths, seed))


def draw(
    fitted: Fitted, future: np.ndarray, sampling: Sampling, wanted: np.ndarray | None = None
) -> np.ndarray:
    """(series, paths, horizon), for all series or for the `wanted` ones, which ascend."""
    fitted = replace(fitted, groups=list(fitted.groups))  # The draws must not depend on the fit's blocks.
    wanted = np.arange(len(fitted)) if wanted is None else wanted
    horizon, count, width = future.shape[1], sampling.paths, fitted.width
    result, padded = np.full((len(wanted) * count, horizon), np.nan), steps.padded_horizon(horizon)
    size = max(BLOCK_NUMBERS // max(horizon, 32), 1)
    if width > 1:  # A block holds whole systems, whose variables share each path's member and shocks.
        size += -size % (width * count)
    common = sampling.shocks.choices if isinstance(sampling.shocks, CommonShocks) else None

    def draw_block(start: int) -> None:
        rows = np.arange(start, min(start + size, len(result)))
        series, path = wanted[rows // count], rows % count
        rng = np.random.default_rng([sampling.seed, series[0] * count + path[0]])
        groups = [g.replace(series=g.series + series[0]) for g in fitted.between(series[0], series[-1] + 1)]
        shared = np.unique(series // width * count + path, return_inverse=True)[1]
        uniforms = rng.random(shared.max() + 1)[shared] if common is None else common[path]
        for group, (picked, drawn) in zip(
            groups, _picked(groups, series, uniforms, common is not None), strict=True
        ):
            if len(picked):
                members = group.take(picked)
                own = (
                    np.unique(shared[drawn], return_inverse=True)[1] if group.joint else np.arange(len(drawn))
                )
                normals = sampling.shocks.normals(
                    members, padded, own if common is None else path[drawn], rng
                )
                result[rows[drawn]] = steps.paths(members, future, normals[:, None], padded)[:, 0].T

    list(workers.in_parallel(draw_block, range(0, len(result), size)))
    return result.reshape(len(wanted), count, horizon)


def _picked(
    groups: list[Members], series: np.ndarray, uniforms: np.ndarray, by_weight: bool
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each group, the members that were picked and the paths that picked them.

    The order of the groups depends on the batch, and that `by_weight` does not.
    """
    if not groups:
        return []
    owner, weight, component = map(
        np.concatenate, zip(*((g.series, g.weight, g.component) for g in groups), strict=True)
    )
    order = np.lexsort((weight * by_weight, component, owner))
    first, stop = np.searchsorted(owner[order], series), np.searchsorted(owner[order], series, "right")
    edges = np.concatenate([[0], np.cumsum(weight[order])])
    position = np.searchsorted(edges, edges[first] + uniforms, "right") - 1
    chosen = np.where(stop > first, order[np.minimum(position, stop - 1)], -1)
    offsets = np.cumsum([0, *map(len, groups)])
    inside = [np.flatnonzero((chosen >= a) & (chosen < b)) for a, b in pairwise(offsets)]
    return [(chosen[drawn] - offset, drawn) for drawn, offset in zip(inside, offsets, strict=False)]
