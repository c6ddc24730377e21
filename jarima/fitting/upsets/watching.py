"""Upsets that arrive in an update. Only a series whose new values surprise its members is searched."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel
from jarima.fitting import extending
from jarima.fitting.upsets.outcomes import is_recent
from jarima.fitting.upsets.search import upsets_of
from jarima.fitting.upsets.tuning import UPSETS
from jarima.protocol import status
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status


def extended(fitted: Fitted, new: Panel) -> tuple[Fitted, np.ndarray]:
    """As `extending.extended`, with each series' largest one-step error, as a mean over its members."""
    parts = []

    @np.errstate(all="ignore")
    def observe(members: Members, series: Series, steps: Steps) -> None:
        errors = abs(members.transform.forward(np.where(series.values > 0, series.values, 0)) - steps.mean)
        errors = np.where(members.transform.is_identity, abs(series.values - steps.mean), errors) / steps.sd
        factor = np.where(series.values == 0, UPSETS.zero_error_factor, 1)
        errors = np.where(series.observed, errors * factor, 0)
        parts.append((members.series, members.weight * np.nan_to_num(errors, posinf=1e9).max(0)))

    after = extending.extended(fitted, new, observe)
    return after, sum((np.bincount(*part, len(new)) for part in parts), np.zeros(len(new)))


def newly_upset(fitted: Fitted, surprise: np.ndarray, history: Callable[[np.ndarray], Panel]) -> np.ndarray:
    """(series,) which have an upset that their fit did not allow for. `history` gives some series' whole."""
    found = np.zeros(len(fitted), bool)
    if len(series := np.flatnonzero(surprise > UPSETS.search_threshold)):
        upsets, known = upsets_of(panel := history(series)), fitted.estimated[series]
        found[series] = (
            is_recent(upsets, panel) | (upsets.change >= known) | (upsets.patches.stop > known).any(0)
        )
    return found


def with_surprises_told(fitted: Fitted, surprise: np.ndarray) -> Fitted:
    if not (flags := status.where(surprise > UPSETS.status_threshold, Status.SURPRISED)).any():
        return fitted
    return replace(fitted, groups=[g.replace(status=g.status | flags[g.series]) for g in fitted.groups])


def has_same_upsets(old: Panel, new: Panel) -> np.ndarray:
    """(series,) for a panel and its correction."""
    one, other = upsets_of(old), upsets_of(new)
    is_alike = (one.patches.start == other.patches.start) & (one.patches.stop == other.patches.stop)
    return is_alike.all(0) & (one.begin == other.begin) & (one.change == other.change)
