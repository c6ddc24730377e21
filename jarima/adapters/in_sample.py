"""One-step forecasts of the data that were fitted, as other libraries ask for them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from jarima.distributions.transform import Transform
from jarima.fitting import inspection
from jarima.fitting.record import FitLike, record_of


def quantiles(fit: FitLike, probabilities: Sequence[float]) -> np.ndarray:
    """(probabilities, series, steps) for a fit of an array, from its leading models with normal errors."""
    record = record_of(fit)
    with record.placement.active():
        steps = inspection.one_step(record.fitted, record.history.panel())
    median, sd = (part.reshape(len(record.layout), -1) for part in steps)
    transform = Transform._make(part[:, None] for part in record.fitted.leading_transform)
    centre = transform.forward(median)
    return np.array(
        [median if p == 0.5 else transform.backward(centre + ndtri(p) * sd) for p in probabilities]
    )
