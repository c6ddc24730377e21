"""Sorting series into blocks that share a compiled shape and fit in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import buckets, chunks, workers
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.series import Series, padded, padded_systems


def blocks(
    steps: np.ndarray, kind: np.ndarray | int, regressors: int, lanes_each: int = 1
) -> Iterator[tuple[np.ndarray, int]]:
    """Positions with the same `steps` and the same `kind` (0 to 3), and those steps."""
    key, numbers = 4 * steps + kind, chunks.BLOCK_NUMBERS * chunks.block_scale()
    for value in np.unique(key[np.diff(key, prepend=-1) != 0])[::-1]:
        size = int(value // 4)
        largest = numbers // (max(size, 64) * (1 + regressors) * lanes_each)
        for block in workers.split(np.flatnonzero(key == value), largest, lanes_each):
            yield block, size


def fitted_blocks(
    fit: Callable[[np.ndarray, int], list[Members]],
    work: Iterator[tuple[np.ndarray, int]],
    report: Callable[[int], None],
) -> list[Members]:
    """The members of all `blocks`, fitted on every core. `report` is told how many positions are left."""
    jobs, groups = list(work), []
    report(left := sum(len(block) for block, _ in jobs))
    for (block, _), found in zip(jobs, workers.in_parallel(lambda job: fit(*job), jobs), strict=True):
        groups += found
        report(left := left - len(block))
    return groups


def member_blocks(fitted: Fitted, groups: Sequence[Members], regressors: int) -> list[tuple[Members, int]]:
    """Members with the same family and length bucket, and that length."""
    spans = fitted.estimated - fitted.first
    return [
        (group.take(block), size)
        for group in groups
        for block, size in blocks(buckets.bucket(spans[group.series] - group.stretch.skipped), 0, regressors)
    ]


def fitted_series(members: Members, fitted: Fitted, panel: Panel, steps: int) -> Series:
    """A lane for each member, with the values that it was estimated from."""
    starts = fitted.first[members.series] + members.stretch.skipped
    series = stretch_of(members, panel, starts, fitted.estimated[members.series], steps)
    if members.stretch.patches.any.any():
        factors = members.stretch.patches.factors(steps)
        series = replace(series, values=series.values * factors, gaps=series.gaps or np.isnan(factors).any())
    return replace(series, values=members.stretch.applied(series.values))


def series_of(members: Members, panel: Panel, starts: np.ndarray, stops: np.ndarray, steps: int) -> Series:
    """A lane for each member, with its transform. `starts` and `stops` are by series."""
    return stretch_of(members, panel, starts[members.series], stops[members.series], steps)


def stretch_of(members: Members, panel: Panel, starts: np.ndarray, stops: np.ndarray, steps: int) -> Series:
    """As `series_of`, where `starts` and `stops` are by member."""
    series = (padded_systems if members.joint else padded)(
        panel, members.series, starts, stops - starts, steps
    )
    return replace(series, power=members.transform.power, known=members.known)
