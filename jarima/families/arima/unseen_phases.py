"""How much of a cycle has been observed, which limits the waves that can be estimated."""

import numpy as np

from jarima.engine.arrays import namespace, running_maximum
from jarima.protocol.series import Series


def widest_gap(series: Series, period: float) -> np.ndarray:
    """(lanes,) the longest distance, around the cycle, from one observed phase to the next."""
    if not series.gaps:
        return np.maximum(period - series.length + 1, 1)
    phase = np.arange(len(series.values)) % period
    order = np.argsort(phase, kind="stable")
    # The first step is observed, so every lane has the phase zero.
    latest = running_maximum(phase[order, None] * series.observed[order])
    xp = namespace(latest)
    return xp.maximum(xp.diff(latest, axis=0, append=period).max(0), 1)


def most_harmonics(series: Series, period: float) -> np.ndarray:
    """(lanes,). Half of a shorter wave would fit in a gap, where nothing would hold it down."""
    return (period / (2 * widest_gap(series, period)) + 1e-9).astype(int)
