"""The likelihood and the sum of squares over a grid of coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtr

from jarima.analysis.estimates.refitting import arma_in, family_large_enough, map_arima_leaders, refit
from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, Batch
from jarima.analysis.shared.options import finite_numbers
from jarima.data.tables.kinds import Columns, Table, of_fit
from jarima.engine import lanes
from jarima.errors import InputError
from jarima.families.arima.family import ArimaFamily, family_of
from jarima.fitting.record import FitLike
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.series import Series

LANE_NUMBERS = 2**20  # the most numbers of data in the grid points that are fitted at once
MAX_POINTS = 10**6


@of_fit
def surface(fit: FitLike, grid: Mapping[str, Any]) -> Table | Columns:
    """The likelihood and the sum of squares over a grid of coefficients.

    The other terms are estimated again at each point: by css or uls if the fit was, and otherwise by ml.
    Points outside the model, as where an AR part is not stationary, are missing.

    Parameters
    ----------
    fit
        A fit of ARIMA models, with its history.
    grid
        The values of each term, all of whose combinations are tried.

    Returns
    -------
    table or dict of arrays
        `unique_id`, a column for each term, and `loglik, sum_of_squares, confidence`. The points with a
        `confidence` up to 0.95 are the 95% confidence region.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> analysis.surface(fit, {"ma1": [-0.9, -0.7, -0.5]})["sum_of_squares"].round(1).to_list()
    [21.8, 19.7, 20.4]
    """
    parts = fits.opened_with_arimas(fit)
    if not isinstance(grid, Mapping) or not grid:
        raise InputError(
            f"The grid maps terms to their values, as in {{'ma1': [-0.5, 0, 0.5]}}; got {grid!r}."
        )
    axes = {term: finite_numbers(f"The grid of {term}", values) for term, values in grid.items()}
    shape, exog_names = tuple(map(len, axes.values())), parts.layout.exog_names
    if not 0 < np.prod(shape, dtype=float) <= MAX_POINTS:
        raise InputError(
            f"The grid has {np.prod(shape, dtype=float):,.0f} points; give from 1 to {MAX_POINTS:,}."
        )
    points = np.reshape(np.meshgrid(*axes.values(), indexing="ij"), (len(axes), -1))
    names = [f"x{exog_names.index(term) + 1}" if term in exog_names else term for term in axes]
    for term in axes:
        if not any(
            _has_term(group, term, exog_names).any() for group in parts.fitted.leaders_with(Capability.ARIMA)
        ):
            raise InputError(
                f"No series has an ARIMA model with an AR, MA, mean, drift or regressor term {term!r}."
            )

    def work(members: Members, series: Series) -> Arrays:
        fitted_family = family_of(members)
        method = fitted_family.method if fitted_family.method in ("css", "uls") else "ml"
        kept = tuple(pair for pair in fitted_family.fixed if pair[0] not in names)
        free = family_large_enough(fitted_family, members.settings, series, method, kept)
        best = refit(free, series, members.settings, [arma_in(free, members)])
        family = replace(free, fixed=kept + tuple((name, 0.0) for name in names))
        loglik, sigma2 = _profile(family, best, series, points)
        present = np.where(np.all([_has_term(members, term, exog_names) for term in axes], 0), 1, np.nan)
        count = best.statistics.observations
        if method == "css":
            count = free.prepare(series.transformed(), members.settings).loss_data.rows.scored.sum(0)
        excess = (
            2 * (best.statistics.loglik - loglik)
            if method == "ml"
            else count * (sigma2 / best.statistics.sigma2 - 1)
        )
        arrays = {
            "loglik": loglik,
            "sum_of_squares": count * sigma2,
            "confidence": chdtr(len(axes), np.maximum(excess, 0)),
        }
        return {name: (array * present).reshape(*shape, -1) for name, array in arrays.items()}

    found = map_arima_leaders(
        parts, work, dict.fromkeys(("loglik", "sum_of_squares", "confidence"), np.zeros(shape))
    )
    return Batch(parts.panel, parts.layout, parts.layout.is_single).result(found, axes)


def _has_term(members: Members, term: str, exog_names: tuple[str, ...]) -> np.ndarray:
    family = family_of(members)
    terms = family.terms(exog_names)[: sum(family.slots) + 2 + len(exog_names)]
    return (
        np.isfinite(members.terms.estimates[terms.index(term)])
        if term in terms
        else np.zeros(len(members), bool)
    )


def _profile(family: ArimaFamily, best: Members, series: Series, points: np.ndarray) -> np.ndarray:
    """The log-likelihood and the shock variance, (2, points, lanes)."""
    total = points.shape[1] * len(series)
    size = max(LANE_NUMBERS // (len(series.values) * (1 + series.exog.shape[1])), 1)
    result = np.empty((2, total))
    for start in range(0, total, size):
        point, lane = np.divmod(np.arange(start, min(start + size, total)), len(series))
        copies = lanes.take(series, lane)
        copies = replace(copies, known=np.concatenate([copies.known, points[:, point]]))
        found = refit(family, copies, best.settings[:, lane], [best.state.arma[:, lane]])
        result[:, start : start + size] = (
            found.statistics.loglik,
            found.statistics.sigma2 + 0 * found.statistics.loglik,
        )
    return result.reshape(2, -1, len(series))
