"""What a fitted model of a system holds. Each of its k variables has a copy, with another `own`."""

from typing import Any

from jarima.protocol.state import StateRecord


class SystemFrame(StateRecord):
    """The part that the estimates do not change."""

    own: Any  # () the variable that the lane forecasts
    centre: Any  # (k + regressors,)
    scale: Any  # (k + regressors,)


class VectorState(SystemFrame):
    # The model of the standardised levels, as in `core.varma`.
    ar: Any  # (lags k, k)
    ma: Any  # (lags k, k)
    sigma: Any  # (k, k)
    loads: Any  # (k, 2 + regressors) the coefficients of a constant, time and the regressors
    inner: Any  # (p, k, k) the AR coefficients of the differences
    usual: Any  # (regressors,) their means, which stand in where they are not given

    # The filter.
    mean: Any  # (lags k,)
    covariance: Any  # (lags k, lags k)
    start: Any  # () the first step in the likelihood
    time: Any  # () the steps that have been seen
    loglik: Any  # () of its own variable, so far

    # What is reported.
    terms: Any  # (k, terms) in the data's units
    has: Any  # (k, terms) 1 for the terms that the lane has
    shares: Any  # (k, 3) each variable's log-likelihood, observations and parameters
    spread: Any  # () the forecasts' standard deviations over those of maximum likelihood
