"""The constants of `direct` that were chosen by trial."""

from typing import NamedTuple


class DirectTuning(NamedTuple):
    # The scale.
    root_bend: float = 20.0  # of the root scale, for a series of mean size 1
    most_negative_share: float = 0.02  # of the values; a series with more keeps its own scale

    # The regression on the drivers.
    row_half_life: int = 12  # in cycles, unless four of the longest season are more
    huber_threshold: float = 1.2  # in standard deviations
    special_day_share: float = 0.05  # of the days of a table, before the data are seen
    special_day_size: float = 4.0  # of its effect, in standard deviations of an error
    special_day_prior_errors: float = 5.0  # of the usual size, which join a day's own in their variance

    # The regressions at each lead.
    prior_rows: float = 50.0  # A coefficient's prior counts as this many rows.
    prior_rows_a_lead: float = 3.0  # more at long leads, whose errors overlap
    drift_prior_factor: float = 5.0  # times as many rows for the drift
    phase_prior: tuple[float, float] = (0.2, 0.4)  # the coefficients of the main cycle's quicker means
    prior_share_power: float = 1.5  # of its error, by which a mean's share in the prior falls
    least_feature_variance: float = 0.05  # over that of the errors
    largest_phase_error: float = 6.0  # in standard deviations, so that one odd step is no season
    indicator_margin: float = 5.0  # An indicator needs a squared t above 2 log(trials) plus this.
    optimism: float = 0.5  # In-sample variances are multiplied by 1 + optimism * (prior rows / rows).

    # The spread.
    error_half_life: float = 8.0  # in cycles
    volatility_half_life: float = 0.5  # in cycles
    phase_prior_errors: float = 40.0  # of the usual size, which each phase is assumed to have had
    t_degrees: float = 5.0  # of freedom
    t_scale: float = 1.22  # over the mean absolute error of the fit, which has seen the outcomes


DIRECT = DirectTuning()
