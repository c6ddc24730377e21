"""What the methods of a family return."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

# Arrays by name. The names are written to saved files, so spell them as literals and never change them.
State = dict[str, Any]
# The key of the log-likelihood so far, in the state of a family whose steps are not independent normals.
RUNNING_LOGLIK = "loglik"


class Prepared(NamedTuple):
    """NumPy arrays with lanes on the last axis."""

    data: Any  # a pytree for `loss` and `filter`
    observations: np.ndarray  # in the likelihood
    parameters: np.ndarray  # how many are estimated, the variance included
    movable: np.ndarray | None = None  # (free, lanes) False holds a coordinate at its start
    loss_data: Any = None  # a smaller pytree for `loss`, if it needs less than `filter`
    status: np.ndarray | int = 0  # `Status` flags; lanes that are TOO_SHORT or EXACT are not optimised
    dropped: np.ndarray | None = None  # (terms, lanes) asked for and left out


class Steps(NamedTuple):
    """A normal distribution for each step; NaN where the model predicts nothing."""

    mean: Array
    sd: Array


class Filtered(NamedTuple):
    state: State  # arrays by name: all that forecasting and updating need
    steps: Steps  # one step ahead, through the series
    loglik: Array
    sigma2: Array
    estimates: Array  # (terms,) NaN for a term that this lane does not have
    conditional_variance: Array  # (terms,) given the free coordinates; zero unless concentrated out
    more_parameters: Array | None = None  # than in `Prepared`, where shrinkage leaves an effective number
    origin_error: Array | None = None  # as in `core.origins`
