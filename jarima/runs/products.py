"""What a job makes of one batch, and how the tallies of many batches become one."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from jarima.errors import SeriesWarning
from jarima.fitting.record import FitRecord

EXAMPLES = 3


class Tally(NamedTuple):
    """All that a batch reports to the driver, in types that JSON holds."""

    counts: Mapping[str, int] = {}
    statuses: Mapping[str, int] = {}
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    examples: Mapping[str, Sequence[str]] = {}  # the first ids behind some of the counts
    details: Mapping[str, Any] = {}  # for the job's own `finish`


class Product(NamedTuple):
    tables: dict[str, Any]
    tally: Tally
    record: FitRecord | None = None  # the models as they now are
    unchanged: pl.DataFrame | None = None  # the index's row for a saved part that already holds them


def summed(counts: Iterable[Mapping[str, int]]) -> Counter[str]:
    """The largest first."""
    return Counter(dict(sum(map(Counter, counts), Counter[str]()).most_common()))


def told(tallies: Sequence[Tally]) -> list[str]:
    """Warn of each kind of the batches' doubts once, and return one of each kind of their other notes."""
    for text in _first_of_each_kind(tally.warnings for tally in tallies):
        warnings.warn(text, SeriesWarning, stacklevel=3)
    notes = ([text for text in tally.notes if text not in tally.warnings] for tally in tallies)
    everywhere = set.intersection(*(set(tally.notes) for tally in tallies))
    return [
        text if text in everywhere else f"In one partition: {text}" for text in _first_of_each_kind(notes)
    ]


def _first_of_each_kind(batches: Iterable[Sequence[str]]) -> list[str]:
    """Texts that differ only in numbers and names are of one kind, which the first batch with any tells."""
    found: dict[str, int] = {}
    texts = [
        text
        for position, own in enumerate(batches)
        for text in own
        if found.setdefault(re.sub(r"'[^']*'|[\d,]", "", text), position) == position
    ]
    return list(dict.fromkeys(texts))
