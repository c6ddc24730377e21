"""Standard errors from the observed information.

The Hessian is a central difference of automatic gradients. That reuses the programs that the fit
compiled, where second derivatives would take longer to compile than to run.
"""

from collections.abc import Callable

import numpy as np

from jarima.engine import lanes
from jarima.engine.arrays import namespace
from jarima.engine.bfgs import Bfgs
from jarima.engine.lanes import Kernel
from jarima.engine.minimise import Problems, minimise

STEP = 1e-4
FLAT = 1e-7  # of the largest curvature; a difference of gradients cannot resolve less


def derivative(function: Callable[[np.ndarray], np.ndarray], free: np.ndarray) -> np.ndarray:
    """(lanes, outputs, coordinates)."""
    steps = STEP * np.eye(len(free))[:, :, None]
    return np.stack([(function(free + step) - function(free - step)) / (2 * STEP) for step in steps]).T


def propagated_variance(
    loss: Kernel, optimum: Problems, estimates: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The variance that `estimates` inherit from the free coordinates; NaN if the optimum is not strict."""

    def gradient(free: np.ndarray) -> np.ndarray:
        found = minimise(loss, optimum._replace(start=free), Bfgs(), 0.0, budget=1)
        return np.where(np.isfinite(found.loss), found.gradient, np.nan)

    slopes = (derivative(function, optimum.start).T for function in (gradient, estimates))
    return lanes.computed(_propagated, (), *slopes, optimum.movable)


def _propagated(hessian: np.ndarray, slopes: np.ndarray, movable: np.ndarray) -> np.ndarray:
    xp, hessian, slopes, movable = namespace(hessian), hessian.T, slopes.T, movable.T
    finite = xp.isfinite(hessian).all((1, 2))
    known = movable[:, :, None] & movable[:, None] & finite[:, None, None]
    curvatures, axes = xp.linalg.eigh(xp.where(known, (hessian + hessian.mT) / 2, np.eye(movable.shape[1])))
    strict = finite & (curvatures[:, 0] > FLAT * curvatures[:, -1])
    along = (slopes * movable[:, None]) @ axes
    return (along**2 / xp.where(strict[:, None], curvatures, np.nan)[:, None]).sum(2).T
