"""Detection and estimation in turn (Chang, Tiao and Chen 1988), for all series of a panel at once.

Outliers and their sizes are chosen afresh from the original data in each round, and the model is fitted to
what they leave. Only series whose outliers changed go into the next round.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarima.core.outliers import KINDS
from jarima.data.panel import Panel
from jarima.distributions import transform
from jarima.engine import workers
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.fitting.blocks import member_blocks, series_of
from jarima.fitting.cleaning import Cleaning, OutlierRows
from jarima.fitting.history import History
from jarima.fitting.outliers.search import Rule, outliers_of
from jarima.fitting.panel_fit import Progress, fit_panel, with_whole_arimas
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.status import PROVISIONAL

# An innovational outlier belongs to the series' future, so it is not taken out for a forecast. A false
# alarm costs a forecast more than a mild outlier does, so the bar is high.
FOR_FORECASTS = Rule(("AO", "LS", "TC"), false_alarms=0.002)
ROUNDS = 2  # of fitting again
EFFECT_TOLERANCE = 0.3  # standard errors by which an effect may move without another round


class OutlierAdjusted(NamedTuple):
    fitted: Fitted
    values: np.ndarray  # of the panel that was fitted
    outliers: OutlierRows

    def history(self, original: Panel) -> History:
        rows = np.flatnonzero((self.values != original.values) & ~np.isnan(original.values))
        series = np.searchsorted(original.offsets, rows, "right") - 1
        cleaning = Cleaning(self.outliers, series, rows - original.offsets[series], original.values[rows])
        return History((replace(original, values=self.values),), np.ones(len(original), bool), cleaning)


def require_arima(model: Model) -> None:
    if not model.finds_outliers:
        raise InputError(
            f"Outliers are found with an ARIMA model, auto or best; got {model.spec()}. "
            "Clean the data first with jarima.analysis.without_outliers."
        )


def fit_without_outliers(
    model: Model, panel: Panel, optimiser: Optimiser, progress: Progress | None = None
) -> OutlierAdjusted:
    """A fit to forecast from. Level shifts are taken out of the past, so that a series ends where it did."""
    return _iterated(FOR_FORECASTS, True, model, panel, optimiser, progress)[0]


def detected(rule: Rule, model: Model, panel: Panel, optimiser: Optimiser) -> OutlierAdjusted:
    """The outliers and their sizes under the last coefficients."""
    (fitted, values, record), refitted = _iterated(
        rule, False, model.arima_only or model, panel, optimiser, None
    )
    last, proposed = _detected(rule, False, fitted, panel, refitted)
    values = np.where(np.repeat(refitted, panel.lengths), proposed, values)
    return OutlierAdjusted(fitted, values, OutlierRows.joined([record.take(~refitted[record.series]), last]))


def _iterated(
    rule: Rule,
    for_forecasts: bool,
    model: Model,
    panel: Panel,
    optimiser: Optimiser,
    progress: Progress | None,
) -> tuple[OutlierAdjusted, np.ndarray]:
    fitted, values = fit_panel(model, panel, optimiser, progress), panel.values.copy()
    record, active = OutlierRows.joined([]), np.ones(len(panel), bool)
    for _ in range(ROUNDS):
        arimas = with_whole_arimas(model, fitted.only(active), replace(panel, values=values), optimiser)
        found, proposed = _detected(rule, for_forecasts, arimas, panel, active)
        found, proposed = _with_zeros_kept(found, proposed, fitted, panel)
        changed = active & _changed(record, found, len(panel))
        # A forecast's values must be the very ones that were fitted; a report takes the latest sizes.
        taken, active = changed if for_forecasts else active, changed
        record = OutlierRows.joined([record.take(~taken[record.series]), found.take(taken[found.series])])
        np.copyto(values, proposed, where=np.repeat(taken, panel.lengths))
        if not len(series := np.flatnonzero(active)):
            break
        if model.pools and not model.trains:  # the other series are its prior
            fitted = fit_panel(model, replace(panel, values=values), optimiser)
        else:
            fitted = fitted.replacing(
                series, fit_panel(model, replace(panel, values=values).take(series), optimiser)
            )
    return OutlierAdjusted(fitted, values, record), active


def _detected(
    rule: Rule, for_forecasts: bool, fitted: Fitted, panel: Panel, active: np.ndarray
) -> tuple[OutlierRows, np.ndarray]:
    values = panel.values.copy()

    def detect(job: tuple[Members, int]) -> OutlierRows:
        members, steps = job
        series = series_of(members, panel, fitted.first, fitted.estimated, steps)
        with np.errstate(all="ignore"):
            found = outliers_of(members, series, rule)
            total = found.total(for_forecasts)
            new = transform.backward(
                series.transformed().values - total, members.transform.power, np.full(len(series), 1e150)
            )
        step, lane = np.nonzero((total != 0) & np.isfinite(new))
        first = fitted.first[members.series]
        values[panel.offsets[members.series[lane]] + first[lane] + step] = new[step, lane]
        slot, lane = np.nonzero(found.step >= 0)
        step, kind, effect, statistic = (array[slot, lane] for array in found[:4])
        return OutlierRows(members.series[lane], first[lane] + step, kind, effect, statistic)

    groups = [
        group.take(active[group.series] & (group.status & PROVISIONAL == 0))
        for group in fitted.leaders_with(Capability.ARIMA)
    ]
    jobs = member_blocks(fitted, groups, panel.exog.shape[1])
    return OutlierRows.joined(list(workers.in_parallel(detect, jobs))), values


def _with_zeros_kept(
    found: OutlierRows, proposed: np.ndarray, fitted: Fitted, panel: Panel
) -> tuple[OutlierRows, np.ndarray]:
    """To a model without ARIMA members a zero may be a closed step, and a count must stay a count."""
    is_plain = fitted.served
    for group in fitted.leaders_with(Capability.ARIMA):
        is_plain[group.series] = False
    if not is_plain.any():
        return found, proposed
    owner, y = np.repeat(np.arange(len(panel)), panel.lengths), panel.values
    is_whole = np.bincount(owner, (y % 1 > 0) | (y < 0), len(panel)) == 0
    is_kept = is_plain[owner] & (y == 0)
    proposed = np.where((is_plain & is_whole)[owner], np.maximum(np.rint(proposed), 0), proposed)
    is_undone = is_kept[panel.offsets[found.series] + found.step] & (found.kind == KINDS.index("AO"))
    return found.take(~is_undone), np.where(is_kept, 0, proposed)


def _changed(old: OutlierRows, new: OutlierRows, count: int) -> np.ndarray:
    changed = np.bincount(old.series, minlength=count) != np.bincount(new.series, minlength=count)
    old, new = old.take(~changed[old.series]), new.take(~changed[new.series])
    moved = abs(new.statistic * (1 - old.effect / new.effect)) > EFFECT_TOLERANCE
    changed[new.series[moved | (new.step != old.step) | (new.kind != old.kind)]] = True
    return changed
