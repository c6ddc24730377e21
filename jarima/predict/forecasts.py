"""The predictive distribution of every series at every step ahead, a block of series at a time."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from jarima.distributions.base import Distribution
from jarima.distributions.empirical import Empirical, strata
from jarima.distributions.mixture import Mixture, MixturePart
from jarima.distributions.student_t import StudentT
from jarima.distributions.transformed import Censored, Transformed
from jarima.engine import buckets, chunks, devices, workers
from jarima.predict import on_device, steps
from jarima.predict.on_device import Piece
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, merged

BLOCK_NUMBERS = 2**17  # members times steps
# A family that is not normal is forecast from so many paths, or from fewer beyond a thousand steps.
PATHS, FEWEST_PATHS = 4096, 256
MOST_DRAWS = 2**22  # held at once
SIMULATED_HORIZONS = 8 * 2 ** np.arange(20)  # finer than for other forecasts, since every step is costly


def quantiles(
    fitted: Fitted, future: np.ndarray, probabilities: Sequence[float | None], keep: bool = False
) -> list[np.ndarray]:
    """A (series, horizon) array for each probability; None asks for the mean.

    With `keep`, they are JAX arrays where the device keeps any.
    """
    horizon, members, keep = future.shape[1], fitted.blocks, keep and devices.current().keeps_arrays
    results, kept = np.empty((len(probabilities), 0 if keep else len(fitted), horizon)), []

    def forecast_block(block: np.ndarray) -> None:
        rows = slice(block[0], block[-1] + 1)
        for series, values in _pieces(fitted.between(rows.start, rows.stop), future[rows], probabilities):
            if keep:
                kept.append((block[series], values))
            else:
                results[:, rows if len(series) == len(block) else block[series]] = np.asarray(values)[
                    :, : len(series)
                ]

    each, placement = -(-sum(map(len, members)) // len(fitted)) or 1, devices.current()
    with (placement.with_few_threads() if all(map(on_device.suits, members)) else placement).active():
        largest = BLOCK_NUMBERS * chunks.block_scale() // (each * max(horizon, 16))
        if any(group.family.simulates for group in members):
            largest = min(largest, MOST_DRAWS // int(np.prod(_simulated_shape(horizon))))
        list(workers.in_parallel(forecast_block, workers.split(np.arange(len(fitted)), largest, each)))
    return on_device.joined(kept, len(fitted)) if keep else list(results)


def _pieces(groups: list[Members], future: np.ndarray, probabilities: Sequence[float | None]) -> list[Piece]:
    """The device takes the series that suit it, and the host the rest."""
    pieces, is_left = [], np.ones(len(future), bool)
    if devices.current().keeps_arrays and probabilities and None not in probabilities:
        pieces = on_device.quantiles(groups, future, [each for each in probabilities if each is not None])
        for series, _ in pieces:
            is_left[series] = False
        groups = [group.take(is_left[group.series]) for group in groups if is_left[group.series].any()]
    if probabilities and len(left := np.flatnonzero(is_left)):
        mixture = distribution(merged(groups), future)
        found = np.array(
            [mixture.mean() if each is None else mixture.quantile(each) for each in probabilities]
        )
        pieces.append((left, found if is_left.all() else found[:, left]))
    return pieces


def distribution(groups: list[Members], future: np.ndarray) -> Mixture:
    """For the series that `future`, (series, horizon, regressors), has the rows of."""
    weighty = [group if group.weight.all() else group.take(group.weight > 0) for group in groups]
    parts = (
        MixturePart(_of_members(group, future), group.series, group.weight) for group in weighty if len(group)
    )
    return Mixture(tuple(parts), future.shape[:2])


def _of_members(members: Members, future: np.ndarray) -> Distribution:
    result = _from_paths(members, future) if members.family.simulates else _from_moments(members, future)
    floor, cap = members.spread.floor[:, None], members.spread.cap[:, None]
    return result if np.isinf(floor).all() and np.isinf(cap).all() else Censored(result, floor, cap)


def _from_moments(members: Members, future: np.ndarray) -> Distribution:
    moments, (degrees, inflation) = steps.moments(members, future), steps.student_spread(members)
    if members.has(Capability.MARGINALS):
        result = members.family.marginals(members.state, moments)
    else:
        result = StudentT(
            np.asarray(moments.mean), np.asarray(moments.sd) * inflation[:, None], degrees[:, None]
        )
    power, ceiling = members.transform
    return result if np.isnan(power).all() else Transformed(result, power[:, None], ceiling[:, None])


def _from_paths(members: Members, future: np.ndarray) -> Distribution:
    padded, count = _simulated_shape(future.shape[1])
    shared = _stratified_normals(steps.normals_needed(members, padded), count)
    paths = steps.paths(
        members, future, np.broadcast_to(shared[..., None], (*shared.shape, len(members))), padded
    )
    return Empirical(np.sort(np.ascontiguousarray(paths.transpose(2, 0, 1))))


def _simulated_shape(horizon: int) -> tuple[int, int]:
    """The padded horizon, and the number of paths."""
    padded = int(buckets.bucket(horizon, SIMULATED_HORIZONS))
    return padded, int(np.clip(MOST_DRAWS // padded, FEWEST_PATHS, PATHS))


@lru_cache(maxsize=2)
def _stratified_normals(draws: int, count: int) -> np.ndarray:
    """(draws, count). Every series gets the same ones, and a step's do not depend on the horizon.

    They are stratified and come in opposite pairs, so the first step's quantiles are as good as exact.
    """
    upper = strata(count)[count // 2 :]
    generators = (np.random.default_rng(row) for row in range(draws))
    half = np.array([rng.permutation(upper) * rng.choice([-1, 1], len(upper)) for rng in generators])
    return np.concatenate([half, -half], 1)
