"""The constants of the ARIMA members of `auto` that were chosen by trial."""

from typing import NamedTuple


class MixtureTuning(NamedTuple):
    # Candidates.
    least_logged_range: float = 1.2  # largest over smallest value; below it the logarithm is all but straight
    least_refined_weight: float = 0.02  # from which a structure gets the other small orders too
    drift_damping: float = 0.15  # of a doubtful drift in a year; less at each step of finer data
    fewest_for_arma: int = 8  # observations
    checked_lags: int = 10  # of the Ljung-Box test that calls for large orders
    spike_factor: float = 4.0  # times the next largest surprise, from which a recent value is replaced

    # Weights.
    second_difference_log_odds: float = -2.0  # since a slope that wanders for ever is seldom right
    unidentified_log_odds: float = -30.0
    least_weight: float = 0.005

    # For weekly and finer data.
    error_power: float = 10.0  # A member's weight falls as this power of its error.
    least_fine_weight: float = 0.04
    t_degrees: float = 5.0  # of freedom
    prior_outcomes: int = 24  # with which the recent errors count as much as the model's own variance
    narrowest_spread: float = 0.25  # the recent errors over those that the model expects
    widest_spread: float = 4.0


MIXTURE = MixtureTuning()
