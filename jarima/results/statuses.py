"""The statuses of a fit: how many series have each, the warnings, and the one that only the future tells."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jarima.errors import SeriesWarning
from jarima.families import extrapolation
from jarima.fitting.record import FitRecord
from jarima.protocol import status
from jarima.protocol.fitted import Unmerged
from jarima.protocol.state import StateRecord
from jarima.protocol.status import Status
from jarima.results import tables


def counted(record: FitRecord) -> dict[str, int]:
    """The commonest first. A system counts once."""
    if not record.model.joint:
        return tables.statuses(record.fitted, record.layout)
    found = tables.by_system(record.fitted, record.layout)
    return tables.counted(found.codes, found.statuses)


def warn(counts: Mapping[str, int]) -> None:
    total, others = sum(counts.values()), {word: count for word, count in counts.items() if word != "ok"}
    if trouble := sum(others.values()):
        text = f"{trouble:,} of {total:,} series are not ok: {listed(others)}. The summary says why."
        warnings.warn(text, SeriesWarning, stacklevel=4)


def listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in counts.items())


def _out_of_range(record: FitRecord, future: np.ndarray) -> np.ndarray:
    """(series,) whether every member that bounds its effects has to do so at some step."""
    numbers = np.flatnonzero([kind == "number" for kind in record.layout.exog_kinds])
    has_range, is_within = np.zeros((2, len(future)), bool)
    if not len(numbers):
        return has_range
    ends = np.stack([np.fmin.reduce(future, 1).T, np.fmax.reduce(future, 1).T])[:, numbers]
    for group in record.fitted.blocks:
        if isinstance(group.state, StateRecord) and (past_range := group.state.input_range):
            low, high = (np.asarray(end)[numbers] for end in past_range)
            away = extrapolation.distance(ends[..., group.series], low, high).max((0, 1))
            has_range[group.series] = True
            is_within[group.series[away <= extrapolation.EXTRAPOLATED_WIDTHS]] = True
    return has_range & ~is_within


def warn_out_of_range(record: FitRecord, future: np.ndarray) -> None:
    if len(series := np.flatnonzero(_out_of_range(record, future))):
        text = (
            f"{len(series):,} of {len(future):,} series are out_of_range, the first being "
            f"{record.layout.name(series[0])!r}. {status.SENTENCES[Status.OUT_OF_RANGE]}"
        )
        warnings.warn(text, SeriesWarning, stacklevel=5)


def with_out_of_range(record: FitRecord, future: np.ndarray) -> FitRecord:
    """With the status, for the tables that go with a forecast. It is not for saving."""
    if not (flags := status.where(_out_of_range(record, future), Status.OUT_OF_RANGE)).any():
        return record
    groups = [group.replace(status=group.status | flags[group.series]) for group in record.fitted.groups]
    return replace(record, fitted=replace(record.fitted, groups=Unmerged(groups)))
