"""Which of `auto`'s components each series gets: `counts`, `direct` and the ARIMA members, in that order.

Small or sparse counts get `counts` alone. Other series of weekly or finer steps get `direct`, and ARIMA
members too if they are short or their errors grow with the lead. Monthly and slower series get the ARIMA
members alone. Any series with closed steps gets no ARIMA, which could not forecast its zeros.
"""

from collections.abc import Sequence

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import lanes
from jarima.families.counts.model import are_counts
from jarima.families.direct import spread
from jarima.families.drivers import closures
from jarima.families.drivers.calendar import FEWEST_CYCLES, Calendar
from jarima.families.drivers.family import aligned
from jarima.fitting.blocks import blocks
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.series import Series, padded
from jarima.protocol.status import Status

RECENT = 256  # steps from which the kind of a series is judged, unless three of its cycles are more
SMALL = 10.0  # the mean of the counts other than zero, below which they are small
SPARSE = 0.3  # the share of zeros among the open steps, from which counts of any size are sparse
NOISY = 0.75  # the least mean squared change over the mean. Poisson counts have 2, running totals near 0.
SHORT = 100  # observations, below which `direct` has few rows for its longer leads
GROWTH = 1.4  # of the errors of `direct` with the lead, from which the latest steps matter


class AutoRoute:
    def __init__(self, panel: Panel, pool: bool) -> None:
        self.calendar, self.pool = Calendar.of_panel(panel), pool
        self.whole, self.counts, self.closed = np.zeros((3, len(panel)), bool)
        length = np.minimum(panel.lengths, max(RECENT, 3 * self.calendar.cycle))
        for block, steps in blocks(
            np.full(len(panel), max(length.max(initial=0), 1)), 0, panel.exog.shape[1]
        ):
            if len(block := block[length[block] > 0]):
                recent = padded(panel, block, (panel.lengths - length)[block], length[block], steps)
                self.whole[block], self.counts[block], self.closed[block] = _kinds(recent)
        seen_twice = panel.lengths[:, None] >= FEWEST_CYCLES * np.array(self.calendar.periods)
        self.borrows = pool & (seen_twice.any(0) & ~seen_twice).any(1)

    def wanted(self, fits: Sequence[Fitted]) -> np.ndarray:
        """In a pool, a family is also fitted to the series that only lend it their shapes."""
        if not fits:
            return self.whole if self.pool and self.counts.any() else self.counts
        if len(fits) == 1:
            return ~self.counts if self.pool and self._gets_direct().any() else self._gets_direct()
        direct = fits[1].only(self._gets_direct() & _works(fits[1]))
        growth = direct.leading(lambda group: spread.growth(group.state))
        has_rule = direct.leading(lambda group: closures.any_rule(group.state), 0.0)
        is_alone = (has_rule > 0) | (direct.status & Status.UNIDENTIFIED > 0) | self.borrows
        helps = (direct.observed < SHORT) | (growth > GROWTH) | (not self.calendar.is_fine)
        return ~self.counts & (~direct.served | (helps & ~is_alone))

    def used(self, fits: Sequence[Fitted]) -> np.ndarray:
        _, direct, arima = fits
        is_replaced = arima.served & (~_works(direct) | (not self.calendar.is_fine))
        return np.array([self.counts, self._gets_direct() & ~is_replaced, arima.served])

    def _gets_direct(self) -> np.ndarray:
        return ~self.counts & (self.calendar.is_fine | self.closed | self.borrows)


def _works(direct: Fitted) -> np.ndarray:
    """(series,) which have a member of the family itself, and no stand-in."""
    return direct.leading(lambda group: np.full(len(group), group.has(Capability.DRIVERS)), 0.0) > 0


@np.errstate(all="ignore")
def _kinds(series: Series) -> np.ndarray:
    """(3, lanes) whether each is of whole numbers, suits `counts`, and may have closed steps."""
    y, calendar = series.values, Calendar.of(series)
    sales, zeros, total = (y > 0).sum(0), (y == 0).sum(0), np.nansum(y, 0)
    is_whole, mean = are_counts(y), total / (sales + zeros)
    is_noisy = np.ones(len(series), bool)
    for lag in {1, series.season} & set(range(len(y))):
        squares = (y[lag:] - y[:-lag]) ** 2
        is_noisy &= np.nansum(squares, 0) >= NOISY * mean * (~np.isnan(squares)).sum(0)
    suits = is_whole & is_noisy & (sales + zeros > 2) & (total <= SMALL * sales)
    # Only many zeros can make a series sparse, and on fine data `direct` looks for closed steps itself.
    may_be_sparse = is_whole & is_noisy & (zeros >= SPARSE * (sales + zeros))
    lane = np.flatnonzero(~suits & (may_be_sparse if calendar.is_fine else zeros > 1))
    is_closed = np.zeros(len(series), bool)
    if len(lane):
        values, _, _, (rules, is_open) = aligned(lanes.take(series, lane))
        is_closed[lane] = closures.any_rule(rules)
        is_sparse = (is_open & (values == 0)).sum(0) >= SPARSE * is_open.sum(0)
        suits[lane] = may_be_sparse[lane] & is_sparse & (rules["closed_for_good"][0] == 0)
    return np.array([is_whole, suits, is_closed])
