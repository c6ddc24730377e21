"""One odd value in the last season, which a seasonal ARIMA would repeat in every season to come.

Earlier ones are contradicted by the seasons after them. The rule is strict, since it discards recent data.
"""

import numpy as np

from jarima.combine.arima.tuning import MIXTURE
from jarima.engine.arrays import lowest, namespace
from jarima.protocol.members import Stretch
from jarima.protocol.series import Series

FEWEST_SEASONS, MOST_SEASONS = 3, 6  # that are looked at


def found(series: Series, season: int) -> Stretch:
    """A surprise is a change over one season, less the usual change."""
    xp, lane = namespace(series.values), np.arange(len(series))
    stretch = Stretch.whole(len(series), xp)
    if season < 4:
        return stretch
    rows = series.length - 1 - np.arange(MOST_SEASONS * season)[:, None]
    recent = xp.where(rows >= 0, series.values[xp.maximum(rows, 0), lane], np.nan)
    changes = recent[:-season] - recent[season:]
    count = (~xp.isnan(changes)).sum(0)
    usual = xp.sort(changes, 0)[count // 2, lane]
    surprises = xp.nan_to_num(abs(changes - usual))
    age, largest = surprises.argmax(0), surprises.max(0)
    second = xp.where(np.arange(len(changes))[:, None] == age, 0, surprises).max(0)
    is_odd = (age < season) & (largest > MIXTURE.spike_factor * second) & (second > 0)
    is_odd &= count >= max((FEWEST_SEASONS - 1) * season, 16)
    replacement = xp.maximum(recent[age + season, lane] + usual, lowest(series.values))
    spike = xp.where(is_odd, rows[age, lane], -1).astype(np.int32)
    return stretch._replace(spike=spike, replacement=xp.where(is_odd, replacement, 0))
