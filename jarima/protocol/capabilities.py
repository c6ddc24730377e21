"""What only some families can do. A family declares its capabilities, and nothing asks for its class."""

from enum import Enum


class Capability(Enum):
    """Each value completes the sentence "This needs ..." in a message."""

    # The members are `ArimaFamily` ones, whose operators give states, outliers and refits of other orders.
    ARIMA = "an ARIMA model"
    # `as_arima` gives ARIMA members with the same expectations in the gaps.
    INTERPOLATION = "an ARIMA or transfer function model"
    # Paths are linear in normal shocks, so sums and covariances of forecasts are exact.
    LINEAR_PATHS = "a linear model"
    # The series is a sum of named unobserved components, which has an equivalent ARIMA model.
    COMPONENTS = "a structural or sum-difference model"
    SUM_DIFFERENCE = "a sum-difference model"
    # `shock_variances` forecasts the variance of the shocks.
    VOLATILITY = "a volatility model"
    # `marginals` gives each step's distribution, and `simulate` the normal scores of a path within them.
    MARGINALS = "a direct or count model"
    # Those distributions are `TwoPieceT`s, and `forecast` gives a third array for their lower side.
    SKEW = "a global model"
    # It regresses on seasons, dates and regressors with coefficients that `pool` can share.
    DRIVERS = "a model with a regression on the calendar"
    # A lane holds all the variables of a system.
    SYSTEM = "a model of a system"
    # Each equation of the system is a least-squares regression, which F tests need.
    LEAST_SQUARES_VAR = "a VAR fitted by least squares"
