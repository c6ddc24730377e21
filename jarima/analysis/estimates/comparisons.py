"""Comparing an ARIMA model with smaller ones, with larger ones, and with itself at another time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Unpack

import numpy as np
from scipy.special import chdtrc

from jarima.analysis.estimates.refitting import arma_in, family_large_enough, map_arima_leaders, refit
from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, Batch, BatchResults, Reading, Reason, read, report
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.catalogue.specs import as_model
from jarima.data.tables.kinds import Columns, Data, Table, of_data, of_fit
from jarima.data.tables.layout import Labels
from jarima.engine.bfgs import Bfgs
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.families.arima import rules
from jarima.families.arima.choices import PREFIXES
from jarima.families.arima.family import family_of
from jarima.families.arima.model import Arima
from jarima.families.arima.shape import Orders
from jarima.families.boxcox import BoxCox
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.record import FitLike
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import whole_number

CRITERIA = ("aic", "aicc", "bic")


@dataclass(frozen=True)
class _EveryOrder(Arima):
    """A member for each p and q up to the model's own. Each also starts from the two next smaller."""

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = replace(self._family(series.season), gaps=series.gaps).with_constraints(self.method)
        members: dict[tuple[int, int], Members] = {}
        for p, q in product(range(self.order[0] + 1), range(self.order[2] + 1)):
            settings = np.repeat(self._orders()._replace(p=p, q=q).stacked()[:, None], len(series), 1)
            near = [members[key].state.arma for key in ((p - 1, q), (p, q - 1)) if key in members]
            members[p, q] = refit(family, series, settings, near)
        return list(members.values())

    def fallbacks(self) -> tuple[Model, ...]:
        return ()


@of_data
def information_criteria(
    y: Data, model: str | Model = "arima(3,0,3)", *, exog: Any = None, **reading: Unpack[Reading]
) -> Table | Columns:
    """The likelihood and criteria of every p and q up to a model's own.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time).
    model
        The largest ARIMA model to try. Its differences and its other terms are kept in all.
    exog
        Regressors, as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, p, q, loglik, aic, aicc, bic, hq`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> found = analysis.information_criteria(datasets.load("series_a"), "arima(0,1,1)")
    >>> found["aic"].round(1).to_list()
    [167.8, 111.0]
    """
    batch, chosen = read(y, reading, exog), as_model(model)
    largest = chosen.model if isinstance(chosen, BoxCox) and chosen.power is not None else chosen
    if not isinstance(largest, Arima) or largest.fixed or largest.method != "ml":
        raise InputError(
            "Give the largest orders to try, such as arima(3,1,3), with no method or fixed terms."
        )
    every: Model = _EveryOrder(**vars(largest))
    every = replace(chosen, model=every) if isinstance(chosen, BoxCox) else every
    every.check(batch.panel.season)
    fitted, (p, _, q) = fit_panel(every, batch.panel, Bfgs()), largest.order
    arrays = {name: np.full((p + 1, q + 1, len(batch)), np.nan) for name in ("loglik", *CRITERIA, "hq")}
    for group in (group for group in fitted.groups if family_of(group).constrained):
        orders, statistics = Orders(*group.settings), group.statistics
        penalty = 2 * statistics.parameters * np.log(np.log(np.maximum(statistics.observations, 3)))
        values = statistics.loglik, *map(statistics.criterion, CRITERIA), penalty - 2 * statistics.loglik
        for array, value in zip(arrays.values(), values, strict=True):
            array[orders.p, orders.q, group.series] = value
    reasons = np.select(
        [fitted.observed == 0, np.isnan(arrays["loglik"]).all((0, 1))], [Reason.EMPTY, Reason.STAND_IN]
    )
    return batch.result(BatchResults(arrays, reasons), {"p": np.arange(p + 1), "q": np.arange(q + 1)})


