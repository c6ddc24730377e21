"""The constants of `counts` that were chosen by trial."""

from typing import NamedTuple


class CountTuning(NamedTuple):
    # The regression on the drivers.
    row_half_life: float = 1000.0  # in steps
    level_half_life: float = 2.0  # in cycles, of the level around which it is fitted
    largest_error: float = 2.0  # in standard deviations, by which a count may pull it
    largest_log_factor: float = 8.0  # by which the drivers may multiply the level
    complexity_charge_factor: float = 2.0  # multiplies the design's charges for `core.ridge`
    # Few sales support few columns, so the charge is at least this over one plus the number of sales.
    complexity_charge_of_one_sale: float = 300.0

    # The level.
    # The prior counts as this many steps at the series' mean, which keeps the level above zero.
    level_prior_steps: float = 0.3
    # Down-weight the first sale: starting at a nonzero value biases the level upward.
    first_sale_share: float = 0.5
    level_variance_factor: float = 3.0  # since levels also jump

    # The variance's excess over the mean.
    error_half_life: float = 300.0  # in steps
    excess_power: float = 0.5  # The excess grows as this power of the mean.
    prior_excess: float = 0.5  # before the data are seen
    excess_prior_rows: float = 5.0  # that this prior counts as

    # A bulk order.
    bulk_factor: float = 2.0  # The largest count is capped at this multiple of the second largest.
    least_bulk: float = 10.0  # The cap is never lower than this.
    fewest_sales: int = 8  # A series with fewer sales has no cap.


COUNTS = CountTuning()
