"""Filtering series again after their past was corrected, with the coefficients that they have."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np

from jarima.data.panel import Panel
from jarima.distributions.transform import LEAST_HEADROOM
from jarima.engine import buckets, lanes, workers
from jarima.engine.minimise import Optimiser
from jarima.fitting import extending
from jarima.fitting.blocks import blocks, fitted_series, series_of
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.seasons import fit_by_season
from jarima.fitting.survey import lowest, survey
from jarima.fitting.upsets import watching
from jarima.protocol import status
from jarima.protocol.estimation import kernel
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, merged
from jarima.protocol.model import Model
from jarima.protocol.status import Status


def revised(model: Model, fitted: Fitted, old: Panel, new: Panel, optimiser: Optimiser) -> Fitted:
    """`fitted` has seen `old`, of which `new` is the correction.

    A series is left without members, to be fitted afresh, if its coefficients cannot serve the new values.
    """
    first, observed, constant = survey(new)
    first = first.reshape(-1, fitted.width).min(1).repeat(fitted.width)
    usable = _in_whole_systems(~fitted.unsettled & ~constant & (first == fitted.first), fitted.width)
    if model.allows_for_upsets:
        usable &= watching.has_same_upsets(old, new)
    fitted = replace(fitted, observed=observed)
    regained = usable & _regains_members(model, fitted, old, new)
    after = _refiltered(fitted.only(usable & ~regained), old, new)
    if len(series := np.flatnonzero(regained)):
        stop = fitted.estimated[series]
        again = fit_by_season(partial(fit_panel, model, optimiser=optimiser), new.windows(series, 0, stop))
        after = after.replacing(
            series, extending.extended(again, new.windows(series, stop, new.lengths[series]))
        )
    return after


def differing_rows(old: Panel, new: Panel) -> np.ndarray:
    is_same = (old.values == new.values) | (np.isnan(old.values) & np.isnan(new.values))
    return ~is_same | (old.exog != new.exog).any(1)


def _in_whole_systems(chosen: np.ndarray, width: int) -> np.ndarray:
    return chosen.reshape(-1, width).all(1).repeat(width)


def _regains_members(model: Model, fitted: Fitted, old: Panel, new: Panel) -> np.ndarray:
    """A wrong value at or below zero in an update cost a mixture its transformed members, or its floor.

    Searching the same steps again finds them.
    """
    if model.joint or (model.keeps_structure and model.ensemble is None):
        return np.zeros(len(fitted), bool)
    was = lowest(old.windows(np.arange(len(old)), fitted.estimated, old.lengths))
    now = lowest(new)
    return (was <= 0) & (now > 0) | (was < 0) & (now >= 0)


def _refiltered(fitted: Fitted, old: Panel, new: Panel) -> Fitted:
    changed = differing_rows(old, new)
    owner = np.repeat(np.arange(len(new)), new.lengths)
    is_estimated = np.arange(len(changed)) - new.offsets[owner] < fitted.estimated[owner]
    was_estimated = np.bincount(owner, changed & is_estimated, len(new)) > 0
    was_estimated = ~_in_whole_systems(~was_estimated, fitted.width)
    not_positive, gaps = lowest(new) <= 0, np.append(0, np.cumsum(np.isnan(new.values)))
    highest = [np.fmax.reduceat(panel.values, panel.offsets[:-1]) for panel in (old, new)]

    groups, work = extending.transformable(fitted.groups, not_positive), []
    for group in groups:
        index = group.series
        start = new.offsets[index] + fitted.first[index] + group.stretch.skipped
        has_gaps = gaps[new.offsets[index + 1]] > gaps[start]
        has_gaps |= not_positive[index] & ~group.transform.is_identity
        steps = buckets.bucket(new.offsets[index] + fitted.estimated[index] - start)
        work += [(group.take(block), size) for block, size in blocks(steps, has_gaps, new.exog.shape[1])]

    @np.errstate(all="ignore")
    def refilter_block(job: tuple[Members, int]) -> Members:
        members, steps = job
        index, stretch, limit = members.series, members.stretch, members.transform.ceiling
        spike = new.offsets[index] + fitted.first[index] + stretch.skipped + stretch.spike
        is_mended = (stretch.spike >= 0) & changed[spike]
        cleared = Status.SKIPPED | status.where(is_mended, Status.ODD_VALUE)
        was_set = limit == LEAST_HEADROOM * highest[0][index]
        corrected = members.replace(
            stretch=stretch._replace(spike=np.where(is_mended, -1, stretch.spike).astype(np.int32)),
            status=members.status & ~cleared | status.where(was_estimated[index], Status.REVISED),
            transform=members.transform._replace(
                ceiling=np.where(was_set, LEAST_HEADROOM * highest[1][index], limit)
            ),
        )
        # Methods and families count the likelihood in their own ways, so only its change is taken.
        (before, flags), (after, new_flags) = (
            _through(each, fitted, panel, steps) for each, panel in ((members, old), (corrected, new))
        )
        own, was, now = members.statistics, before.statistics, after.statistics
        own = own._replace(
            loglik=own.loglik + np.where(now.loglik == was.loglik, 0, now.loglik - was.loglik),
            observations=own.observations + now.observations - was.observations,
        )
        finite = [np.isfinite(leaf).reshape(-1, len(after)).all(0) for leaf in jax.tree.leaves(after.state)]
        is_alike = (flags ^ new_flags) & ~int(Status.DROPPED) == 0
        return after.replace(statistics=own).take(np.all(finite, 0) & np.isfinite(own.loglik) & is_alike)

    done = merged(list(workers.in_parallel(refilter_block, work)))
    counts = [
        sum((np.bincount(g.series, minlength=len(new)) for g in each), 0 * fitted.first)
        for each in (groups, done)
    ]
    return replace(fitted, groups=done).only(_in_whole_systems(counts[0] == counts[1], fitted.width))


def _through(members: Members, fitted: Fitted, panel: Panel, steps: int) -> tuple[Members, np.ndarray]:
    """The members after the whole panel, with its likelihood alone, and the flags that a fit would get."""
    series, later = fitted_series(members, fitted, panel, steps), None
    if count := (panel.lengths - fitted.estimated)[members.series].max():
        size = int(buckets.bucket(count, buckets.STEPS_AHEAD))
        later = series_of(members, panel, fitted.estimated, panel.lengths, size)
    is_transformed = ~members.transform.is_identity
    gaps = series.gaps or (later is not None and (later.gaps or ((later.values <= 0) & is_transformed).any()))
    family = members.family.with_gaps() if gaps else members.family
    prepared = family.prepare(series.transformed(), members.settings)
    state, predictions = lanes.run(
        kernel(family, "refilter", steps), members.state, members.free, prepared.data
    )
    zero = np.zeros(len(members))
    start = members.replace(
        family=family,
        statistics=members.statistics._replace(loglik=zero, observations=zero),
    )
    members = extending.advanced(start, series, state, predictions, zero)
    flags = (
        prepared.status
        | status.where(((series.values <= 0) & is_transformed).any(0), Status.NOT_POSITIVE)
        | status.where(~series.observed[0] & (not members.joint), Status.EMPTY)
    )
    return members if later is None else extending.extend(members, later)[0], flags
