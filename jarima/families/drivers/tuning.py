"""The constants of the drivers that `direct` and `counts` share that were chosen by trial."""

from typing import NamedTuple


class DriverTuning(NamedTuple):
    # Regressors, as in `core.ridge`. Each brings four blocks, and some of so many would fit noise by chance.
    line_complexity_charge: float = 3.0
    detail_complexity_charge: float = 8.0  # of bends, lags and seasonal changes

    # Closed steps.
    closure_chance: float = 1e-3  # how often a series with scattered zeros may get a rule of one kind
    closure_zero_share: float = 0.95  # It is below 1 since a shop may open once for an event.
    ended_run_factor: int = 3  # times the longest earlier run of zeros, or the longest cycle
    sparse_zero_share: float = 0.3  # from which a series is sparse, and may always sell again

    # A cycle that the seasons leave out.
    fewest_steps_for_cycle: int = 100  # of a series without any season
    fewest_found_cycles: int = 4  # that the history must hold
    largest_cycle_error: float = 4.0  # in standard deviations, so that outliers hide no cycle
    noise_frequencies: int = 12  # on each side, whose geometric mean is the noise at a frequency
    line_threshold: float = 8.0  # times the noise, from which a frequency counts as a line
    least_line_excess: float = 16.0  # of all the lines over that threshold
    least_line_share: float = 0.05  # of the errors' variance, to be worth another fit
    slow_period: int = 16  # in steps, from which a running level follows a cycle and so hides it
    sideband: float = 0.06  # of a season's frequency; nearer lines are changes of its size
    harmonic_threshold: float = 3.0  # A harmonic this many times the noise supports a period.

    # Weeks of earlier years.
    earlier_week_share: float = 0.5  # of the weeks that are fitted, at most
    half_worth_weeks: float = 4.0  # from the coming week's place in the year
    steady_level_spread: float = 0.5  # over that within a week, beyond what regressors explain
    least_week_worth: float = 0.01  # in widths of a regressor's range


DRIVERS = DriverTuning()
