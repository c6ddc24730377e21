"""Which of `auto`'s components each series gets: `counts`, `direct` and the ARIMA members, in that order.

Small or sparse counts get `counts` alone. Other series of weekly or finer steps get `direct`, and ARIMA
members too if they are short or their errors grow with the lead. Monthly and slower series get the ARIMA
members alone. Any series with closed steps gets no ARIMA, which could not forecast its zeros.
Neither does one with very many regressors.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jarima.combine.tuning import AUTO
from jarima.core import origins
from jarima.data.panel import Panel
from jarima.families.counts.model import are_counts
from jarima.families.direct import spread
from jarima.families.drivers import closures, hidden_cycles
from jarima.families.drivers.calendar import FEWEST_CYCLES, Calendar
from jarima.families.drivers.tuning import DRIVERS
from jarima.fitting.latest import latest, latest_closures
from jarima.fitting.survey import lowest
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.status import Status

AT_ONCE = 2**16  # values that are judged together, which stay in the processor's cache


class AutoRoute:
    def __init__(self, panel: Panel, pool: bool) -> None:
        self.calendar, self.pool = Calendar.of_panel(panel), pool
        self.whole, self.counts, self.closed = np.zeros((3, len(panel)), bool)
        length = np.minimum(panel.lengths, max(AUTO.judged_steps, 3 * self.calendar.cycle))
        # One pass rules out counts and closures for most data. A pool asks of all whether they are whole.
        index = np.flatnonzero(length > 0 if pool else lowest(panel, length) <= AUTO.small_count)
        size = max(AT_ONCE // length.max(initial=1), 1)
        for block in np.split(index, range(size, len(index), size)) if len(index) else ():
            self.whole[block], self.counts[block], self.closed[block] = _kinds(panel, block, length[block])
        seen_twice = panel.lengths[:, None] >= FEWEST_CYCLES * np.array(self.calendar.periods)
        self.borrows = pool & (seen_twice.any(0) & ~seen_twice).any(1)
        self.has_many_regressors = len(panel.exog_names) > AUTO.most_arima_regressors
        self.may_cycle = hidden_cycles.likely(panel) if self.calendar == Calendar() else False

    def wanted(self, fits: Sequence[Fitted]) -> np.ndarray:
        """In a pool, a family is also fitted to the series that only lend it their shapes."""
        if not fits:
            return self.whole if self.pool and self.counts.any() else self.counts
        if len(fits) == 1:
            return ~self.counts if self.pool and self._gets_direct().any() else self._gets_direct()
        direct = fits[1]
        growth, has_rule = np.zeros(len(direct)), np.zeros(len(direct), bool)
        for group in direct.blocks:
            if group.has(Capability.DRIVERS):
                growth[group.series] = spread.growth(group.state)
                has_rule[group.series] = closures.any_rule(group.state)
        is_alone = has_rule | (direct.status & Status.UNIDENTIFIED > 0) | self.borrows
        is_alone |= self.has_many_regressors
        is_alone |= _periods(direct) > max(origins.LEADS)  # The weights do not see what ARIMA would miss.
        helps = (
            (direct.observed < AUTO.few_observations)
            | (growth > AUTO.error_growth)
            | (not self.calendar.is_fine)
        )
        return ~self.counts & (~(self._gets_direct() & _works(direct)) | (helps & ~is_alone))

    def used(self, fits: Sequence[Fitted]) -> np.ndarray:
        _, direct, arima = fits
        is_replaced = arima.served & (~_works(direct) | (not self.calendar.is_fine) & (_periods(direct) == 0))
        return np.array([self.counts, self._gets_direct() & ~is_replaced, arima.served])

    def _gets_direct(self) -> np.ndarray:
        needs_it = self.closed | self.borrows | self.may_cycle | self.has_many_regressors
        return ~self.counts & (self.calendar.is_fine | needs_it)


def _periods(direct: Fitted) -> np.ndarray:
    """(series,) the whole steps of the cycle that was found, or zero."""
    periods = np.zeros(len(direct))
    for block in direct.blocks:
        if "period" in block.state:
            periods[block.series] = np.asarray(block.settings)[0]
    return periods


def _works(direct: Fitted) -> np.ndarray:
    """(series,) which have a member of the family itself, and no stand-in."""
    return replace(direct, groups=[block for block in direct.blocks if block.has(Capability.DRIVERS)]).served


@np.errstate(all="ignore")
def _kinds(panel: Panel, index: np.ndarray, length: np.ndarray) -> np.ndarray:
    """(3, series) whether each is of whole numbers, suits `counts`, and may have closed steps."""
    y, calendar = latest(panel.values, panel.offsets[index + 1], length), Calendar.of_panel(panel)
    # Only counts need these sums, and `fmax` turns their gaps into zeros.
    sales, zeros, total = (y > 0).sum(1), (y == 0).sum(1), np.fmax(y, 0).sum(1)
    is_whole, count = are_counts(y.T), sales + zeros
    is_small = (count > 2) & (total <= AUTO.small_count * sales)
    has_many_zeros = zeros >= DRIVERS.sparse_zero_share * count
    is_noisy = is_whole & (is_small | has_many_zeros)
    for lag in {1, panel.season} & set(range(y.shape[1])):
        rows = y if is_noisy.all() else y[is_noisy]
        squares = (rows[:, lag:] - rows[:, :-lag]) ** 2
        least = AUTO.least_count_noise * (total / count)[is_noisy] * (squares >= 0).sum(1)
        is_noisy[is_noisy] = np.fmax(squares, 0).sum(1) >= least
    suits, may_be_sparse, is_closed = is_noisy & is_small, is_noisy & has_many_zeros, np.zeros(len(y), bool)
    # Only many zeros can make a series sparse, and on fine data `direct` looks for closed steps itself.
    if len(some := np.flatnonzero(~suits & (may_be_sparse if calendar.is_fine else zeros > 1))):
        values, rules, is_open = latest_closures(panel, index[some], length[some])
        is_closed[some] = closures.any_rule(rules)
        is_sparse = (is_open & (values == 0)).sum(0) >= DRIVERS.sparse_zero_share * is_open.sum(0)
        suits[some] = may_be_sparse[some] & is_sparse & (rules["closed_for_good"][0] == 0)
    return np.array([is_whole, suits, is_closed])
