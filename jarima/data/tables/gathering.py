"""A table's rows as a panel: the series in the order of their ids, with a gap for each absent row."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jarima.data.panel import Panel, offsets_of, ranges
from jarima.data.stretches import in_threads
from jarima.data.tables import zeros
from jarima.data.tables.layout import Layout
from jarima.data.tables.rows import Rows, blocks_of

_BLOCK_SCALE = 4  # Copying is so quick that usual blocks would keep the threads waiting for each other.


def gathered(
    rows: Rows, order: np.ndarray, steps: np.ndarray | None, layout: Layout, as_zeros: bool
) -> Panel:
    """Series i of the layout is `order[i]` of the rows, and `steps` are those of `Placed`.

    Each number of the panel is written once, which is most of what reading a regular table costs.
    """
    offsets, starts, counts = offsets_of(layout.lengths), rows.offsets[order], rows.counts[order]
    has_gaps = offsets[-1] > rows.values.size
    is_in_place = not has_gaps and (np.diff(order) > 0).all()
    values = rows.values if is_in_place else np.empty(offsets[-1])
    exog = np.empty((offsets[-1], len(rows.exog)))
    present = np.ones(offsets[-1] * (as_zeros and has_gaps), bool)
    pairs = [(values, rows.values)] * (not is_in_place) + list(zip(exog.T, rows.exog, strict=True))
    pairs = [(target, np.ascontiguousarray(column)) for target, column in pairs]
    unit = int(np.gcd.reduce(counts))

    def gather(block: tuple[slice, slice]) -> None:
        series, span = block
        take = _taking(starts[series], counts[series], unit)
        places: slice | np.ndarray = span
        if counts[series].sum() < span.stop - span.start:
            own = ranges(0, counts[series]) if steps is None else take(steps)
            places = offsets[series].repeat(counts[series]) + own
            values[span], exog[span] = np.nan, 0
            if present.size:
                present[span], present[places] = False, True
        for target, column in pairs:
            target[places] = take(column)

    list(in_threads(gather, blocks_of(offsets, _BLOCK_SCALE) if pairs else []))
    panel = layout.panel(values, offsets, exog)
    if present.size:
        zeros.fill(panel, present)
    return panel


def _taking(starts: np.ndarray, counts: np.ndarray, unit: int) -> Callable[[np.ndarray], np.ndarray]:
    """A function that takes these runs of a column, end to end.

    All runs are multiples of `unit` rows, which move together. Series of one length thus move whole.
    """
    if (np.diff(starts) == counts[:-1]).all():
        return lambda column: column[starts[0] : starts[-1] + counts[-1]]
    index = ranges(starts // unit, counts // unit)
    return lambda column: column.reshape(-1, unit).take(index, 0).reshape(-1)
