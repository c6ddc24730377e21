"""Fitting a whole panel: every series gets the first model on its ladder that works for it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import buckets, lanes, workers
from jarima.engine.minimise import Optimiser
from jarima.families.arima.model import LastResort
from jarima.fitting import ensembles
from jarima.fitting.blocks import blocks
from jarima.fitting.pooling import pooled
from jarima.fitting.systems import fit_systems
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, merged
from jarima.protocol.model import Model
from jarima.protocol.series import Series, padded
from jarima.protocol.status import Status

Progress = Callable[[int, int], None]


class Survey(NamedTuple):
    first: np.ndarray
    observed: np.ndarray
    constant: np.ndarray


def survey(panel: Panel) -> Survey:
    first, observed, constant = np.zeros(len(panel), int), panel.lengths, np.zeros(len(panel), bool)
    filled = np.flatnonzero(observed)
    if len(filled):
        starts = panel.offsets[filled]
        constant[filled] = np.fmin.reduceat(panel.values, starts) == np.fmax.reduceat(panel.values, starts)
        gaps = np.flatnonzero(np.isnan(panel.values))
        owner = np.searchsorted(panel.offsets, gaps, "right") - 1
        observed = observed - np.bincount(owner, minlength=len(panel))
        # A gap is a leading one if it is its series' k-th gap and k-th step.
        leading = np.arange(len(gaps)) - np.searchsorted(owner, owner) == gaps - panel.offsets[owner]
        first = np.bincount(owner[leading], minlength=len(panel))
    return Survey(first, observed, constant)


def fit_panel(model: Model, panel: Panel, optimiser: Optimiser, progress: Progress | None = None) -> Fitted:
    report, fit_quietly = progress or (lambda done, total: None), partial(fit_panel, optimiser=optimiser)
    if (ensemble := model.ensemble) is not None:
        count = len(ensemble.components)
        fits = [
            fit_panel(component, panel, optimiser, partial(_share_of_progress, report, position, count))
            for position, component in enumerate(ensemble.components)
        ]
        return ensembles.combined(ensemble, fits, panel, fit_quietly)
    first, observed, constant = surveyed = survey(panel)
    if model.joint:
        return fit_systems(model, panel, surveyed, optimiser, report, fit_quietly)
    index = np.flatnonzero(observed)
    length = panel.lengths - first
    kind = (2 * constant + (observed < length))[index]
    work = list(blocks(buckets.bucket(length[index]), kind, panel.exog.shape[1], model.lanes_each))

    def fit_block(block: tuple[np.ndarray, int]) -> list[Members]:
        chosen = index[block[0]]
        series = padded(panel, chosen, first[chosen], length[chosen], block[1])
        with np.errstate(all="ignore"):
            groups = (
                _constant(series, optimiser)
                if constant[chosen[0]]
                else _down_the_ladder(model, series, optimiser)
            )
        return [group.replace(series=chosen[group.series]) for group in groups]

    groups, done = [], len(panel) - len(index)
    report(done, len(panel))
    for (block, _), found in zip(work, workers.in_parallel(fit_block, work), strict=True):
        groups += found
        done += len(block)
        report(done, len(panel))
    fitted = Fitted(merged(groups), first, panel.lengths, observed)
    return pooled(fitted, panel) if model.pools else fitted


def _share_of_progress(report: Progress, position: int, count: int, done: int, total: int) -> None:
    report((position * total + done) // count, total)


def _constant(series: Series, optimiser: Optimiser) -> list[Members]:
    (group,) = LastResort(0).fit(series, optimiser)
    reason = np.where(series.observed.sum(0) == 1, Status.ONE_POINT, Status.CONSTANT)
    return [group.replace(status=group.status & ~int(Status.EXACT) | reason)]


def _down_the_ladder(model: Model, series: Series, optimiser: Optimiser) -> list[Members]:
    found: list[Members] = []
    waiting, reason = np.arange(len(series)), np.zeros(len(series), int)
    for rung in (model, *model.fallbacks(), LastResort(1)):
        served, short = np.zeros((2, len(waiting)), bool)
        for group in rung.fit(series if rung is model else lanes.take(series, waiting), optimiser):
            usable = ~np.isnan(group.statistics.loglik)
            served[group.series[usable]] = True
            short[group.series[group.status & Status.TOO_SHORT > 0]] = True
            group = group if usable.all() else group.take(usable)
            position = waiting[group.series]
            found.append(group.replace(series=position, status=group.status | reason[position]))
        if rung is model:
            reason = np.where(short, Status.TOO_SHORT, Status.FALLBACK)
        waiting = waiting[~served]
        if not len(waiting):
            break
    return found
