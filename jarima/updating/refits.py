"""Estimating saved series again: afresh, or from where their coefficients are."""

from dataclasses import replace
from functools import partial

import numpy as np

from jarima.data.panel import Panel
from jarima.data.tables import intervention_regressors
from jarima.data.tables.interventions import Interventions
from jarima.engine import workers
from jarima.engine.minimise import Optimiser
from jarima.fitting.blocks import member_blocks, series_of
from jarima.fitting.ensembles import with_weights_of
from jarima.fitting.history import History
from jarima.fitting.panel_fit import fit_panel, trained
from jarima.fitting.record import FitRecord
from jarima.fitting.sampling import Sample
from jarima.fitting.seasons import fit_by_season, fit_resisting_outliers
from jarima.fitting.survey import survey
from jarima.problems.reading import with_slow_events
from jarima.protocol.estimation import estimate
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, merged
from jarima.protocol.status import Status


def afresh(record: FitRecord, series: np.ndarray) -> FitRecord:
    """With these series, which ascend, fitted to their whole history as if for the first time."""
    if not len(series):
        return record
    return _with_series(record, series, *_fitted_afresh(record, record.history.take(series)))


def refitted(record: FitRecord, series: np.ndarray | None = None) -> FitRecord:
    """With these series, or all, estimated again. They keep their members if the model allows that."""
    fitted, history = record.fitted, record.history
    if series is not None:
        fitted, history = fitted.take(series), history.take(series)
    if history.cleaning is not None or not record.model.keeps_structure:
        after, history = _fitted_afresh(record, history)
    else:
        after, failed = _reestimated(fitted, history.panel(), record.optimiser)
        if len(again := np.flatnonzero(failed | fitted.provisional)):
            after = after.replacing(again, _fitted_afresh(record, history.take(again))[0])
    after = with_weights_of(fitted, record.model, after)
    if series is None:
        return replace(record, fitted=after, history=history)
    return _with_series(record, series, after, history)


def retrained(record: FitRecord) -> FitRecord:
    """With what its series share learnt afresh from their whole history. Its members stay as they are."""
    if not record.model.trains:
        return record
    return replace(
        record, model=trained(record.model, Sample.of(record.history.original()), record.optimiser)
    )


def refitted_with(events: Interventions, record: FitRecord) -> FitRecord:
    """A fresh fit of the whole history, with these events in place of the record's own."""
    plain, past = intervention_regressors.without_interventions(record.layout), record.history.original()
    # A system's variables share their regressors, which are made for its first one.
    first = np.arange(0, len(plain), plain.width)
    columns = intervention_regressors.regressors(events, plain.of_variable(), 0 * first, plain.lengths[first])
    shared = replace(past.take(first), exog=columns).take(np.arange(len(plain)) // plain.width).exog
    layout = replace(plain, exog_names=plain.exog_names + events.names, interventions=events)
    panel = layout.panel(
        past.values, past.offsets, np.column_stack([past.exog[:, : len(plain.exog_names)], shared])
    )
    new = events.each[len(record.layout.exog_names) - len(plain.exog_names) :]
    model = with_slow_events(record.model, new)
    layout = replace(layout, forecast_inputs=model.foreseen(layout.exog_names))
    model = trained(model, Sample.of(panel), record.optimiser) if model.trains else model
    record = replace(record, model=model, layout=layout)
    fitted, history = _fitted_to(record, panel, resists_outliers=record.history.cleaning is not None)
    return replace(record, fitted=fitted, history=history)


def _fitted_afresh(record: FitRecord, history: History) -> tuple[Fitted, History]:
    return _fitted_to(record, history.original(), resists_outliers=history.cleaning is not None)


def _fitted_to(record: FitRecord, panel: Panel, resists_outliers: bool) -> tuple[Fitted, History]:
    if resists_outliers:
        return fit_resisting_outliers(record.model, panel, record.optimiser)
    fitted = fit_by_season(partial(fit_panel, record.model, optimiser=record.optimiser), panel)
    return fitted, History((panel,), np.ones(len(panel), bool))


def _with_series(record: FitRecord, series: np.ndarray, own: Fitted, own_history: History) -> FitRecord:
    """Only a search for outliers changes a history."""
    history = record.history
    history = history if history.cleaning is None else history.replacing(series, own_history)
    return replace(record, fitted=record.fitted.replacing(series, own), history=history)


def _reestimated(fitted: Fitted, panel: Panel, optimiser: Optimiser) -> tuple[Fitted, np.ndarray]:
    """Every member fitted again to the whole panel with its weight kept, and the series where one failed."""
    first, observed, _ = survey(panel)
    fitted = Fitted(fitted.groups, first, panel.lengths, observed)

    def refit_block(job: tuple[Members, int]) -> Members:
        old, steps = job
        series, start = series_of(old, panel, first, panel.lengths, steps), old.family.warm(old.free)[None]
        with np.errstate(all="ignore"):
            new = estimate(
                old.family, series, np.arange(len(old)), old.settings, optimiser, lambda _: start
            ).members
        unfit = (series.values <= 0).any(0) & ~old.transform.is_identity
        new = new.replace(
            series=old.series,
            weight=old.weight,
            component=old.component,
            spread=old.spread,
            status=new.status | old.status & (Status.NOT_POSITIVE | Status.MEMBER_FALLBACK),
        )
        return new.take(~np.isnan(new.statistics.loglik) & ~unfit)

    groups = merged(
        list(workers.in_parallel(refit_block, member_blocks(fitted, fitted.groups, panel.exog.shape[1])))
    )
    before, after = (
        sum(np.bincount(group.series, minlength=len(fitted)) for group in each)
        for each in (fitted.groups, groups)
    )
    failed = np.broadcast_to((after < before) | (after == 0), len(fitted))
    return replace(fitted, groups=groups), failed
