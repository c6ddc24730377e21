"""Long tables about those series of a fit that have a model of some kind."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jarima.data.tables.layout import Labels, Layout
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.record import FitRecord
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members


class TablePart(NamedTuple):
    series: np.ndarray
    columns: Mapping[str, Any]
    steps: np.ndarray | None = None


def fitted_groups(record: FitRecord, *capabilities: Capability) -> list[Members]:
    """Each series' heaviest member with any of these capabilities. One warning counts the other series."""
    groups, count = record.fitted.leaders_with(*capabilities), len(record.fitted)
    needed = ", or ".join(capability.value for capability in capabilities)
    if not groups:
        raise InputError(f"This needs {needed}, and no series of the fit has one.")
    if others := count - sum(map(len, groups)):
        text = f"{others:,} of {count:,} series are left out, since this needs {needed}."
        warnings.warn(text, SeriesWarning, stacklevel=3)
    return groups


def long_table(layout: Layout, parts: list[TablePart]) -> Any:
    """The parts as one table, in the order of the series."""
    series = np.concatenate([part.series for part in parts])
    order, columns = np.argsort(series, kind="stable"), {}
    for name in parts[0].columns:
        columns[name] = _concatenate([part.columns[name] for part in parts], order)
    steps = None if parts[0].steps is None else _concatenate([part.steps for part in parts], order)
    return layout.table(series[order], columns, steps)


def _concatenate(pieces: list[Any], order: np.ndarray) -> Any:
    if not isinstance(pieces[0], Labels):
        return np.concatenate(pieces)[order]
    names = list(dict.fromkeys(name for piece in pieces for name in piece.names))
    codes = [np.array([names.index(name) for name in piece.names])[piece.codes] for piece in pieces]
    return Labels(np.concatenate(codes)[order], names)
