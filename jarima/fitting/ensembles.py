"""Fitting an ensemble: each component on its own, and then their members together under its weights."""

from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel
from jarima.protocol import status
from jarima.protocol.fitted import Fitted, Unmerged
from jarima.protocol.model import Ensemble, Model, PanelFitter
from jarima.protocol.status import Status


def combined(ensemble: Ensemble, fits: list[Fitted], panel: Panel, fit: PanelFitter) -> Fitted:
    """`fits` are those of the components. A series that one of them had to replace says so in its status."""
    if len(fits) == 1:
        return fits[0]
    weights = ensemble.weighting.weights(ensemble.components, fits, panel, fit)
    weights = weights / np.maximum(weights.sum(0), 1e-300)
    provisional = [each.provisional for each in fits]
    replaced, groups = (provisional & (weights > 0)).any(0), []
    for position, each in enumerate(fits):
        flags = status.where(replaced & ~provisional[position], Status.MEMBER_FALLBACK)
        groups += [
            block.replace(
                weight=block.weight * weights[position, block.series],
                component=np.full(len(block), position, np.int16),
                status=block.status | flags[block.series],
            )
            for block in each.blocks
        ]
    if ensemble.route is not None:
        groups = [group if group.weight.all() else group.take(group.weight > 0) for group in groups]
    return replace(fits[0], groups=Unmerged(groups), first=np.min([each.first for each in fits], 0))


def with_pooled(fitted: Fitted, pooled: Fitted, weight: np.ndarray, position: int) -> Fitted:
    """With members of that `weight`, (series,). Whichever side leads tells of the doubts of both."""
    weight = weight * pooled.served
    own_flags = np.where(weight < 1, fitted.status & ~int(Status.DROPPED | Status.UNKNOWN_EFFECT), 0)
    new_flags = np.where(weight > 0, pooled.status & Status.NEW, 0)
    groups = [
        block.replace(
            weight=block.weight * (1 - weight[block.series]), status=block.status | new_flags[block.series]
        )
        for block in fitted.only(weight < 1).blocks
    ]
    groups += [
        block.replace(
            weight=block.weight * weight[block.series],
            component=np.full(len(block), position, np.int16),
            status=block.status | own_flags[block.series],
        )
        for block in pooled.blocks
    ]
    return replace(fitted, groups=Unmerged(groups))


def with_weights_of(old: Fitted, model: Model, new: Fitted) -> Fitted:
    """A refit in which each component has the weight that it had, if its ensemble keeps them.

    New series keep their new weights, and so do those whose old ones came from too few data.
    """
    if (ensemble := model.ensemble) is None or not ensemble.weighting.kept_by_refit:
        return new
    found = new.component_weights(len(ensemble.components))
    kept = np.flatnonzero(~old.provisional & (found[:, : len(old)].sum(0) > 0))
    wanted = found.copy()
    wanted[:, kept] = old.component_weights(len(ensemble.components))[:, kept] * (found[:, kept] > 0)
    factor = np.divide(
        wanted, found * wanted.sum(0), out=np.ones_like(found), where=found * wanted.sum(0) > 0
    )
    return replace(
        new, groups=[g.replace(weight=g.weight * factor[g.component, g.series]) for g in new.groups]
    )
