"""Where each series of a panel begins, and whether it has gaps or is constant."""

from typing import NamedTuple, cast

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.data.panel import Panel, offsets_of, ranges
from jarima.engine import resident, workers
from jarima.engine.resident import Resident

VALUES_AT_ONCE = 2**21
PROBES = 4  # values of a series that are compared with its first, before all of them are


class Survey(NamedTuple):
    first: np.ndarray  # the step of the first observation; the length if there is none
    observed: np.ndarray
    constant: np.ndarray


def survey(panel: Panel, steps: int | None = None) -> Survey:
    """Of whole series, or of their last `steps`.

    After a long gap at the end, half as many steps before the last observation are still kept.
    """

    def surveyed(series: np.ndarray) -> Survey:
        offsets = panel.offsets[series[0] : series[-1] + 2]
        return _survey(panel.values[offsets[0] : offsets[-1]], offsets - offsets[0], steps)

    if resident.is_here(panel.values):
        return Survey(*_of_array(panel, steps)[:-1])
    if len(panel.values) <= VALUES_AT_ONCE:
        return _survey(np.asarray(panel.values), panel.offsets, steps)
    parts = np.array_split(np.arange(len(panel)), min(len(panel.values) // VALUES_AT_ONCE, len(panel)))
    return Survey(*map(np.concatenate, zip(*workers.in_parallel(surveyed, parts), strict=True)))


def lowest(panel: Panel, length: np.ndarray | None = None) -> np.ndarray:
    """Of each series, or of its last `length` values; NaN if none is observed. A device may look further."""
    length = panel.lengths if length is None else length
    if resident.is_here(panel.values):
        return _of_array(panel, int(length.max()))[-1]
    found, index = np.full(len(panel), np.nan), np.flatnonzero(length)
    if len(index):
        stops = panel.offsets[index + 1]
        edges = np.column_stack([stops - length[index], stops]).ravel()[:-1]
        found[index] = np.fmin.reduceat(panel.values[: stops[-1]], edges)[::2]
    return found


def _of_array(panel: Panel, steps: int | None) -> list[np.ndarray]:
    stored = cast(Resident, panel.values).stored
    return list(map(np.array, resident.applied(_survey_on_device, (len(panel), steps), stored)))


def _survey_on_device(count: int, steps: int | None, values: Array) -> tuple[Array, ...]:
    """As `_survey` for series of one length, and then the lowest values."""
    values = values.reshape(count, -1)
    length, time = values.shape[1], jnp.arange(values.shape[1])
    if steps is not None:
        last = jnp.where(jnp.isnan(values), -1, time).max(1, keepdims=True)
        values = jnp.where(time >= jnp.minimum(length - steps, last - steps // 2), values, jnp.nan)
    first, least = jnp.where(jnp.isnan(values), length, time).min(1), jnp.nanmin(values, 1)
    return first, (~jnp.isnan(values)).sum(1), least == jnp.nanmax(values, 1), least


def _survey(values: np.ndarray, offsets: np.ndarray, steps: int | None) -> Survey:
    """One pass finds the edges of the runs of gaps, and all else follows from those."""
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
    gaps_before_run, edges = offsets_of(edges[1::2] - edges[::2]), np.append(edges, 0)

    def located(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gaps before each row, and the nearest rows on either side that are no gaps."""
        passed = np.searchsorted(edges[:-1], rows, "right")
        is_gap, begin = passed % 2 == 1, edges[passed - 1]
        gaps = gaps_before_run[passed // 2] + is_gap * (rows - begin)
        return gaps, np.where(is_gap, begin - 1, rows), np.where(is_gap, edges[passed], rows)

    starts, stops = offsets[:-1], offsets[1:]
    gaps, last, _ = located(stops - 1)
    gaps += last < stops - 1
    if steps is not None:
        starts = np.maximum(np.minimum(stops - steps, last - steps // 2), starts)
    earlier_gaps, _, first = located(starts)
    first, observed = np.minimum(first, stops), stops - starts - (gaps - earlier_gaps)
    return Survey(first - offsets[:-1], observed, _constant(values, first, last, observed > 0))


def _constant(values: np.ndarray, first: np.ndarray, last: np.ndarray, is_filled: np.ndarray) -> np.ndarray:
    series, constant = np.flatnonzero(is_filled), np.zeros(len(first), bool)
    for probe in range(PROBES):
        other = values[last[series] - (last - first)[series] * probe // PROBES]
        series = series[(other == values[first[series]]) | np.isnan(other)]
    if len(series):
        lengths = (last - first + 1)[series]
        own, starts = values[ranges(first[series], lengths)], offsets_of(lengths)[:-1]
        constant[series] = np.fmin.reduceat(own, starts) == np.fmax.reduceat(own, starts)
    return constant
