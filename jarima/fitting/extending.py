"""Carrying members through later steps, with the coefficients that they have."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jarima.data.panel import Panel
from jarima.distributions import transform
from jarima.engine import buckets, lanes, workers
from jarima.fitting.blocks import blocks, series_of
from jarima.fitting.survey import lowest, survey
from jarima.protocol import status
from jarima.protocol.estimation import jacobian, kernel
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, tidied
from jarima.protocol.records import Steps
from jarima.protocol.series import Series
from jarima.protocol.state import State, running_loglik
from jarima.protocol.status import Status


def extended(
    fitted: Fitted, new: Panel, observe: Callable[[Members, Series, Steps], None] | None = None
) -> Fitted:
    """`new` has the next steps of each series; those beyond the fit's series get no members.

    `observe` is shown each block's one-step predictions.
    """
    lengths, observed, not_positive = new.lengths, survey(new).observed, lowest(new) <= 0
    groups = transformable(fitted.groups, not_positive)
    work = []
    for group in groups:
        index = group.series
        gaps = (observed < lengths)[index] | (not_positive[index] & ~group.transform.is_identity)
        steps = buckets.bucket(lengths[index], buckets.STEPS_AHEAD) * (lengths[index] > 0)
        work += [
            (group, block, size, gaps[block[0]]) for block, size in blocks(steps, gaps, new.exog.shape[1])
        ]

    def extend_block(job: tuple[Members, np.ndarray, int, bool]) -> Members:
        group, block, size, gaps = job
        part = group.take(block)
        if not size:
            return part
        part = part.replace(family=part.family.with_gaps()) if gaps else part
        series = series_of(part, new, 0 * lengths, lengths, size)
        part, predictions = extend(part, series)
        if observe:
            observe(part, series, predictions)
        return part

    grown = [
        np.pad(array, (0, len(new) - len(fitted)))
        for array in (fitted.first, fitted.estimated, fitted.observed)
    ]
    return Fitted(
        tidied(list(workers.in_parallel(extend_block, work))), grown[0], grown[1], grown[2] + observed
    )


def extend(members: Members, series: Series) -> tuple[Members, Steps]:
    """Values that a member's transform cannot take are gaps to it."""
    values = _transformed(members, series.values if series.system is None else series.system)
    run = kernel(members.family, "extend", len(values))
    state, steps = lanes.run(run, members.state, values, series.exog, series.length)
    return advanced(members, series, state, steps, running_loglik(members.state)), steps


def advanced(members: Members, series: Series, state: State, steps: Steps, loglik_before: Any) -> Members:
    """With the state after these values, and their likelihood added to the `running_loglik` before them."""
    values = _transformed(members, series.values)
    refused = np.isnan(values) & series.observed
    scored = ~np.isnan(values + steps.mean)
    with np.errstate(all="ignore"):
        densities = -np.log(np.sqrt(2 * np.pi) * steps.sd) - ((values - steps.mean) / steps.sd) ** 2 / 2
        gained = np.where(scored & (steps.sd > 0), densities, 0).sum(0)
        if (loglik := running_loglik(state)) is not None:
            gained = loglik - loglik_before
        gained += jacobian(np.where(scored, series.values, np.nan), steps, members.transform.power)
    statistics = members.statistics
    return members.replace(
        state=state,
        status=members.status | status.where(refused.any(0), Status.SKIPPED),
        statistics=statistics._replace(
            loglik=statistics.loglik + gained, observations=statistics.observations + scored.sum(0)
        ),
        **_room_for(members, series.values),
    )


def _transformed(members: Members, values: np.ndarray) -> np.ndarray:
    refused = (values <= 0) & ~members.transform.is_identity
    return transform.forward(np.where(refused, np.nan, values), members.transform.power)


def _room_for(members: Members, values: np.ndarray) -> dict[str, Any]:
    """A value below the floor removes it, and a large one raises the ceiling of the transform."""
    floor = np.where(np.fmin.reduce(values) < members.spread.floor, -np.inf, members.spread.floor)
    ceiling = np.fmax(members.transform.ceiling, transform.LEAST_HEADROOM * np.fmax.reduce(values))
    return {
        "spread": members.spread._replace(floor=floor),
        "transform": members.transform._replace(ceiling=ceiling),
    }


def transformable(groups: Sequence[Members], not_positive: np.ndarray) -> list[Members]:
    """Where a value at or below zero arrives, a mixture's weight moves to its untransformed members."""
    if not not_positive.any():
        return list(groups)
    plain = sum(np.bincount(g.series, g.weight * g.transform.is_identity, len(not_positive)) for g in groups)
    total = np.where(not_positive & (plain > 0), plain, np.nan)
    kept = [g.take(g.transform.is_identity | np.isnan(total[g.series])) for g in groups]
    return [g.replace(weight=g.weight / np.nan_to_num(total, nan=1.0)[g.series]) for g in kept if len(g)]
