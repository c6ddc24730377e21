"""The constants of `counts` that were chosen by trial."""

from typing import NamedTuple


class CountTuning(NamedTuple):
    # The regression on the drivers.
    row_half_life: float = 1000.0  # in steps
    level_half_life: float = 2.0  # in cycles, of the level around which it is fitted
    largest_error: float = 2.0  # in standard deviations, by which a count may pull it
    largest_log_factor: float = 8.0  # by which the drivers may multiply the level
    scepticism_factor: float = 2.0  # times that of the design, as in `core.ridge`
    scepticism_of_one_sale: float = 300.0  # at least; it falls as one over the sales

    # The level.
    usual_level_steps: float = 0.3  # of evidence for the usual level, which keep a level above zero
    first_sale_share: float = 0.5  # that is evidence, since it is why the series begins there
    level_variance_factor: float = 3.0  # since levels also jump

    # The variance's excess over the mean.
    error_half_life: float = 300.0  # in steps
    excess_power: float = 0.5  # of the mean, with which it grows
    prior_excess: float = 0.5  # before the data are seen
    excess_prior_rows: float = 5.0  # that this prior counts as

    # A bulk order.
    bulk_factor: float = 2.0  # times the next largest count, which it exceeds
    least_bulk: float = 10.0  # units
    fewest_sales: int = 8  # from which one can be told


COUNTS = CountTuning()
