"""The bounded sample of a batch from which a model learns what all its series share.

Each series has a key that looks random but follows from its values, and the sample is the series with the
lowest keys. So it depends on no order, and the sample of a table is the sample of its partitions' samples.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel, stacked
from jarima.engine import workers
from jarima.fitting.survey import survey

MOST_SERIES, FEWEST_SERIES = 4096, 16
MOST_ROWS = 2**21  # or fewer, with many regressors
LONGEST = 2**16  # steps of a series
PROBES = 16  # values whose places count in a key
AT_ONCE = 2**20  # values


class Sample(NamedTuple):
    keys: np.ndarray  # ascending
    panel: Panel  # whose series each begin with an observation

    @staticmethod
    def of(panel: Panel) -> "Sample":
        panel = replace(panel, values=np.asarray(panel.values))
        first, count, _ = survey(panel, LONGEST)
        series = np.flatnonzero(count)
        blocks = np.array_split(series, min(len(panel.values) // AT_ONCE + 1, max(len(series), 1)))
        keys = np.concatenate(
            list(workers.in_parallel(lambda block: _keys(panel, block, first[block]), blocks))
        )
        chosen = _lowest(keys, (panel.lengths - first)[series], panel.exog.shape[1])
        series = series[chosen]
        return Sample(keys[chosen], panel.windows(series, first[series], panel.lengths[series]))

    @staticmethod
    def joined(samples: Sequence["Sample"]) -> "Sample":
        keys, panel = (
            np.concatenate([each.keys for each in samples]),
            stacked([each.panel for each in samples]),
        )
        chosen = _lowest(keys, panel.lengths, panel.exog.shape[1])
        return Sample(keys[chosen], panel.take(chosen))


def _lowest(keys: np.ndarray, lengths: np.ndarray, regressors: int) -> np.ndarray:
    """Of series with one key only the first is taken, or their copies could fill the sample."""
    order = np.unique(keys, return_index=True)[1][:MOST_SERIES]
    rows = np.cumsum(lengths[order]) * (1 + regressors / 8)
    return order[: max(np.searchsorted(rows, MOST_ROWS, "right"), FEWEST_SERIES)]


@np.errstate(all="ignore")
def _keys(panel: Panel, series: np.ndarray, first: np.ndarray) -> np.ndarray:
    """From the length and two numbers that do not depend on the units."""
    if not len(series):
        return np.zeros(0, np.uint64)
    own = panel.windows(series, first, panel.lengths[series])
    starts, values = own.offsets[:-1], np.nan_to_num(own.values)
    values /= np.repeat(np.maximum.reduceat(abs(values), starts) + np.finfo(float).tiny, own.lengths)
    probes = values[starts[:, None] + own.lengths[:, None] * np.arange(PROBES) // PROBES]
    keys = own.lengths.astype(np.uint64)
    for number in (np.add.reduceat(values, starts), (probes * np.sqrt(np.arange(2.0, PROBES + 2))).sum(1)):
        keys = _mixed(keys + number.astype(np.float32).view(np.uint32))
    return keys


def _mixed(keys: np.ndarray) -> np.ndarray:
    """The mixing step of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys ^ (keys >> np.uint64(31))
