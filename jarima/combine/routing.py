"""Which of `auto`'s components each series gets: `counts`, `direct` and the ARIMA members, in that order.

Small or sparse counts get `counts` alone. Other series of weekly or finer steps get `direct`, and ARIMA
members too if they are short or their errors grow with the lead. Monthly and slower series get the ARIMA
members alone. Any series with closed steps gets no ARIMA, which could not forecast its zeros. Neither does
one with very many regressors, or with one whose sign is given. `direct` joins wherever it finds an indicator.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jarima.combine.tuning import AUTO
from jarima.core import origins
from jarima.data.panel import Panel
from jarima.families.counts.model import are_counts
from jarima.families.direct import indicators, spread
from jarima.families.drivers import closures, hidden_cycles
from jarima.families.drivers.calendar import DriverCalendar, signs_of
from jarima.families.drivers.latest import latest, latest_closures
from jarima.families.drivers.tuning import DRIVERS
from jarima.fitting.survey import lowest
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.status import Status

AT_ONCE = 2**16  # values that are judged together, which stay in the processor's cache


class AutoRoute:
    def __init__(self, panel: Panel) -> None:
        self.calendar, (self.counts, self.closed) = DriverCalendar.of_panel(panel), _kinds_of(panel)
        self.has_many_regressors = len(panel.exog_names) > AUTO.most_arima_regressors
        self.may_cycle = hidden_cycles.likely(panel) if self.calendar == DriverCalendar() else False
        self.has_signs, self.has_past = bool(signs_of(panel.kinds).any()), "past" in panel.kinds

    def wanted(self, fits: Sequence[Fitted]) -> np.ndarray:
        if len(fits) < 2:
            return self._gets_direct() if fits else self.counts
        if self.has_signs:
            return np.zeros_like(self.counts)
        direct = fits[1]
        growth, has_rule = np.zeros(len(direct)), np.zeros(len(direct), bool)
        for group in direct.blocks:
            if group.has(Capability.DRIVERS):
                growth[group.series] = spread.growth(group.state)
                has_rule[group.series] = closures.any_rule(group.state.rules)
        is_alone = has_rule | (direct.status & Status.UNIDENTIFIED > 0) | self.has_many_regressors
        # The weights, which come from a few leads, would not see what ARIMA misses.
        is_alone |= (_periods(direct) > max(origins.LEADS)) | self.calendar.is_fine & _has_indicator(direct)
        helps = (
            (direct.observed < AUTO.few_observations)
            | (growth > AUTO.error_growth)
            | (not self.calendar.is_fine)
        )
        return ~self.counts & (~(self._gets_direct() & _works(direct)) | (helps & ~is_alone))

    def used(self, fits: Sequence[Fitted]) -> np.ndarray:
        _, direct, arima = fits
        adds_nothing = (not self.calendar.is_fine) & (_periods(direct) == 0) & ~_has_indicator(direct)
        is_replaced = arima.served & (~_works(direct) | adds_nothing)
        return np.array([self.counts, self._gets_direct() & ~is_replaced, arima.served])

    def _gets_direct(self) -> np.ndarray:
        suits_all = self.calendar.is_fine or self.has_many_regressors or self.has_signs or self.has_past
        return ~self.counts & (suits_all | self.closed | self.may_cycle)


def small_counts(panel: Panel) -> np.ndarray:
    """(series,) which get `counts`."""
    return _kinds_of(panel)[0]


def _kinds_of(panel: Panel) -> np.ndarray:
    """(2, series) as from `_kinds`."""
    found, calendar = np.zeros((2, len(panel)), bool), DriverCalendar.of_panel(panel)
    length = np.minimum(panel.lengths, max(AUTO.judged_steps, 3 * calendar.cycle))
    # One pass rules out counts and closures for most data.
    index = np.flatnonzero(lowest(panel, length) <= AUTO.small_count)
    size = max(AT_ONCE // length.max(initial=1), 1)
    for block in np.split(index, range(size, len(index), size)) if len(index) else ():
        found[:, block] = _kinds(panel, block, length[block])
    return found


def _has_indicator(direct: Fitted) -> np.ndarray:
    found = np.zeros(len(direct), bool)
    for block in direct.blocks:
        if block.has(Capability.DRIVERS):
            found[block.series] = indicators.are_found(block.state.totals.indicators)
    return found


def _periods(direct: Fitted) -> np.ndarray:
    """(series,) the whole steps of the cycle that was found, or zero."""
    periods = np.zeros(len(direct))
    for block in direct.blocks:
        if block.has(Capability.DRIVERS) and block.state.period is not None:
            periods[block.series] = np.asarray(block.settings)[0]
    return periods


def _works(direct: Fitted) -> np.ndarray:
    """(series,) which have a member of the family itself, and no stand-in."""
    return replace(direct, groups=[block for block in direct.blocks if block.has(Capability.DRIVERS)]).served


@np.errstate(all="ignore")
def _kinds(panel: Panel, index: np.ndarray, length: np.ndarray) -> np.ndarray:
    """(2, series) whether each suits `counts`, and whether it may have closed steps."""
    y, calendar = latest(panel.values, panel.offsets[index + 1], length), DriverCalendar.of_panel(panel)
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
        suits[some] = may_be_sparse[some] & is_sparse & (rules.closed_for_good[0] == 0)
    return np.array([suits, is_closed])
