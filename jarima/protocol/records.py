"""What the methods of a family return."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jarima.protocol.state import State


class Prepared(NamedTuple):
    """What `Family.prepare` makes of a block of series: NumPy arrays with lanes on the last axis.

    Parameters
    ----------
    data
        A pytree for `loss` and `filter`.
    observations
        How many are in the likelihood.
    parameters
        How many are estimated, the variance included.
    movable
        (free, lanes), where False holds a coordinate at its start.
    loss_data
        A smaller pytree for `loss`, if it needs less than `filter`.
    status
        `Status` flags. Lanes that are TOO_SHORT or EXACT are not optimised.
    dropped
        (terms, lanes) whether a term was asked for and left out.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import models
    >>> values = np.ones((30, 2))
    >>> models.Prepared(values, observations=np.full(2, 30), parameters=np.full(2, 2)).observations
    array([30, 30])
    """

    data: Any
    observations: np.ndarray
    parameters: np.ndarray
    movable: np.ndarray | None = None
    loss_data: Any = None
    status: np.ndarray | int = 0
    dropped: np.ndarray | None = None


class Steps(NamedTuple):
    """A normal distribution for each step; NaN where the model predicts nothing.

    Parameters
    ----------
    mean, sd
        Its mean and its standard deviation, each (steps,).

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import models
    >>> models.Steps(mean=np.zeros(2), sd=np.ones(2)).sd
    array([1., 1.])
    """

    mean: Array
    sd: Array


class Filtered(NamedTuple):
    """What `Family.filter` finds in one pass over a series.

    Parameters
    ----------
    state
        Arrays by name: all that forecasting and updating need.
    steps
        The predictions one step ahead, through the series.
    loglik
        The log-likelihood.
    sigma2
        The variance of the shocks.
    estimates
        (terms,), with NaN for a term that this lane does not have.
    conditional_variance
        (terms,) that of each estimate given the free coordinates, which is zero unless the term is
        concentrated out.
    more_parameters
        How many more than in `Prepared`, where shrinkage leaves an effective number.
    origin_error
        The error of forecasts from rolling origins, as in `core.origins`, if the family measures it.
    observations, status, dropped
        As in `Prepared`, for a family that learns them only here. The flags are added to those that it has,
        and the other two replace its own.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import models
    >>> steps, none = models.Steps(np.zeros(3), np.ones(3)), np.zeros(0)
    >>> models.Filtered({"level": 0.0}, steps, -4.3, 1.0, none, none).state
    {'level': 0.0}
    """

    state: State
    steps: Steps
    loglik: Array
    sigma2: Array
    estimates: Array
    conditional_variance: Array
    more_parameters: Array | None = None
    origin_error: Array | None = None
    observations: Array | None = None
    status: Array | None = None
    dropped: Array | None = None
