"""The values that a fit's ARIMA models expect in the gaps of their series (Box et al., section 13.3)."""

from dataclasses import replace
from typing import Any

import numpy as np

from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Reason, report
from jarima.core.outliers import KINDS
from jarima.data.panel import Panel, ranges
from jarima.distributions import transform
from jarima.families.arima import smoothing
from jarima.fitting.cleaning import Cleaning
from jarima.fitting.record import FitRecord
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.series import Series


def table(fit: FitRecord) -> Any:
    """The table of `Fit.interpolate`."""
    parts = fits.opened_with_arimas(fit)
    # The smoother also runs through the rows that came in updates.
    panel, fitted = parts.panel, replace(parts.fitted, estimated=parts.panel.lengths)
    values = fit.history.original().values.copy()
    errors, shifts = np.where(np.isnan(values), np.nan, 0), _shifts_taken_out(panel, fit.history.cleaning)
    given = sum(kind in ("number", "category") for kind in parts.layout.exog_kinds)
    wanted = np.isnan(values) & ~_lacks_regressors(panel, given)

    def fill(members: Members, series: Series) -> None:
        first = fitted.first[members.series] + panel.offsets[members.series]
        family: Any = members.family
        members, series, skipped = family.as_arima(members, series)
        first = first + skipped
        mean, sd = (part[:, 0] for part in smoothing.states(members, series))
        step, lane = np.nonzero(np.arange(len(mean))[:, None] < series.length)
        step, lane = (index[wanted[first[lane] + step]] for index in (step, lane))
        rows, spread = first[lane] + step, np.array([[-1], [0], [1]]) * sd[step, lane]
        low, values[rows], high = transform.backward(
            mean[step, lane] - shifts[rows] + spread,
            members.transform.power[lane],
            members.transform.ceiling[lane],
        )
        errors[rows] = (high - low) / 2

    has_gaps, reasons = fitted.observed < panel.lengths - fitted.first, np.zeros(len(fitted), int)
    groups = [group.take(has_gaps[group.series]) for group in fitted.leaders_with(Capability.INTERPOLATION)]
    fits.map_blocks(parts._replace(fitted=fitted), fill, groups)
    reasons[has_gaps] = Reason.NOT_ARIMA
    for group in groups:
        reasons[group.series] = Reason.OK
    report(reasons)
    owners = np.repeat(np.arange(len(panel)), panel.lengths)
    return parts.layout.table(owners, {"y": values, "std_error": errors}, ranges(0, panel.lengths))


def _shifts_taken_out(panel: Panel, cleaning: Cleaning | None) -> np.ndarray:
    """What was added to each row of the past, to bring it to the level after a shift."""
    if cleaning is None:
        return np.zeros(len(panel.values))
    found = cleaning.outliers.take(cleaning.outliers.kind == KINDS.index("LS"))
    rows = ranges(panel.offsets[found.series], found.step)
    return np.bincount(rows, np.repeat(found.effect, found.step), len(panel.values))


def _lacks_regressors(panel: Panel, count: int) -> np.ndarray:
    """A regressor that is missing in a gap is held as zero. If it is never zero elsewhere, that shows it."""
    owners, zero = np.repeat(np.arange(len(panel)), panel.lengths), panel.exog[:, :count] == 0
    usual = np.zeros((len(panel), count), bool)
    rows, column = np.nonzero(zero & ~np.isnan(panel.values)[:, None])
    usual[owners[rows], column] = True
    return (zero & ~usual[owners]).any(1)
