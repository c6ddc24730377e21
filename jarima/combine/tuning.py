"""The constants of `auto`'s routes and weights that were chosen by trial."""

from typing import NamedTuple


class AutoTuning(NamedTuple):
    judged_steps: int = 256  # from which the kind of a series is judged, unless three cycles are more
    small_count: float = 10.0  # the mean of the counts other than zero, below which they are small
    least_count_noise: float = 0.75  # mean squared change over the mean, which is 2 for Poisson counts
    few_observations: int = 100  # below which `direct` has few rows for its longer leads
    error_growth: float = 1.4  # of `direct` with the lead, from which the latest steps matter
    most_arima_regressors: int = 100  # past which a search takes minutes, and only a ridge has rows enough
    direct_log_odds: float = -0.5  # Its errors are more in-sample than ARIMA's, and so look too small.
    error_power: int = 7  # A component's weight falls as this power of its error.
    least_odds: float = 0.05  # against the best component, below which one is not worth keeping


AUTO = AutoTuning()
