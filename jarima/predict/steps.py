"""Running a family's `forecast` and `simulate` for its members. Every path in jarima is made here."""

import jax
import numpy as np
from jax import Array

from jarima.engine import buckets, lanes
from jarima.engine.lanes import Kernel
from jarima.protocol import float32_checks
from jarima.protocol.estimable import Estimable
from jarima.protocol.estimation import kernel
from jarima.protocol.members import Members
from jarima.protocol.records import State, Steps

# However long the series, real shocks have heavier tails than normal ones, so a t has at most these degrees.
LIGHTEST_TAILS = 20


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
    ahead = _by_lane(members, future, padded_horizon(horizon))
    run, resolved = kernel(members.family, "forecast", len(ahead)), float32_checks.of_forecast(ahead)
    found = lanes.run(run, members.state, ahead, resolved=resolved)
    return Steps._make(np.ascontiguousarray(array[:horizon].T) for array in found)


def paths(members: Members, future: np.ndarray, normals: np.ndarray, steps: int) -> np.ndarray:
    """(horizon, paths, members) in the data's units, from standard normals (draws, paths, members).

    `steps` is the padded horizon, for which `normals_needed` gives the draws.
    """
    run = Kernel(_simulated, (members.family.as_traced(),), False, members.family.scratch(steps))
    found = lanes.run(run, members.state, _by_lane(members, future, steps), normals)[: future.shape[1]]
    return np.clip(members.transform.backward(found), members.spread.floor, members.spread.cap)


def student_spread(members: Members) -> tuple[np.ndarray, np.ndarray]:
    """Degrees of freedom, and the ratio of the t's scale to the maximum-likelihood standard deviation."""
    degrees, is_t = np.maximum(members.statistics.degrees, 1), members.spread.student_t
    unbiased = (degrees + members.statistics.parameters - 1) / degrees
    same_variance = (1 - 2 / LIGHTEST_TAILS) / (1 - 2 / np.maximum(degrees, LIGHTEST_TAILS))
    inflation = np.sqrt(unbiased * same_variance)
    return np.where(is_t, np.minimum(degrees, LIGHTEST_TAILS), np.inf), np.where(is_t, inflation, 1)


def _simulated(family: Estimable, state: State, future: Array, normals: Array) -> Array:
    return jax.vmap(lambda own: family.simulate(state, future, own), 1, 1)(normals)


def _by_lane(members: Members, future: np.ndarray, steps: int) -> np.ndarray:
    return np.pad(future[members.series].transpose(1, 2, 0), ((0, steps - future.shape[1]), (0, 0), (0, 0)))
