"""Fitting an ensemble to series without their upsets.

A series whose change may yet be undone is fitted twice, as if it lasts and as if it does not, and gets the
members of both outcomes.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel, ranges
from jarima.engine import lanes
from jarima.fitting.survey import Survey, survey
from jarima.fitting.upsets import contest
from jarima.fitting.upsets.search import Upsets, patience_of, upsets_of, young_steps
from jarima.fitting.upsets.tuning import UPSETS
from jarima.protocol import status
from jarima.protocol.fitted import Fitted, Unmerged
from jarima.protocol.members import Members, Patches
from jarima.protocol.model import Model
from jarima.protocol.status import Status


class Fitters(NamedTuple):
    """Each fits a panel as it is."""

    components: Callable[[Panel], Fitted]
    trial: Callable[[Panel], Fitted]  # the same, without reporting progress
    plain: Callable[[Panel], Fitted]


class Outcomes(NamedTuple):
    """A lane for each series, and then one for each change in doubt, in which it is undone."""

    owner: np.ndarray
    weight: np.ndarray
    begin: np.ndarray
    patches: Patches


def fit_around_upsets(fit: Fitters, panel: Panel, whole: Survey, position: int, model: Model) -> Fitted:
    """`position` is the plain member's among the components of the model."""
    upsets, on_host = upsets_of(panel), replace(panel, values=np.asarray(panel.values))
    outcomes, is_upset = _outcomes(upsets, on_host), upsets.patches.any | (upsets.change >= 0)
    is_new = is_recent(upsets, panel)
    patched = _patched(on_host, outcomes) if is_upset.any() else on_host
    is_young, has_slowed = contest.has_cause(on_host, whole.first)
    has_cause = is_young | has_slowed | (contest.has_moved(patched)[: len(panel)] & ~is_new)
    # The other members would have no spread from one value, and no finite mean from two.
    is_alone = model.for_new_series is None
    is_single = (whole.observed == 1) & is_alone & model.pools
    is_pair = (whole.observed == 2) & ~whole.constant & is_alone
    if not (is_upset | has_cause | is_single | is_pair).any():
        return fit.components(panel)
    own, extra = survey(patched), (0, len(patched) - len(panel))
    length, is_cut = patched.lengths - own.first, outcomes.begin > 0
    is_plain = np.pad(is_single | is_pair, extra) | (is_cut & (own.constant | (length < contest.FEWEST)))
    is_plain |= own.constant & ~whole.constant[outcomes.owner]
    is_tried = ~is_plain & (np.pad(has_cause, extra) | (is_cut & (length < young_steps(panel))))
    share = 1.0 * is_plain
    if len(tried := np.flatnonzero(is_tried)):
        share[tried] = contest.plain_weights(fit.trial, fit.plain, patched.take(tried), length[tried])

    flags = status.where(is_new | is_young, Status.RECENT_CHANGE)
    flags |= status.where((is_tried & (share > 0.5))[: len(panel)], Status.LOST_TO_PLAIN)
    flags |= status.where(is_single, Status.ONE_POINT) | status.where(is_pair, Status.TOO_SHORT)

    is_patched = outcomes.patches.any

    def owned(members: Members, lane: np.ndarray, weight: np.ndarray) -> Members:
        owner, start = outcomes.owner[lane], own.first[lane] + members.stretch.skipped
        # Few members have patches, and working through the others' empty ones would keep a GPU waiting.
        patches = Patches(*(np.full(x.shape, x.flat[0]) for x in Patches.none(len(lane))))
        some = np.flatnonzero(is_patched[lane])
        lanes.put(patches, some, _counted_from(lanes.take(outcomes.patches, lane[some]), start[some]))
        skipped = (start - whole.first[owner]).astype(np.int32)
        stretch = members.stretch._replace(skipped=skipped, patches=patches)
        weight = members.weight * weight * outcomes.weight[lane]
        return members.replace(
            series=owner, weight=weight, stretch=stretch, status=members.status | flags[owner]
        )

    blocks = fit.components(patched).only(share < 1).blocks
    groups = [owned(block, block.series, 1 - share[block.series]) for block in blocks]
    if len(lane := np.flatnonzero(share)):
        for block in fit.plain(patched.take(lane)).blocks:
            numbered = block.replace(component=np.full(len(block), position, np.int16))
            groups.append(owned(numbered, lane[block.series], share[lane[block.series]]))
    return Fitted(Unmerged(groups), whole.first, panel.lengths, whole.observed)


def is_recent(upsets: Upsets, panel: Panel) -> np.ndarray:
    """(series,) which changed so lately that each new value may alter the picture."""
    span = np.maximum(UPSETS.recent_factor * patience_of(panel), upsets.outage)
    return (upsets.change >= 0) & (panel.lengths - upsets.change <= span)


def _outcomes(upsets: Upsets, panel: Panel) -> Outcomes:
    """A series that has come back from a long outage before is given as long again."""
    age, patience = panel.lengths - upsets.change, patience_of(panel)
    doubted = np.flatnonzero((upsets.change >= 0) & (age <= np.maximum(patience, upsets.outage)))
    is_zero = panel.values[panel.offsets[doubted + 1] - 1] == 0
    even = np.where(is_zero, UPSETS.even_odds_zeros, UPSETS.even_odds_steps)
    even = even * max(patience / UPSETS.patience, 1)
    odds = ((age[doubted] - UPSETS.odds_offset) / even) ** UPSETS.odds_power
    undone = np.clip(1 / (1 + odds), UPSETS.least_outcome_weight, 1 - UPSETS.least_outcome_weight)
    weight = np.ones(len(panel))
    weight[doubted] = 1 - undone
    (start, stop, factor), change = lanes.take(upsets.patches, doubted), upsets.change[doubted]
    stop[Patches(start, stop, factor).is_shift & (stop == change)] = 0
    start[-1], stop[-1], factor[-1] = change, panel.lengths[doubted], upsets.back[doubted]
    begin = np.where(upsets.begin[doubted] >= change, 0, upsets.begin[doubted])
    lasting = Outcomes(np.arange(len(panel)), weight, upsets.begin, upsets.patches)
    return lanes.concatenate([lasting, Outcomes(doubted, undone, begin, Patches(start, stop, factor))])


def _patched(panel: Panel, outcomes: Outcomes) -> Panel:
    patched = replace(panel, values=panel.values.copy())
    patched = patched.take(outcomes.owner) if len(outcomes.owner) > len(panel) else patched
    values, firsts = patched.values, patched.offsets[:-1]
    for start, stop, factor in zip(*outcomes.patches, strict=True):
        values[ranges(firsts + start, stop - start)] *= np.repeat(factor, stop - start)
    values[ranges(firsts, outcomes.begin)] = np.nan
    return patched


def _counted_from(patches: Patches, step: np.ndarray) -> Patches:
    start, stop = (np.maximum(edge - step, 0).astype(np.int32) for edge in patches[:2])
    return Patches(start, stop, patches.factor)
