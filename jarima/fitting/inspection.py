"""What is computed from the history only when it is asked for: fitted values and standard errors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jarima.data.panel import Panel, ranges
from jarima.engine import buckets, lanes, workers
from jarima.fitting.blocks import member_blocks, series_of
from jarima.fitting.updating import extend
from jarima.protocol.estimation import kernel, standard_errors
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series


def replayed(fitted: Fitted, panel: Panel, *columns: Callable[[Members, Series, Steps], Any]) -> np.ndarray:
    """(columns, rows of the panel) from the leading models' one-step predictions, updates included."""
    result, lengths = np.full((len(columns), len(panel.values)), np.nan), panel.lengths

    def write(members: Members, starts: np.ndarray, series: Series, steps: Steps) -> None:
        live = np.arange(len(steps.mean)) < series.length[:, None]
        rows = ranges((panel.offsets[:-1] + starts)[members.series], series.length)
        for values, column in zip(result, columns, strict=True):
            values[rows] = column(members, series, steps).T[live]

    @np.errstate(all="ignore")
    def replay(job: tuple[Members, int]) -> None:
        members, steps = job
        series = series_of(members, panel, fitted.first, fitted.estimated, steps)
        data = members.family.prepare(series.transformed(), members.settings).data
        filtered = lanes.run(kernel(members.family, "filter", steps), members.free, data)
        write(members, fitted.first, series, filtered.steps)
        if later := (lengths - fitted.estimated)[members.series].max():
            series = series_of(members, panel, fitted.estimated, lengths, int(buckets.bucket(later)))
            write(members, fitted.estimated, series, extend(members.replace(state=filtered.state), series)[1])

    list(workers.in_parallel(replay, member_blocks(fitted, fitted.leaders, panel.exog.shape[1])))
    return result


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
            series = series_of(members, panel, fitted.first, fitted.estimated, steps)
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
