"""Quantiles worked out on an accelerator, from states that may have been left there."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jarima.distributions import mixture_on_device
from jarima.distributions.mixture_on_device import Member
from jarima.engine import devices, lanes, resident
from jarima.predict import steps
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.records import Steps

Piece = tuple[np.ndarray, Any]  # as `mixture_on_device.quantiles` gives them


def suits(members: Members) -> bool:
    """Whether their distributions are those of a `Member`. Counts and simulated paths are not."""
    family = members.family
    return not family.simulates and (family.marginals_in_jax or not members.has(Capability.MARGINALS))


def quantiles(groups: list[Members], future: np.ndarray, probabilities: Sequence[float]) -> list[Piece]:
    """As in `mixture_on_device`, for the series whose members all suit it."""
    horizon, is_suited = future.shape[1], np.ones(len(future), bool)
    for group in groups:
        is_suited[group.series] &= suits(group)
    masks = ((group, is_suited[group.series] & (group.weight > 0)) for group in groups)
    groups = [group if mask.all() else group.take(mask) for group, mask in masks if mask.any()]
    ahead, described = steps.by_lane(future, steps.padded_horizon(horizon)), []
    ahead = resident.sent(ahead) if ahead.size else ahead
    has_skew = any(group.has(Capability.SKEW) for group in groups)
    for group in groups:
        own = lanes.take(ahead, group.series) if future.size else np.empty((len(ahead), 0, len(group)))
        state = group.state if group.has(Capability.MARGINALS) else None
        members = group.measures().replace(weight=group.weight, state=state, status=None, component=None)
        members = members.replace(family=group.family.as_traced())
        moments = steps.moments_by_lane(group, own, keep=True)
        described.append(lanes.computed(_described, (horizon, has_skew), members, moments, keep=True))
    if not groups:
        return []
    series = np.concatenate([group.series for group in groups])
    return mixture_on_device.quantiles(lanes.concatenate(described), series, probabilities)


def joined(pieces: list[Piece], count: int) -> list[Any]:
    """A (series, horizon) array on the device for each probability. The pieces hold all `count` series."""
    positions, start = np.zeros(count, np.int32), 0
    for series, values in pieces:
        positions[series], start = start + np.arange(len(series)), start + values.shape[1]
    with devices.current().tracing():
        here = [jax.device_put(values, devices.current().devices[0]) for _, values in pieces]
    return resident.applied(_in_order, (), here, positions)


def _in_order(pieces: list[Any], positions: Any) -> list[Any]:
    return list(jnp.concatenate(pieces, 1)[:, positions])


def _described(horizon: int, has_skew: bool, members: Members, moments: Steps) -> Member:
    found = jax.tree.map(lambda part: part[:horizon], moments)
    lower = jnp.ones_like(found.sd) if has_skew else None
    if members.has(Capability.MARGINALS):
        rooted: Any = members.family.marginals(members.state, jax.tree.map(jnp.transpose, found))
        t = rooted.base.centre.T, rooted.base.scale.T, rooted.base.degrees[:, 0], rooted.bend[:, 0]
        lower = rooted.base.lower.T if members.has(Capability.SKEW) else lower
    else:
        degrees, inflation = steps.student_spread(members)
        t = found.mean, found.sd * inflation, degrees, jnp.zeros_like(degrees)
    return Member(*t, *members.transform, members.spread.floor, members.spread.cap, members.weight, lower)
