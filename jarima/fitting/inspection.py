"""What is computed from the history only when it is asked for: fitted values and standard errors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from jarima.data.panel import Panel, ranges
from jarima.engine import buckets, lanes, workers
from jarima.fitting.blocks import fitted_series, member_blocks, series_of, stretch_of
from jarima.fitting.extending import extend
from jarima.protocol.estimation import kernel, standard_errors
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series
from jarima.protocol.state import State
from jarima.protocol.status import Status

OVERLAP = 8  # Stretches share one part in so many, since the start of each has no predictions.


def replayed(fitted: Fitted, panel: Panel, *columns: Callable[[Members, Series, Steps], Any]) -> np.ndarray:
    """(columns, rows of the panel) from the leading models' one-step predictions, updates included."""
    result, lengths = np.full((len(columns), len(panel.values)), np.nan), panel.lengths

    def write(members: Members, starts: np.ndarray, series: Series, steps: Steps, count: np.ndarray) -> None:
        live = np.arange(len(steps.mean)) < count[:, None]
        rows = ranges(panel.offsets[members.series] + starts, count)
        for values, column in zip(result, columns, strict=True):
            new = column(members, series, steps).T[live]
            values[rows] = np.where(np.isnan(values[rows]), new, values[rows])

    @np.errstate(all="ignore")
    def replay(job: tuple[Members, int]) -> None:
        members, steps = job
        index, start = members.series, fitted.first[members.series] + members.stretch.skipped
        state, predictions = _filtered(members, fitted_series(members, fitted, panel, steps))
        series = stretch_of(members, panel, start, fitted.estimated[index], steps)
        write(members, start, series, _at_own_level(members, predictions), series.length)
        if later := (lengths - fitted.estimated)[index].max():
            series = series_of(members, panel, fitted.estimated, lengths, int(buckets.bucket(later)))
            predictions = extend(members.replace(state=state), series)[1]
            write(members, fitted.estimated[index], series, predictions, series.length)
        # Rows older than a member's history get the same model, fitted to the stretches before it.
        while len(older := np.flatnonzero(start > fitted.first[members.series])):
            members, stop = members.take(older), start[older] + steps // OVERLAP
            stop = np.minimum(stop, fitted.estimated[members.series])
            start = np.maximum(stop - steps, fitted.first[members.series])
            series = _from_first_observation(members, panel, start, stop, steps)
            write(members, stop - series.length, series, _filtered(members, series)[1], series.length)

    groups = [part for group in fitted.leaders for part in _revised_apart(group)]
    list(workers.in_parallel(replay, member_blocks(fitted, groups, panel.exog.shape[1])))
    return result


def _at_own_level(members: Members, steps: Steps) -> Steps:
    """The steps before a level shift were fitted at the later level, and their predictions are taken back."""
    if not members.stretch.patches.any.any():
        return steps
    shifts = (own := members.stretch.patches)._replace(stop=own.stop * own.is_shift)
    factors = shifts.factors(len(steps.mean))
    scale = factors ** -np.nan_to_num(members.transform.power, nan=1.0)
    shift = np.where(members.transform.power == 0, np.log(factors), 0)
    return Steps(steps.mean * scale - shift, steps.sd * scale)


def left_out(fitted: Fitted, panel: Panel) -> np.ndarray:
    """The rows of the panel that the leading models took for upsets, and were not fitted to."""
    rows = [np.zeros(0, int)]
    for group in fitted.leaders:
        (start, stop, _), origin = group.stretch.patches, panel.offsets[group.series]
        origin, is_odd = (
            origin + fitted.first[group.series] + group.stretch.skipped,
            ~group.stretch.patches.is_shift,
        )
        rows.append(ranges((origin + start)[is_odd], (stop - start)[is_odd]))
    return np.concatenate(rows)


def _revised_apart(group: Members) -> list[Members]:
    is_revised = group.status & Status.REVISED > 0
    return [group.take(is_revised), group.take(~is_revised)] if is_revised.any() else [group]


def _filtered(members: Members, series: Series) -> tuple[State, Steps]:
    """Revised members keep their coefficients, which their data would no longer give."""
    family = (members.family.with_gaps() if series.gaps else members.family).replaying()
    data = family.prepare(series.transformed(), members.settings).data
    if (members.status & Status.REVISED).any():
        return lanes.run(kernel(family, "refilter", len(series.values)), members.state, members.free, data)
    filtered = lanes.run(kernel(family, "filter", len(series.values)), members.free, data)
    return filtered.state, filtered.steps


def _from_first_observation(
    members: Members, panel: Panel, start: np.ndarray, stop: np.ndarray, steps: int
) -> Series:
    """Values that the members' transform cannot take are gaps."""

    def usable(first: np.ndarray) -> Series:
        series = stretch_of(members, panel, first, stop, steps)
        refused = (series.values <= 0) & ~members.transform.is_identity
        return replace(
            series, values=np.where(refused, np.nan, series.values), gaps=series.gaps or refused.any()
        )

    return usable(start + usable(start).observed.argmax(0))


def one_step(fitted: Fitted, panel: Panel) -> Any:
    """`Steps` for every row: the median in the data's units, and the spread on the transformed scale."""

    def median(members: Members, _: Series, steps: Any) -> np.ndarray:
        return members.transform.backward(steps.mean)

    mean, sd = replayed(fitted, panel, median, lambda members, series, steps: steps.sd)
    if panel.exog_names:
        mean[np.isnan(panel.values)] = np.nan  # the regressors of a gap may be missing too
    return Steps._make((mean, sd))


def with_errors(fitted: Fitted, panel: Panel, wanted: np.ndarray) -> list[Members]:
    """The groups, with `errors` filled in for the leaders of the wanted series."""

    def compute(job: tuple[Members, int]) -> Members:
        members, steps = job
        with np.errstate(all="ignore"):
            series = fitted_series(members, fitted, panel, steps)
            return members.replace(terms=members.terms._replace(errors=standard_errors(members, series)))

    groups = []
    for group, leads in zip(fitted.groups, fitted.leading_masks, strict=True):
        chosen, errors = np.flatnonzero(leads & wanted[group.series]), group.terms.errors.copy()
        for part in workers.in_parallel(
            compute, member_blocks(fitted, [group.take(chosen)], panel.exog.shape[1])
        ):
            errors[:, chosen[np.searchsorted(group.series[chosen], part.series)]] = part.terms.errors
        groups.append(group.replace(terms=group.terms._replace(errors=errors)))
    return groups
