"""What the analyses need of a fit. They describe each series' leading model, as its summary does."""

import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jarima.data.panel import Panel
from jarima.data.tables.layout import Labels, Layout
from jarima.engine import workers
from jarima.errors import InputError, SeriesWarning
from jarima.families.arima.family import family_of
from jarima.fitting import inspection
from jarima.fitting.blocks import fitted_series, member_blocks
from jarima.fitting.record import FitLike, FitRecord, record_of
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series

Result = TypeVar("Result")


class FitWithHistory(NamedTuple):
    layout: Layout
    fitted: Fitted
    panel: Panel


def opened(fit: FitLike, *preferred: Capability) -> FitWithHistory:
    """The fit's layout, members and history. A fit without its history is refused.

    With `preferred`, a series is described by its heaviest member that has one of those capabilities.
    """
    record = record_of(fit)
    if not record.history.kept.all():
        raise InputError("This needs the history, and the model was saved without it. Fit it again.")
    fitted = record.fitted.preferring(*preferred) if preferred else record.fitted
    return FitWithHistory(record.layout, fitted, record.history.panel())


def opened_with_arimas(fit: FitLike) -> FitWithHistory:
    """As `opened`, for an analysis that needs an ARIMA model of each series' whole history."""
    return opened(record_of(fit).with_arimas)


def map_blocks(
    parts: FitWithHistory, work: Callable[[Members, Series], Result], groups: list[Members] | None = None
) -> list[tuple[Members, Result]]:
    """Run `work` on blocks of leaders, with the stretch of the series that they were estimated from."""
    _, fitted, panel = parts

    def run(job: tuple[Members, int]) -> tuple[Members, Result]:
        members, steps = job
        with np.errstate(all="ignore"):
            return members, work(members, fitted_series(members, fitted, panel, steps))

    jobs = member_blocks(fitted, fitted.leaders if groups is None else groups, panel.exog.shape[1])
    return list(workers.in_parallel(run, jobs))


def standardised_errors(members: Members, series: Series, steps: Steps) -> np.ndarray:
    """One-step errors over their standard deviations, on the scale of the members' transform."""
    with np.errstate(all="ignore"):
        errors = (members.transform.forward(series.values) - steps.mean) / steps.sd
    return np.where(np.isfinite(errors), errors, np.nan)


def standardised_residuals(parts: FitWithHistory) -> np.ndarray:
    """The standardised one-step error of every row of the history, those from updates included."""
    return inspection.replayed(parts.fitted, parts.panel, standardised_errors)[0]


def estimated_coefficients(parts: FitWithHistory) -> np.ndarray:
    """How many AR and MA coefficients each series has estimated, which a portmanteau test loses."""
    counts = np.zeros(len(parts.fitted), int)
    for group in parts.fitted.leaders:
        arma = [
            bool(re.fullmatch(r"s?(ar|ma)\d+", term)) for term in group.family.terms(parts.layout.exog_names)
        ]
        counts[group.series] = np.isfinite(group.terms.estimates[arma]).sum(0)
        if group.has(Capability.ARIMA):  # It may have fixed some of them.
            counts[group.series] = family_of(group).estimated(group.settings).sum(0)
    return counts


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