@of_fit
def overfit(fit: FitLike) -> Table | Columns:
    """Likelihood ratios for one more term of each kind. Seasonal ones are tried if the model has such a part.

    Parameters
    ----------
    fit
        A fit of ARIMA models, with its history.

    Returns
    -------
    table or dict of arrays
        `unique_id, term, estimate, statistic, p_value`.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> found = analysis.overfit(fit)
    >>> found["term"].to_list(), found["p_value"].round(2).to_list()
    (['ar1', 'ma2'], [0.04, 0.07])
    """
    parts = fits.opened_with_arimas(fit)

    def work(members: Members, series: Series) -> Arrays:
        orders, fitted_family = Orders(*members.settings), family_of(members)
        seasonal = orders.P + orders.D + orders.Q > 0
        larger_orders = [
            orders._replace(**{name: getattr(orders, name) + (seasonal | name.islower())}) for name in "pqPQ"
        ]
        family = family_large_enough(
            fitted_family,
            np.concatenate([o.stacked() for o in larger_orders], 1),
            series,
            "ml",
            fitted_family.fixed,
        )
        base = refit(
            family, series, members.settings, [arma_in(family, members)], fitted_family.method != "ml"
        )
        lag, estimate, gain = np.full((3, 4, len(members)), np.nan)
        for k, name in enumerate("pqPQ" if seasonal.any() else "pq"):
            larger = refit(family, series, larger_orders[k].stacked(), [base.state.arma], afresh=False)
            lag[k] = np.where(seasonal | name.islower(), getattr(larger_orders[k], name), np.nan)
            estimate[k] = np.take_along_axis(
                family.parts(larger.state.arma)[k], getattr(larger_orders[k], name)[None] - 1, 0
            )
            gain[k] = larger.statistics.loglik - base.statistics.loglik
        return {"lag": lag, "estimate": estimate, "statistic": 2 * np.maximum(gain, 0)}

    arrays, reasons = map_arima_leaders(
        parts, work, dict.fromkeys(("lag", "estimate", "statistic"), np.zeros(4))
    )
    report(reasons)
    series, kind = np.nonzero(~np.isnan(arrays["lag"].T))
    lag, estimate, statistic = (array[kind, series] for array in arrays.values())
    names = [f"{prefix}{j}" for j in range(limits.MAX_ORDER + 2) for prefix in PREFIXES]
    columns = {"estimate": estimate, "statistic": statistic, "p_value": chdtrc(1, statistic)}
    return parts.layout.table(series, {"term": Labels(4 * lag.astype(int) + kind, names), **columns})


def parameter_change(fit: FitLike, at: int | None = None) -> TestResult:
    """Wald's test that the AR and MA coefficients are the same in two parts of each series.

    The two parts may differ in their variance and regression.

    Parameters
    ----------
    fit
        A fit of ARIMA models, with its history.
    at
        The number of steps in the first part. By default half.

    Returns
    -------
    TestResult
        A small `p_value` means that the coefficients changed.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> analysis.parameter_change(fit).p_value.round(2)
    array([0.06])
    """
    parts = fits.opened_with_arimas(fit)
    at = None if at is None else whole_number("at", at, 1, limits.MAX_LENGTH)

    def work(members: Members, series: Series) -> Arrays:
        fitted_family, series = family_of(members), _without_waves(members, series)
        fitted_family = (
            replace(fitted_family, known_waves=False, fourier=())
            if fitted_family.known_waves
            else fitted_family
        )
        family = family_large_enough(fitted_family, members.settings, series, "ml", fitted_family.fixed)
        cut, estimated = (series.length + 1) // 2 if at is None else at, family.estimated(members.settings)
        first, second = (
            refit(
                family, _subseries(series, *ends), members.settings, [arma_in(family, members)], afresh=False
            )
            for ends in ((0, cut), (cut, series.length))
        )
        change = ((first.state.arma - second.state.arma) * estimated).T[:, :, None]
        covariance = sum(
            rules.covariance(family, m.state.arma, estimated, np.maximum(m.statistics.observations, 1))
            for m in (first, second)
        )
        statistic = (change.mT @ np.linalg.pinv(np.nan_to_num(covariance), hermitian=True) @ change)[:, 0, 0]
        statistic = np.where(
            np.isfinite(first.statistics.loglik + second.statistics.loglik) & estimated.any(0),
            statistic,
            np.nan,
        )
        return {
            "statistic": statistic,
            "n": first.statistics.observations + second.statistics.observations,
            "degrees": estimated.sum(0),
        }

    found = map_arima_leaders(parts, work, dict.fromkeys(("statistic", "n", "degrees"), np.zeros(())))
    found.arrays["p_value"] = chdtrc(found.arrays["degrees"], found.arrays["statistic"])
    batch = Batch(parts.panel, parts.layout, parts.layout.is_single)
    return as_test_result(
        batch, found, "Parameter change", "The AR and MA coefficients are the same in both parts."
    )


def _without_waves(members: Members, series: Series) -> Series:
    """Waves that were estimated beforehand count time from the start, which a later part does not have."""
    family = family_of(members)
    if not family.known_waves:
        return series
    values = family.less_known_waves(series.transformed().values, series.known)
    return replace(series, values=values, power=np.nan * series.power, known=series.known[:0])


def _subseries(series: Series, start: Any, stop: Any) -> Series:
    """The steps from the first observation at or after `start` up to `stop`.

    A lane without any gets one step, which is too few to fit.
    """
    time = np.arange(len(series.values))[:, None]
    inside = series.observed & (time >= start) & (time < stop)
    first = inside.argmax(0)
    length = np.where(inside.any(0), np.minimum(stop, series.length) - first, 1)
    rows, live = np.minimum(time + first, len(time) - 1), time < length
    values = np.where(live, np.take_along_axis(series.values, rows, 0), np.nan)
    return replace(
        series,
        values=values,
        exog=np.take_along_axis(series.exog, rows[:, None], 0) * live[:, None],
        length=length,
    )
