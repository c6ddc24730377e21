"""Fourier terms for long and multiple seasons: how many, by AICc, and their coefficients.

They are estimated once for a series, by least squares after prewhitening, and every candidate takes them
as known. Estimating a hundred of them again inside each likelihood would cost more than all the rest.
"""

import numpy as np

from jarima.engine import lanes, resident
from jarima.families.arima.correlations import durbin_levinson
from jarima.families.arima.differencing_tests import centred, standardised
from jarima.families.arima.model import most_harmonics
from jarima.families.arima.shape import ArimaShape, Orders
from jarima.protocol.series import Series

MOST_HARMONICS = 72
FEWEST_CYCLES = 1.9  # with fewer, a random walk usually passes for a cycle
WHITENING_ORDER = 4
DESIGN_NUMBERS = 2**21  # held at once


def room(series: Series, arima_season: int) -> tuple[tuple[float, int], ...]:
    """(period, most harmonics); empty if the seasonal ARIMA covers the only season that can be seen."""
    periods = [
        p for p in (series.season, *series.longer_seasons) if 2 <= p <= len(series.values) / FEWEST_CYCLES
    ]
    if not periods or periods[-1] <= arima_season:
        return ()
    return tuple((float(period), min(int(period // 2), MOST_HARMONICS)) for period in periods[:2])


def estimated(shape: ArimaShape, series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients (waves, lanes), zero where not chosen, and the numbers of harmonics (2, lanes)."""
    if not shape.fourier:
        return series.known, np.zeros((2, len(series)), int)
    series = resident.fetched(series)
    parts = -(-series.values.size * (shape.waves + series.exog.shape[1]) // DESIGN_NUMBERS)
    chunks = np.array_split(np.arange(len(series)), min(parts, len(series)))
    return lanes.concatenate([_estimated(shape, lanes.take(series, chunk).transformed()) for chunk in chunks])


def _estimated(shape: ArimaShape, series: Series) -> tuple[np.ndarray, np.ndarray]:
    steps, seen, rooms = len(series.values), series.observed.T, [most for _, most in shape.fourier]
    time = np.arange(1.0, steps + 1)
    exog = centred(np.where(series.observed[:, None], series.exog - series.exog[0], np.nan))[0]
    exog = (exog / np.maximum(abs(exog).max(0), 1e-300)).transpose(2, 0, 1)
    shared = np.column_stack([np.ones(steps), time / steps, *shape.wave_values(np, time)])
    y = np.nan_to_num(standardised(series.values)).T[:, :, None]
    design = np.concatenate([exog, np.broadcast_to(shared, (len(series), *shared.shape)), y], 2)
    others = exog.shape[2] + 2

    def used(harmonics: np.ndarray) -> np.ndarray:
        waves = shape.wanted_waves(
            Orders(p=series.length, first_harmonics=harmonics[0], second_harmonics=harmonics[1])
        )
        return np.concatenate([np.ones((len(series), others), bool), waves.T], 1)

    allowed = np.zeros((2, len(series)), int)
    allowed[: len(rooms)] = [
        np.minimum(most, most_harmonics(series, period)) * (series.length >= FEWEST_CYCLES * period)
        for period, most in shape.fourier
    ]
    if shape.fourier[0][0] == shape.season:
        allowed[0] *= allowed[1] > 0  # alone, the short season is left to the ARIMA part
    # The noise is first judged without Fourier terms. Together they would fit most of a random walk, which
    # would then look like a cycle beside the small residuals.
    chosen, products = np.zeros_like(allowed), _products(design, seen)
    for _ in range(2):
        residuals = (y - design[:, :, :-1] @ _solved(products, used(chosen))[:, :, None])[:, :, 0] * seen
        products, count = _whitened_products(design, seen, residuals)
        aicc = _nested_aicc(products, used(allowed), count)[:, others - 1 :: 2]
        for j, first in enumerate(np.cumsum([0, *rooms[:-1]])):
            chosen[j] = np.minimum(aicc[:, first : first + rooms[j] + 1].argmin(1), allowed[j])
    waves = _solved(products, used(chosen))[:, others:].T
    return waves * np.fmax.reduce(abs(series.values)), chosen


def _nested_aicc(products: np.ndarray, used: np.ndarray, count: np.ndarray) -> np.ndarray:
    """With the columns up to each one. The Cholesky factor's last row holds what each column adds."""
    factor = np.linalg.cholesky(_restricted(products, np.column_stack([used, np.ones(len(used), bool)])))
    squares = np.cumsum(factor[:, -1, ::-1] ** 2, 1)[:, ::-1][:, 1:]
    k = np.cumsum(used, 1) + WHITENING_ORDER + 1
    return count * np.log(squares) + 2 * k * count / np.maximum(count - k - 1, 1e-9)


def _products(design: np.ndarray, rows: np.ndarray) -> np.ndarray:
    kept = design * rows[:, :, None]
    return kept.mT @ kept


def _whitened_products(
    design: np.ndarray, seen: np.ndarray, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """After the residuals' autoregression, over the rows with all lags observed; and their number."""
    order, steps = WHITENING_ORDER, seen.shape[1]
    covariances = np.array([(residuals[:, j:] * residuals[:, : steps - j]).sum(1) for j in range(order + 1)])
    covariances[0] += 1e-20
    ar = durbin_levinson(covariances / covariances[0], 0.999).ar
    whitened, rows = design[:, order:].copy(), seen[:, order:].copy()
    for j in range(1, order + 1):
        whitened -= ar[j - 1, :, None, None] * design[:, order - j : -j]
        rows &= seen[:, order - j : -j]
    return _products(whitened, rows), rows.sum(1, keepdims=True)


def _restricted(products: np.ndarray, used: np.ndarray) -> np.ndarray:
    """With the other columns cut loose, and a ridge just large enough for collinear ones."""
    diagonal = np.diagonal(products, axis1=1, axis2=2)
    ridge = np.where(used, 1e-11 * diagonal + 1e-40, 1)
    return products * used[:, None] * used[:, :, None] + ridge[:, None] * np.eye(used.shape[1])


def _solved(products: np.ndarray, used: np.ndarray) -> np.ndarray:
    target = (products[:, :-1, -1] * used)[:, :, None]
    return np.linalg.solve(_restricted(products[:, :-1, :-1], used), target)[:, :, 0] * used
