"""Running a family's `forecast` and `simulate` for its members. Every path in jarima is made here."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any

import jax
import numpy as np
from jax import Array
from scipy.special import ndtr

from jarima.distributions.base import Distribution
from jarima.distributions.transform import Transform
from jarima.engine import buckets, lanes
from jarima.engine.arrays import namespace
from jarima.protocol import float32_checks
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimable import Estimable
from jarima.protocol.estimation import kernel
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.state import State

RECOVERY_SHARE = 0.25  # On this share of the paths, a lull ends sooner or later.
RECOVERY_STEPS = 10.0  # They wait this many steps on average.


def padded_horizon(horizon: int) -> int:
    return int(buckets.bucket(horizon, buckets.STEPS_AHEAD))


def normals_needed(members: Members, steps: int) -> int:
    """For one path of so many steps: its shocks, and then one for the error of each coefficient."""
    return members.family.draws(steps) + len(members.terms.estimates)


def moments(members: Members, future: np.ndarray) -> Steps:
    """Means and standard deviations (members, horizon), on the scale of the members' transform.

    Here and below, `future` holds the regressors of all series, as (series, horizon, regressors).
    """
    horizon = future.shape[1]
    found = moments_by_lane(members, by_lane(future[members.series], padded_horizon(horizon)))
    return jax.tree.map(lambda array: np.ascontiguousarray(array[:horizon].T), found)


def moments_by_lane(members: Members, ahead: np.ndarray, keep: bool = False) -> Steps:
    """(padded horizon, members), from each member's own regressors. `keep` is as in `lanes.run`."""
    run, resolved = kernel(members.family, "forecast", len(ahead)), float32_checks.of_forecast(ahead)
    # A lane holds at least its results, and those of a long horizon must make the chunk narrower.
    run = run._replace(scratch=max(run.scratch, len(Steps._fields) * len(ahead)))
    return lanes.run(run, members.state, ahead, resolved=resolved, keep=keep)


def paths(members: Members, future: np.ndarray, normals: np.ndarray, steps: int) -> np.ndarray:
    """(horizon, paths, members) in the data's units, from standard normals (draws, paths, members).

    `steps` is the padded horizon, for which `normals_needed` gives the draws.
    """
    run = kernel(members.family, _simulated, steps)
    found = lanes.run(run, members.state, by_lane(future[members.series], steps), normals, keep=True)
    if members.has(Capability.MARGINALS):
        spare = normals[members.family.draws(steps)]  # No coefficient of these families has an error to draw.
        found = _within_marginals(members, future, np.asarray(found)[: future.shape[1]], spare)
    limits = members.spread.floor, members.spread.cap
    return lanes.computed(_in_units, (future.shape[1],), found, members.transform, *limits)


def _in_units(horizon: int, found: np.ndarray, transform: Transform, floor: Any, cap: Any) -> np.ndarray:
    return namespace(found).clip(transform.backward(found[:horizon]), floor, cap)


def student_spread(members: Members) -> tuple[np.ndarray, np.ndarray]:
    """Degrees of freedom, and the ratio of the t's scale to the maximum-likelihood standard deviation."""
    xp, spread = namespace(members.statistics.degrees), members.spread
    degrees, is_t = xp.maximum(members.statistics.degrees, 1), spread.student_t
    unbiased = (degrees + members.statistics.parameters - 1) / degrees
    same_variance = (1 - 2 / spread.tails) / (1 - 2 / xp.maximum(degrees, spread.tails))
    inflation = spread.width * xp.sqrt(unbiased * same_variance)
    return xp.where(is_t, xp.minimum(degrees, spread.tails), np.inf), xp.where(is_t, inflation, 1)


def _within_marginals(
    members: Members, future: np.ndarray, scores: np.ndarray, spare: np.ndarray
) -> np.ndarray:
    """Normal scores (horizon, paths, members) as values. The many copies of a member share one forecast."""
    keys = np.stack([members.series, members.component, members.statistics.loglik])
    _, distinct, which = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    each, family = members.take(distinct), members.family
    steps = jax.tree.map(lambda part: part[which], moments(each, future))
    of_paths: Iterable[Distribution] = repeat(family.marginals(members.state, steps))
    if (state := family.recovered(each.state)) is not None:
        usual = np.asarray(moments(each.replace(state=state), future).mean)[which]
        of_paths = (family.marginals(members.state, _with_recoveries(steps, usual, own)) for own in spare)
    pairs = zip(scores.transpose(1, 2, 0), of_paths, strict=False)
    return np.stack([marginals.from_normal(path).T for path, marginals in pairs], 1)


def _simulated(family: Estimable, state: State, future: Array, normals: Array) -> Array:
    return jax.vmap(lambda own: family.simulate(state, future, own), 1, 1)(normals)


def by_lane(future: np.ndarray, steps: int) -> np.ndarray:
    """(steps, regressors, lanes)."""
    return np.pad(future.transpose(1, 2, 0), ((0, steps - future.shape[1]), (0, 0), (0, 0)))


def _with_recoveries(steps: Steps, usual: np.ndarray, normals: np.ndarray) -> Steps:
    """Paths on which a lull ends, as when an item that was out of stock comes back.

    A level that follows the counts takes a run of zeros for low demand. That costs single steps little, but
    the upper quantiles of a sum, from which stock is ordered, would often be zero.

    `steps` and the `usual` means are (paths, horizon). A path's normal says when it returns.
    """
    returned = RECOVERY_SHARE * -np.expm1(-np.arange(1, usual.shape[1] + 1) / RECOVERY_STEPS)
    more = np.maximum(usual - steps.mean, 0) * (ndtr(normals)[:, None] < returned)
    return Steps._make((steps.mean + more, np.sqrt(steps.sd**2 + more)))
