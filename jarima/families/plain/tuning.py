"""The constants of `plain` that were chosen by trial."""

from typing import NamedTuple


class PlainTuning(NamedTuple):
    slope_damping: float = 0.85  # at each step, so a trend adds at most 5.7 steps' worth
    outlier_threshold: float = 3.0  # in standard deviations, beyond which an error is an outlier or a shift
    spread_gain: float = 0.12  # the share of an error's size that goes into the spread
    gain_weight_power: float = 16.0  # of its spread, by which the weight of a pair of gains falls
    first_spread: float = 0.3  # over a level that has been seen once
    t_degrees: float = 5.0  # of freedom


PLAIN = PlainTuning()
