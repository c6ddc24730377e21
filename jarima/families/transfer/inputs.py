"""The ARIMA model of an input itself, which forecasts it where its future is not given."""

from typing import NamedTuple

import numpy as np

from jarima.engine.minimise import Optimiser
from jarima.families.arima import differencing_tests
from jarima.families.arima.family import ArimaFamily, family_of
from jarima.families.arima.model import Arima
from jarima.families.arima.shape import Orders
from jarima.protocol.estimation import estimate
from jarima.protocol.members import lowest_of_each
from jarima.protocol.series import Series

CANDIDATES = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (3, 0)])  # (p, q)
LONGEST_SEASON = 52  # a longer one would make the input's state cost more than all the rest


class InputModel(NamedTuple):
    family: ArimaFamily
    settings: np.ndarray
    free: np.ndarray


def fit_input_model(model: Arima | None, series: Series, optimiser: Optimiser) -> InputModel:
    """Fit `model` to the input. Without a model, tests choose the differences and AICc the orders."""
    if model is not None:
        (best,) = model.fit(series, optimiser)
    else:
        season = series.season if series.season <= LONGEST_SEASON else 1
        family = ArimaFamily(3, 1, 1, 0, int(season > 1), int(season > 1), season, constant=True)
        values = differencing_tests.standardised(series.values)
        seasonal = 1 * (
            differencing_tests.seasonal_strength(values, season) > differencing_tests.STRONG_SEASON
        )
        d = differencing_tests.differences_needed(
            np.where(seasonal, differencing_tests.changes(values, season), values), 1
        )
        index = np.repeat(np.arange(len(series)), len(CANDIDATES))
        (p, q), d, seasonal = np.tile(CANDIDATES.T, len(series)), d[index], seasonal[index]
        orders = Orders(p, d, q, 0, seasonal, seasonal, d + seasonal == 0)
        candidates = estimate(family, series, index, orders.stacked(), optimiser).members
        best = candidates.take(lowest_of_each(candidates.series, candidates.statistics.criterion()))
    return InputModel(family_of(best), best.settings, best.free)
