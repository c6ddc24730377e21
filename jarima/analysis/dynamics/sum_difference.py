"""The spectra of sum-difference components, and the maps between them and moving averages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jarima.analysis.shared.fits import TablePart, fitted_groups, long_table
from jarima.core.spectral_factorisation import spectral_factor
from jarima.data.tables.kinds import Columns, Table, Values, of_fit
from jarima.data.tables.layout import Labels
from jarima.engine import lanes
from jarima.engine.lanes import Kernel
from jarima.errors import InputError
from jarima.families.isd import components
from jarima.families.lag_polynomials import ma_autocovariances
from jarima.fitting.record import FitLike, record_of
from jarima.protocol.capabilities import Capability
from jarima.validation import limits
from jarima.validation.checks import whole_number

ROUNDING = 1e-12  # A share of the variance that is negative by less than this is zero.


@of_fit
def component_spectra(fit: FitLike, points: int = 101) -> Table | Columns:
    """The one-sided spectrum of each component of a sum-difference model, for the differenced series.

    Parameters
    ----------
    fit
        A fit of an `isd` model.
    points
        How many frequencies, from 0 to 1/2 cycles a step.

    Returns
    -------
    table or dict of arrays
        `unique_id, component, q, k, share, frequency, spectrum`. `share` is the component's part of the
        variance of the differences.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "isd(1,1)+drift")
    >>> analysis.component_spectra(fit, 1)["share"].round(2).to_list()
    [0.03, 0.97]
    """
    fit = record_of(fit)
    frequencies, parts = np.linspace(0, 0.5, whole_number("points", points, 1, 100_000)), []
    for group in fitted_groups(fit, Capability.SUM_DIFFERENCE):
        family: Any = group.family
        for order in np.unique(group.settings[0]):
            members, pairs = group.take(group.settings[0] == order), family.pairs(order)
            variances = family.variances(members)[: len(pairs)]
            totals = variances * components.covariances(pairs, 1)
            lane, j, at = np.indices((len(members), len(pairs), len(frequencies))).reshape(3, -1)
            columns = {
                "component": Labels(j, [f"c{suffix}" for suffix in family.suffixes()]),
                "q": np.array(pairs)[j, 0],
                "k": np.array(pairs)[j, 1],
                "share": (totals / np.maximum(totals.sum(0), 1e-300))[j, lane],
                "frequency": frequencies[at],
                "spectrum": variances[j, lane] * components.spectra(pairs, frequencies)[j, at],
            }
            parts.append(TablePart(members.series[lane], columns))
    return long_table(fit.layout, parts)


def isd_to_ma(sigmas: ArrayLike, pairs: Sequence[tuple[int, int]] | None = None) -> tuple[np.ndarray, Values]:
    """The invertible moving average that equals a sum of sum-difference components.

    Parameters
    ----------
    sigmas
        Their standard deviations, (..., components).
    pairs
        Their (q, k). By default the full set from k = 0.

    Returns
    -------
    tuple
        The coefficients `ma`, (..., q), and the variance `sigma2` of the shocks.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.isd_to_ma([0.04687, 0.2702])[0].round(3)
    array([-0.704])
    """
    variances = _numbers("sigmas", sigmas) ** 2
    chosen = components.full_set(variances.shape[-1] - 1) if pairs is None else pairs
    chosen = [components.checked_components([pair])[0] for pair in chosen]
    if len(chosen) != variances.shape[-1]:
        raise InputError(f"There are {variances.shape[-1]} sigmas for {len(chosen)} components.")
    covariances = variances @ components.covariances(chosen, max(chosen)[0] + 1)
    ma, sigma2 = lanes.run(
        Kernel(spectral_factor, (), True), covariances.reshape(-1, covariances.shape[-1]).T
    )
    return ma.T.reshape(*variances.shape[:-1], len(ma)), sigma2.reshape(variances.shape[:-1])[()]


def ma_to_isd(ma: ArrayLike, sigma2: ArrayLike = 1.0, *, order: int | None = None) -> np.ndarray:
    """The full set of sum-difference components that equals a moving average.

    One exists if the roots are real, and for some higher `order` if none is on the unit circle.

    Parameters
    ----------
    ma
        The coefficients, (..., q).
    sigma2
        The variance of the shocks.
    order
        That of the set. By default q.

    Returns
    -------
    array
        The standard deviations, (..., order + 1), which are NaN where no such set exists.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.ma_to_isd([-0.7044], 0.3171**2).round(4)
    array([0.0469, 0.2702])
    """
    lags = np.moveaxis(_numbers("ma", ma), -1, 0)
    order = len(lags) if order is None else whole_number("order", order, len(lags), limits.MAX_ORDER)
    covariances = ma_autocovariances(np.concatenate([np.ones_like(lags[:1]), lags]), order + 1)
    variances = np.moveaxis(components.from_covariances(covariances), 0, -1)
    shares = (
        variances * components.covariances(components.full_set(order), 1)[:, 0] / covariances[0, ..., None]
    )
    sigmas = np.sqrt(np.maximum(variances, 0) * np.asarray(sigma2, float)[..., None])
    return np.where((shares > -ROUNDING).all(-1, keepdims=True), sigmas, np.nan)


def minimal_cover(pairs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """The sum-difference components that are left when each that is a mixture of the others is dropped.

    Parameters
    ----------
    pairs
        The components, as (q, k).

    Returns
    -------
    list
        Those that are kept.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.minimal_cover([(1, 0), (1, 1), (2, 0), (2, 1), (2, 2)])
    [(2, 0), (2, 1), (2, 2)]
    """
    return components.minimal_cover(pairs)


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        values = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers; got {given!r}.") from error
    if not 1 <= values.shape[-1] <= 4 * limits.MAX_ORDER:
        raise InputError(f"The last axis of {name} has {values.shape[-1]:,} values, one for each term.")
    return values
