"""The unobserved components of a fit, and the ARIMA model that they add up to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from jarima.analysis.dynamics import smoothing
from jarima.analysis.shared import fits
from jarima.analysis.shared.fits import TablePart, fitted_groups, long_table
from jarima.data.tables.kinds import Columns, Table, of_fit
from jarima.data.tables.layout import Labels
from jarima.fitting.record import FitLike, record_of
from jarima.protocol.capabilities import Capability
from jarima.validation.checks import percentages


@of_fit
def components(
    fit: FitLike,
    *,
    level: float | Sequence[float] | None = 95,
    noise: float | str | Sequence[str] | None = None,
) -> Table | Columns:
    """The unobserved components of each series, given the whole of it, gaps included.

    A structural model has `level`, `slope`, `seasonal`, `irregular` and `adjusted`. A sum-difference model
    has `trend`, its stationary components, and a `signal`. An ARIMA model has `signal` and white `noise`. All
    are on the scale of the model's transform.

    Parameters
    ----------
    fit
        A fit of one of those models, with its history.
    level
        The levels of the bounds, in percent.
    noise
        For a sum-difference model, the names of the components that the signal leaves out. For an ARIMA
        model, the variance of the noise: by default, and at most, the largest that the model allows.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, component, estimate, std_error`, and `estimate-lo-95, estimate-hi-95` for each level.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "isd(1,1)+drift")
    >>> analysis.components(fit)["component"].unique().sort().to_list()
    ['c1', 'signal', 'trend']
    """
    fit = record_of(fit).with_arimas
    levels = percentages(level)
    fitted_groups(fit, Capability.COMPONENTS, Capability.ARIMA)
    layout, fitted, panel = fits.opened(fit)
    parts = []
    for smoothed in smoothing.components(fitted, panel, noise):
        live = np.arange(len(smoothed.mean)) < (panel.lengths - fitted.first)[smoothed.series, None]
        lane, name, step = np.nonzero(live[:, None].repeat(len(smoothed.names), 1))
        mean, sd, series = (
            smoothed.mean[step, name, lane],
            smoothed.sd[step, name, lane],
            smoothed.series[lane],
        )
        columns: dict[str, Any] = {
            "component": Labels(name, smoothed.names),
            "estimate": mean,
            "std_error": sd,
        }
        for percent in levels:
            half = ndtri(0.5 + percent / 200) * sd
            columns |= {
                f"estimate-lo-{percent:.12g}": mean - half,
                f"estimate-hi-{percent:.12g}": mean + half,
            }
        parts.append(TablePart(series, columns, fitted.first[series] + step))
    return long_table(layout, parts)


@of_fit
def equivalent_arima(fit: FitLike) -> Table | Columns:
    """The ARIMA model that a structural or sum-difference model adds up to.

    Parameters
    ----------
    fit
        A fit of such a model.

    Returns
    -------
    table or dict of arrays
        `unique_id, model, term, estimate`.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "isd(1,1)+drift")
    >>> round(analysis.equivalent_arima(fit)["estimate"][0], 3)
    -0.704
    """
    fit = record_of(fit)
    parts = []
    for group in fitted_groups(fit, Capability.COMPONENTS):
        family: Any = group.family
        values = np.concatenate([group.state.arma, group.statistics.sigma2[None]])
        terms = [*family.arima.terms(())[: family.arima.q], "sigma2"]
        spec = family.arima.written(family.orders())
        lane, term = np.indices(values.T.shape).reshape(2, -1)
        columns = {
            "model": Labels(0 * lane, [spec]),
            "term": Labels(term, terms),
            "estimate": values[term, lane],
        }
        parts.append(TablePart(group.series[lane], columns))
    return long_table(fit.layout, parts)
