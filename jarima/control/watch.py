"""Charts of a fit's one-step errors. They begin where its coefficients were last estimated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jarima.analysis.checking import residuals
from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Reason, report
from jarima.control import running
from jarima.control.charts import WHITE, Chart, NoiseModel
from jarima.control.cuscore import Cuscore
from jarima.control.specs import Charts, as_charts
from jarima.data.panel import Panel, ranges
from jarima.data.tables.layout import NewRows
from jarima.errors import InputError
from jarima.families.arima.operators import monic, times
from jarima.families.arima.shape import Orders
from jarima.fitting import extending, inspection
from jarima.fitting.record import ChartState, FitRecord
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status

UNCHARTED = Status.ONE_POINT | Status.TOO_SHORT  # The spread of such a fit is no estimate.


def chart_new_rows(state: ChartState, fitted: Fitted, new: Panel) -> tuple[np.ndarray, ChartState]:
    """The statistics (charts, rows) of the next rows, and the state after them. New series have none."""
    errors, charts = np.full(len(new.values), np.nan), state.charts

    def write(members: Members, series: Series, steps: Steps) -> None:
        live = np.arange(len(series.values)) < series.length[:, None]
        rows = ranges(new.offsets[members.series], series.length)
        errors[rows] = _standardised_errors(members, series, steps).T[live]

    fitted = replace(fitted, groups=_members_to_chart(charts, fitted).leaders)
    extending.extended(fitted, new, write)
    known = np.minimum(np.arange(len(new)), len(fitted) - 1)
    memory = np.pad(state.memory, ((0, 0), (0, len(new) - len(fitted))))
    statistics, memory = running.run(charts, errors, new.offsets, memory, _noise_model(charts, fitted, known))
    return statistics, ChartState(charts, memory)


def after_update(fit: FitRecord, after: Fitted, new: Panel, refit: bool) -> ChartState | None:
    """The state once `fit` has become `after`. A series with new coefficients starts its charts again."""
    # With no history to go through later, the usual charts have to keep up from the first update on.
    state = fit.charts if fit.history.kept.all() or _has_updates(fit) else watching(fit, None)
    if state is None:
        return None
    if refit:
        return ChartState(state.charts, running.no_state(state.charts, len(after)))
    same = np.pad(fit.fitted.estimated, (0, len(after) - len(fit.fitted))) == after.estimated
    return ChartState(state.charts, chart_new_rows(state, fit.fitted, new)[1].memory * same)


def after_revision(fit: FitRecord, series: np.ndarray) -> ChartState | None:
    """The state once the charts of these series have gone through their corrected rows."""
    if fit.charts is None:
        return None
    memory = fit.charts.memory.copy()
    memory[:, series] = 0
    if len(series := series[fit.fitted.served[series]]):
        memory[:, series] = chart_history(_some_series(fit, series), fit.charts.charts)[2]
    return ChartState(fit.charts.charts, memory)


def alarmed(fit: FitRecord) -> np.ndarray:
    """(series,) whether any row since the coefficients were estimated raised an alarm."""
    found, charts = np.zeros(len(fit.fitted), bool), chosen(fit, None)
    if len(series := np.flatnonzero((fit.fitted.estimated < fit.layout.lengths) & fit.fitted.served)):
        parts = _some_series(fit, series)
        rows = np.flatnonzero(running.is_alarm(charts, chart_history(parts, charts)[1]).any(0))
        owner = np.searchsorted(parts.panel.offsets, rows, "right") - 1
        found[series[owner[rows - parts.panel.offsets[owner] >= parts.fitted.estimated[owner]]]] = True
    return found


def _some_series(fit: FitRecord, series: np.ndarray) -> fits.FitWithHistory:
    return fits.FitWithHistory(fit.layout.take(series), fit.fitted.take(series), fit.history.panel(series))


def chosen(fit: FitRecord, charts: Charts) -> tuple[Chart, ...]:
    """The charts asked for, or else the fit's own, or else the default ones."""
    return fit.charts.charts if fit.charts and charts is None else as_charts(charts)


