"""Fitting a whole panel: every series gets the first model on its ladder that works for it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import buckets, lanes, workers
from jarima.engine.minimise import Optimiser
from jarima.families.arima.model import LastResort
from jarima.fitting import ensembles, guard
from jarima.fitting.blocks import blocks
from jarima.fitting.pooling import pooled
from jarima.fitting.survey import recent, survey
from jarima.fitting.systems import fit_systems
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, merged
from jarima.protocol.model import Ensemble, Model
from jarima.protocol.series import Series, padded
from jarima.protocol.status import Status

Progress = Callable[[int, int], None]


def fit_panel(model: Model, panel: Panel, optimiser: Optimiser, progress: Progress | None = None) -> Fitted:
    report, fit_quietly = progress or (lambda done, total: None), partial(fit_panel, optimiser=optimiser)
    if (ensemble := model.ensemble) is not None:
        return _fit_ensemble(ensemble, panel, optimiser, report)
    first, observed, constant = surveyed = survey(panel)
    if model.joint:
        return fit_systems(model, panel, surveyed, optimiser, report, fit_quietly)
    index, start, complete = np.flatnonzero(observed), first, observed == panel.lengths - first
    if (steps := model.history(panel)) is not None and (panel.lengths - first > steps).any():
        start, complete, constant = recent(panel, steps)
    length = panel.lengths - start
    kind = (2 * constant + ~complete)[index]
    work = list(blocks(buckets.bucket(length[index]), kind, panel.exog.shape[1], model.lanes_each))

    def fit_block(block: tuple[np.ndarray, int]) -> list[Members]:
        chosen = index[block[0]]
        series = padded(panel, chosen, start[chosen], length[chosen], block[1])
        with np.errstate(all="ignore"):
            groups = (
                _constant(series, optimiser)
                if constant[chosen[0]]
                else _down_the_ladder(model, series, optimiser)
            )
        skipped = (start - first)[chosen].astype(np.int32)
        return [
            group.replace(
                series=chosen[group.series], stretch=group.stretch._replace(skipped=skipped[group.series])
            )
            for group in groups
        ]

    groups, done = [], len(panel) - len(index)
    report(done, len(panel))
    for (block, _), found in zip(work, workers.in_parallel(fit_block, work), strict=True):
        groups += found
        done += len(block)
        report(done, len(panel))
    fitted = Fitted(merged(groups), first, panel.lengths, observed)
    return pooled(fitted, panel) if model.pools else fitted


def with_whole_arimas(model: Model, fitted: Fitted, panel: Panel, optimiser: Optimiser) -> Fitted:
    """A series without an ARIMA member of its whole history is fitted again, if the model has any."""
    if (arima := model.arima_only) is None:
        return fitted
    lacks = fitted.served
    for group in fitted.leaders_with(Capability.ARIMA):
        lacks[group.series] = group.stretch.skipped > 0
    series = np.flatnonzero(lacks)
    return (
        fitted.replacing(series, fit_panel(arima, panel.take(series), optimiser)) if len(series) else fitted
    )


def _fit_ensemble(ensemble: Ensemble, panel: Panel, optimiser: Optimiser, report: Progress) -> Fitted:
    fits: list[Fitted] = []
    first, observed, _ = survey(panel)
    route = None if ensemble.route is None else ensemble.route(panel)
    for position, component in enumerate(ensemble.components):
        share = partial(_share_of_progress, report, position, len(ensemble.components), len(panel))
        wanted = np.ones(len(panel), bool) if route is None else route.wanted(fits)
        if wanted.all():
            fits.append(fit_panel(component, panel, optimiser, share))
            continue
        fitted, series = Fitted([], first, panel.lengths, observed), np.flatnonzero(wanted)
        if len(series):
            fitted = fitted.replacing(series, fit_panel(component, panel.take(series), optimiser, share))
        fits.append(fitted)
    report(len(panel), len(panel))
    if route is not None:
        fits = [each.only(used) for each, used in zip(fits, route.used(fits), strict=True)]
    return ensembles.combined(ensemble, fits, panel, partial(fit_panel, optimiser=optimiser))


def _share_of_progress(
    report: Progress, position: int, count: int, series: int, done: int, total: int
) -> None:
    report((position * series + done * series // max(total, 1)) // count, series)


def _constant(series: Series, optimiser: Optimiser) -> list[Members]:
    (group,) = LastResort(0).fit(series, optimiser)
    reason = np.where(series.observed.sum(0) == 1, Status.ONE_POINT, Status.CONSTANT)
    return [group.replace(status=group.status & ~int(Status.EXACT) | reason)]


def _down_the_ladder(model: Model, series: Series, optimiser: Optimiser) -> list[Members]:
    found: list[Members] = []
    waiting, reason = np.arange(len(series)), np.zeros(len(series), int)
    implausible = np.zeros(len(series), bool)
    for rung in (model, *model.fallbacks(), LastResort(1)):
        served, short = np.zeros((2, len(waiting)), bool)
        some = series if rung is model else lanes.take(series, waiting)
        groups = [group for group in rung.fit(some, optimiser) if len(group)]
        if rung is model and (horizon := model.guarded_steps(series)):
            groups, implausible = guard.plausible(groups, series, horizon)
        for group in groups:
            usable = ~np.isnan(group.statistics.loglik)
            served[group.series[usable]] = True
            short[group.series[group.status & Status.TOO_SHORT > 0]] = True
            group = group if usable.all() else group.take(usable)
            position = waiting[group.series]
            found.append(group.replace(series=position, status=group.status | reason[position]))
        if rung is model:
            reason = np.where(
                short, Status.TOO_SHORT, np.where(implausible, Status.IMPLAUSIBLE, Status.FALLBACK)
            )
        waiting = waiting[~served]
        if not len(waiting):
            break
    return found
