"""Fitting a whole panel: every series gets the first model on its ladder that works for it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import buckets, devices, lanes, resident
from jarima.engine.minimise import Optimiser
from jarima.families.arima.model import LastResort
from jarima.fitting import ensembles, guard
from jarima.fitting.blocks import blocks, fitted_blocks
from jarima.fitting.pooling import pooled
from jarima.fitting.sampling import Sample
from jarima.fitting.survey import Survey, survey
from jarima.fitting.systems import fit_systems
from jarima.fitting.upsets.outcomes import Fitters, fit_around_upsets
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted, Unmerged
from jarima.protocol.members import Members
from jarima.protocol.model import Ensemble, Model
from jarima.protocol.series import Series, padded, uploaded
from jarima.protocol.status import Status

Progress = Callable[[int, int], None]


def fit_panel(model: Model, panel: Panel, optimiser: Optimiser, progress: Progress | None = None) -> Fitted:
    model = trained(model, Sample.of(panel), optimiser) if lacks_training(model) else model
    report, panel = progress or (lambda done, total: None), model.prepared(panel)
    whole, stand_in = survey(panel), model.for_new_series
    if stand_in is None or whole.observed.any():
        fitted = _fit_some(model, panel, whole, np.ones(len(panel), bool), optimiser, report)
    else:
        fitted = Fitted([], whole.first, panel.lengths, whole.observed)
    if stand_in is None or not len(new := np.flatnonzero(whole.observed == 0)):
        return fitted
    return replace(fitted, groups=Unmerged([*fitted.blocks, *_fit_new(stand_in, panel, new, optimiser)]))


def _fit_new(model: Model, panel: Panel, new: np.ndarray, optimiser: Optimiser) -> list[Members]:
    """The members of the series at these positions, which have no observation."""

    def fit_block(block: np.ndarray, steps: int) -> list[Members]:
        series = padded(panel, new[block], panel.lengths[new[block]], np.zeros(len(block), int), steps)
        with np.errstate(all="ignore"):
            return [g.replace(series=new[block][g.series]) for g in model.fit(series, optimiser)]

    work = blocks(buckets.bucket(0 * new), 0, panel.exog.shape[1])
    return fitted_blocks(fit_block, work, lambda _: None)


def lacks_training(model: Model) -> bool:
    return model.trains and model == model.untrained()


def trained(model: Model, sample: Sample, optimiser: Optimiser) -> Model:
    """It stays untrained if no series has an observation, or if the series differ in their seasons."""
    if not len(sample.panel) or sample.panel.own_cycles is not None:
        return model.untrained()
    return model.trained(sample.panel, partial(fit_panel, optimiser=optimiser))


def _fit_some(
    model: Model, panel: Panel, whole: Survey, wanted: np.ndarray, optimiser: Optimiser, report: Progress
) -> Fitted:
    """The other series get no members. Only a model that fits its series one by one may leave any out."""
    if (ensemble := model.ensemble) is not None:
        if ensemble.plain is None:
            return _fit_ensemble(ensemble, panel, whole, optimiser, report)

        def fit_components(part: Panel) -> Fitted:
            def share(done: int, total: int) -> None:
                report(done * len(panel) // total, len(panel))

            return _fit_ensemble(ensemble, part, whole if part is panel else survey(part), optimiser, share)

        def fit_quietly(part: Panel) -> Fitted:
            return _fit_ensemble(ensemble, part, survey(part), optimiser, lambda done, total: None)

        fitters = Fitters(
            fit_components, fit_quietly, partial(fit_panel, ensemble.plain, optimiser=optimiser)
        )
        return fit_around_upsets(fitters, panel, whole, len(ensemble.components), model)
    if model.joint:
        return fit_systems(model, panel, whole, optimiser, report, partial(fit_panel, optimiser=optimiser))
    index = np.flatnonzero(wanted & (whole.observed > 0))
    lengths, history = panel.lengths, model.history(panel)
    is_cut = history is not None and ((lengths - whole.first)[index] > history).any()
    start, observed, constant = survey(panel, history) if is_cut else whole
    length, constant = lengths - start, constant & (not model.fits_constants)
    has_gaps, skipped = observed < length, (start - whole.first).astype(np.int32)

    def fit_block(block: np.ndarray, steps: int) -> list[Members]:
        chosen = index[block]
        rows, is_constant = (panel, chosen, start[chosen], length[chosen], steps), constant[chosen[0]]
        stays = devices.current().keeps_arrays and (model.stays_on_device or is_constant)
        series = uploaded(*rows, bool(has_gaps[chosen[0]])) if stays else padded(*rows)
        with np.errstate(all="ignore"):
            groups = (
                _constant(series, observed[chosen], optimiser)
                if is_constant
                else _down_the_ladder(model, series, optimiser)
            )
        groups = [group.replace(series=chosen[group.series]) for group in groups]
        if is_cut:
            groups = [g.replace(stretch=g.stretch._replace(skipped=skipped[g.series])) for g in groups]
        return resident.fetched(groups) if stays and not resident.has_room() else groups

    placement, kind = devices.current(), (2 * constant + has_gaps)[index]
    with (placement.with_few_threads() if model.stays_on_device else placement).active():
        work = blocks(buckets.bucket(length[index]), kind, panel.exog.shape[1], model.lanes_each)
        groups = fitted_blocks(fit_block, work, lambda left: report(len(panel) - left, len(panel)))
    fitted = Fitted(Unmerged(groups), whole.first, lengths, whole.observed)
    return pooled(fitted, panel) if model.pools and not model.trains else fitted


def with_whole_arimas(model: Model, fitted: Fitted, panel: Panel, optimiser: Optimiser) -> Fitted:
    """A series without an ARIMA member of its whole history is fitted again, if the model has any."""
    if (arima := model.arima_only) is None:
        return fitted
    lacks = fitted.served
    for group in fitted.leaders_with(Capability.ARIMA):
        lacks[group.series] = (group.stretch.skipped > 0) | group.stretch.patches.any
    series = np.flatnonzero(lacks)
    return (
        fitted.replacing(series, fit_panel(arima, panel.take(series), optimiser)) if len(series) else fitted
    )


def _fit_ensemble(
    ensemble: Ensemble, panel: Panel, whole: Survey, optimiser: Optimiser, report: Progress
) -> Fitted:
    fits: list[Fitted] = []
    route = None if ensemble.route is None else ensemble.route(panel)
    for position, component in enumerate(ensemble.components):
        share = partial(_share_of_progress, report, position, len(ensemble.components))
        wanted = np.ones(len(panel), bool) if route is None else route.wanted(fits)
        fits.append(_fit_some(component, panel, whole, wanted, optimiser, share))
    if route is not None:
        fits = [each.only(used) for each, used in zip(fits, route.used(fits), strict=True)]
    fitted = ensembles.combined(ensemble, fits, panel, partial(fit_panel, optimiser=optimiser))
    if ensemble.pooled is None:
        return fitted
    weight = ensemble.pooled.weights_beside(fitted)
    further = _fit_some(ensemble.pooled.model, panel, whole, weight > 0, optimiser, lambda done, total: None)
    return ensembles.with_pooled(fitted, further, weight, len(ensemble.components) + 1)


def _share_of_progress(report: Progress, position: int, count: int, done: int, total: int) -> None:
    report((position * total + done) // count, total)


def _constant(series: Series, observed: np.ndarray, optimiser: Optimiser) -> list[Members]:
    (group,) = LastResort(0).fit(series, optimiser)
    reason = np.where(observed == 1, Status.ONE_POINT, Status.CONSTANT)
    return [group.replace(status=group.status & ~int(Status.EXACT) | reason)]


def _down_the_ladder(model: Model, series: Series, optimiser: Optimiser) -> list[Members]:
    found: list[Members] = []
    waiting, reason = np.arange(len(series)), np.zeros(len(series), int)
    implausible = np.zeros(len(series), bool)
    for rung in (model, *model.fallbacks(), LastResort(1)):
        served, short = np.zeros((2, len(waiting)), bool)
        some = series if rung is model else lanes.take(series, waiting)
        some = some if rung.stays_on_device else resident.fetched(some)
        groups = [group for group in rung.fit(some, optimiser) if len(group)]
        if rung is model and (horizon := model.guarded_steps(series)):
            groups, implausible = guard.plausible(groups, series, horizon)
        for group in groups:
            usable, flags = ~np.isnan(group.statistics.loglik), np.asarray(group.status)
            served[group.series[usable]] = True
            short[group.series[flags & Status.TOO_SHORT > 0]] = True
            if rung is not model:
                flags, group = (
                    flags | reason[waiting[group.series]],
                    group.replace(series=waiting[group.series]),
                )
            group = group.replace(status=flags)
            found.append(group if usable.all() else group.take(usable))
        if served.all():
            break
        if rung is model:
            reason = np.where(
                short, Status.TOO_SHORT, np.where(implausible, Status.IMPLAUSIBLE, Status.FALLBACK)
            )
        waiting = waiting[~served]
    return found
