"""Checks of a fit's residuals that allow for its coefficients being estimates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from jarima.analysis.shared.batch import Arrays, Batch, BatchResults, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.data.tables.kinds import Columns, Table, of_fit
from jarima.engine import lanes
from jarima.families.arima import least_squares, operators
from jarima.families.arima.correlations import lagged
from jarima.families.arima.family import family_of
from jarima.fitting.record import FitLike, record_of
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.validation import limits
from jarima.validation.checks import whole_number


class ArmaCoefficients(NamedTuple):
    """The leading models' coefficients by series, padded with zeros."""

    parts: list[np.ndarray]
    estimated: np.ndarray
    p: np.ndarray  # -1 for a series without an ARIMA model

    @property
    def reason(self) -> np.ndarray:
        return np.where(self.p < 0, Reason.NOT_ARIMA, 0)


@of_fit
def residual_acf(fit: FitLike, lags: int | None = None) -> Table | Columns:
    """The residuals' autocorrelations. Fitting pulls the first towards zero, and their errors allow for it.

    Parameters
    ----------
    fit
        A fit of ARIMA models, with its history.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, acf, std_error`.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> analysis.residual_acf(fit, 3)["std_error"].round(3).to_list()
    [0.0, 0.05, 0.062, 0.067]
    """
    record = record_of(fit).with_arimas.preferring(Capability.ARIMA)
    batch, (arma, season) = read(record, {}), arma_coefficients(record.fitted)
    last = batch.lags(lags)

    def work(block: Block) -> Arrays:
        models, lag = lanes.take(arma, block.series), np.arange(last + 1)[:, None]
        x = operators.responses(models.parts, season, models.estimated, block.count)
        explained = operators.resized(((operators.inverse_information(x) @ x) * x).sum(1).T, last + 1)
        variance = (lag > 0) * np.maximum(1 - explained, 0) / (block.pairs(last) + lag)
        return {"acf": block.autocorrelations(last), "std_error": np.sqrt(variance), "reason": models.reason}

    return batch.result(batch.map(work, copies=8), {"lag": np.arange(last + 1)})


def score_test(fit: FitLike, extra: int = 2) -> TestResult:
    """Godfrey's (1979) test against more AR terms, or as many more MA terms, without fitting them.

    Parameters
    ----------
    fit
        A fit of ARIMA models, with its history.
    extra
        How many further terms.

    Returns
    -------
    TestResult
        A small `p_value` means that the model needs them.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> analysis.score_test(fit).p_value.round(2)
    array([0.04])
    """
    record = record_of(fit).with_arimas.preferring(Capability.ARIMA)
    batch = read(record, {})
    found = score_statistics(batch, record.fitted, whole_number("extra", extra, 1, limits.MAX_ORDER))
    return as_test_result(batch, found, "Score", "The model needs no further AR or MA terms.")


def score_statistics(batch: Batch, fitted: Fitted, extra: int) -> BatchResults:
    arma, season = arma_coefficients(fitted)

    def work(block: Block) -> Arrays:
        models, shocks = lanes.take(arma, block.series), np.nan_to_num(block.values)
        slopes = operators.sensitivities(models.parts, season, shocks)
        present = [slope * used for slope, used in zip(slopes, models.estimated, strict=True)]
        past, time = (
            operators.over(shocks, operators.monic(-models.parts[0])),
            np.arange(len(shocks))[:, None],
        )
        beyond = np.where(time >= models.p, np.take_along_axis(past, np.clip(time - models.p, 0, time), 0), 0)
        solved = least_squares.solve(block.values, present + [lagged(beyond, j + 1, 0) for j in range(extra)])
        statistic = block.count * (1 - solved.squares[-1] / solved.squares[len(present)])
        degrees = solved.used[len(present) :].sum(0)
        p_value = chdtrc(degrees, np.maximum(statistic, 0))
        return {
            "statistic": statistic,
            "p_value": p_value,
            "n": block.count,
            "degrees": degrees,
            "reason": models.reason,
        }

    return batch.map(work, arma.estimated.sum(0) + extra + 2, copies=8)


def arma_coefficients(fitted: Fitted) -> tuple[ArmaCoefficients, int]:
    """The coefficients of the leading ARIMA models, and their season."""
    groups = [(group, family_of(group)) for group in fitted.leaders if group.has(Capability.ARIMA)]
    largest_orders = np.max([(0, 0, 0, 0), *(family.slots for _, family in groups)], 0)
    parts, estimated = ([np.zeros((size, len(fitted))) for size in largest_orders] for _ in range(2))
    p = np.full(len(fitted), -1)
    for group, family in groups:
        p[group.series] = group.settings[0]
        for whole, values in ((parts, group.state.arma), (estimated, family.estimated(group.settings))):
            for target, part in zip(whole, family.parts(values), strict=True):
                target[: len(part), group.series] = part
    return ArmaCoefficients(parts, np.concatenate(estimated) > 0, p), max(
        [1, *(family.season for _, family in groups)]
    )
