"""How many series of a fit have each status, and the one warning about them."""

import warnings
from collections.abc import Mapping

from jarima.errors import SeriesWarning
from jarima.fitting.record import FitRecord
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