def watching(fit: FitRecord, charts: Charts) -> ChartState:
    """The fit's own state, or else one brought up to date through the rows that came in updates."""
    wanted = chosen(fit, charts)
    if fit.charts and fit.charts.charts == wanted:
        return fit.charts
    if not _has_updates(fit):
        return ChartState(wanted, running.no_state(wanted, len(fit.fitted)))
    if not fit.history.kept.all():
        raise InputError(
            "These charts have not seen the rows since the model was estimated, and it was saved without its "
            "history. Choose charts before the first update, and keep to them; or fit it again."
        )
    return ChartState(wanted, chart_history(fits.opened(fit), wanted)[2])


def before_losing_history(fit: FitRecord) -> ChartState | None:
    """The state to save with a fit whose history is left out."""
    return watching(fit, None) if fit.history.kept.all() and _has_updates(fit) else fit.charts


def _members_to_chart(charts: Sequence[Chart], fitted: Fitted) -> Fitted:
    """A Cuscore looks for a signal through an ARIMA model, so the errors must be that model's."""
    return fitted.preferring(Capability.ARIMA) if any(isinstance(c, Cuscore) for c in charts) else fitted


def _has_updates(fit: FitRecord) -> bool:
    return bool((fit.fitted.estimated < fit.layout.lengths).any())


def alarms(fit: FitRecord, rows: NewRows, charts: Charts) -> Any:
    """The table of the alarms that these new rows raise."""
    statistics, after = chart_new_rows(watching(fit, charts), fit.fitted, new := rows.panel)
    series = np.repeat(np.arange(len(new)), new.lengths)
    observed, charted = (np.bincount(series, ~np.isnan(v), len(new)) for v in (new.values, statistics[0]))
    report(np.where((observed > 0) & (charted == 0), Reason.TOO_SHORT, Reason.OK))
    return running.points_table(after.charts, statistics, new.offsets, rows.layout)


def chart_history(
    parts: fits.FitWithHistory, charts: Sequence[Chart]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The errors, the statistics and the last state. Rows before and after the estimation are run apart."""
    fitted, panel = _members_to_chart(charts, parts.fitted), parts.panel
    errors = inspection.replayed(fitted, panel, _standardised_errors)[0]
    offsets = np.sort(np.concatenate([panel.offsets, panel.offsets[:-1] + fitted.estimated]))
    noise = _noise_model(charts, fitted, np.repeat(np.arange(len(fitted)), 2))
    statistics, state = running.run(charts, errors, offsets, running.no_state(charts, 2 * len(fitted)), noise)
    return errors, statistics, state[:, 1::2]


def _standardised_errors(members: Members, series: Series, steps: Steps) -> np.ndarray:
    """A value that the transform cannot take is far too low. An exact model is allowed its rounding."""
    with np.errstate(all="ignore"):
        values = members.transform.forward(series.values)
        rounding = np.maximum(abs(values), abs(steps.mean)) / running.LARGEST_ERROR
        errors = np.where(values == steps.mean, 0, (values - steps.mean) / np.maximum(steps.sd, rounding))
    errors = np.where((series.values <= 0) & ~members.transform.is_identity, -running.LARGEST_ERROR, errors)
    return np.where(members.status & UNCHARTED, np.nan, errors)


def _noise_model(charts: Sequence[Chart], fitted: Fitted, series: np.ndarray) -> NoiseModel:
    """The series' models, which only a Cuscore needs. A model other than ARIMA counts as white noise."""
    if not any(isinstance(chart, Cuscore) for chart in charts):
        return WHITE
    arma, season = residuals.arma_coefficients(fitted)
    ar, ma, sar, sma = arma.parts
    operator, differences = times(monic(-sar, season), monic(-ar)), np.zeros((2, len(fitted)), int)
    for group in fitted.leaders:
        if group.has(Capability.ARIMA):
            orders = Orders(*group.settings)
            differences[:, group.series] = orders.d, orders.D
    for order, stride in zip(differences, (1, season), strict=True):
        for taken in range(order.max()):
            operator = times(monic(-1.0 * (order[None] > taken), stride), operator)
    return NoiseModel(operator[:, series], times(monic(sma, season), monic(ma))[:, series])
