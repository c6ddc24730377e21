"""The effect of each regressor on series like a given one, as a share of their level.

Each series of a sample gives a Poisson regression about its own moving level, and `groups` pools those. A
regressor that is always positive counts by its relative change, so that the effect of a price is an
elasticity, whatever the item costs.
"""

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from jarima.data.panel import Panel
from jarima.engine.arrays import namespace
from jarima.families.drivers import groups
from jarima.families.drivers.calendar import SIGNS, DriverCalendar, signs_of
from jarima.families.drivers.groups import Groups
from jarima.families.drivers.latest import latest_closures

HISTORY = 512  # the last steps, from which levels and effects are taken
LEVEL_CYCLES = 8  # in the window of the moving level
LARGEST_CHANGE = 0.6  # of a relative regressor, beyond which its effect grows no further
FAR_LEVEL = 14.0  # as a logarithm, about a million times
ROUNDS = 3
AT_ONCE = 256  # series


def changes(exog: Any, usual: Any, is_relative: Any) -> Any:
    """What an effect multiplies. The arguments broadcast, and may be NumPy's or JAX's."""
    xp = namespace(exog)
    relative = xp.clip(exog / xp.where(usual > 0, usual, 1) - 1, -LARGEST_CHANGE, LARGEST_CHANGE)
    return xp.where(is_relative, relative, exog - usual)


@np.errstate(all="ignore")
def learnt(sample: Panel) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The arrays that `Lent` reads, and the level that each series would be given without its own values."""
    count, regressors = len(sample), sample.exog.shape[1]
    static = np.zeros((0, count)) if sample.static is None else sample.static.T
    own = Groups.of(static)
    positions, is_seen = own.positions(static), ~np.isnan(sample.values)
    is_relative = (sample.exog[is_seen] > 0).all(0) & np.isin(sample.kinds, ("number", *SIGNS))
    blocks = np.array_split(np.arange(count), -(-count // AT_ONCE))
    level, usual, size, effect, variance = (
        np.concatenate(each, -1)
        for each in zip(*(_of_series(sample, b, is_relative) for b in blocks), strict=True)
    )
    levels = groups.fitted(_without_extremes(np.log(level)), np.zeros(count), positions, len(own))
    usual = np.where(is_relative[:, None], np.log(usual), usual)
    tables, shares = np.zeros((3, regressors, len(own) + 1)), np.zeros(regressors)
    for j in np.flatnonzero(np.array(sample.kinds, str) != "past"):
        tables[0, j], _, tables[1, j] = groups.fitted(effect[j], variance[j], positions, len(own))
        tables[2, j], expected, _ = groups.fitted(usual[j], np.zeros(count), positions, len(own))
        within, between = (np.nan_to_num(x**2).mean() for x in (size[j], usual[j] - expected))
        shares[j] = within / (within + between + 1e-100)
    arrays = dict(zip(("effects", "effect_errors", "usual"), tables, strict=True)) | {"change_shares": shares}
    return arrays | {"groups": own.keys, "levels": levels.table, "is_relative": is_relative}, np.exp(
        levels.left_out
    )


class Lent:
    """What a pool says of some series. Every array has them on its last axis."""

    def __init__(
        self, arrays: dict[str, np.ndarray], static: Any, count: int, kinds: tuple[str, ...]
    ) -> None:
        static = np.zeros((0, count)) if static is None else np.asarray(static)
        self.groups, self.is_relative = (
            Groups(arrays["groups"]).positions(static),
            arrays["is_relative"][:, None],
        )
        self.level = np.exp(groups.predicted(arrays["levels"], self.groups))
        effect, variance, usual = (
            groups.predicted(arrays[name], self.groups) for name in ("effects", "effect_errors", "usual")
        )
        self.usual = np.where(self.is_relative, np.exp(usual * self.is_relative), usual)
        # A new item's price differs from the usual one by a discount, of this share, and by its list price.
        self.change_shares = arrays["change_shares"][:, None]
        # An effect is believed as far as it stands out from its error, and never against its sign.
        belief = np.maximum(1 - variance / (effect**2 + 1e-100), 0)
        self.effects = effect * belief * (effect * signs_of(kinds)[:, None] >= 0)


def _without_extremes(logs: np.ndarray) -> np.ndarray:
    """One series in absurd units must not move the level of all new ones."""
    if not len(known := logs[np.isfinite(logs)]):
        return logs
    middle = np.median(known)
    return np.where(abs(logs - middle) < 6 * np.median(abs(known - middle)) + FAR_LEVEL, logs, np.nan)


def _of_series(sample: Panel, index: np.ndarray, is_relative: np.ndarray) -> tuple[np.ndarray, ...]:
    """The level, (series,), and the regressors' usual values, sizes of changes, effects and variances."""
    length = np.minimum(sample.lengths[index], HISTORY)
    values, _, is_open = latest_closures(sample, index, length)
    rows = np.maximum(sample.offsets[index + 1, None] + np.arange(-len(values), 0), 0)
    seen, count, calendar = 1.0 * is_open.T, is_open.sum(0), DriverCalendar.of_panel(sample)
    y, exog = np.where(is_open, values, 0).T, sample.exog[rows].transpose(0, 2, 1)
    recency = seen * 0.5 ** (np.arange(len(values))[::-1] / (LEVEL_CYCLES * calendar.cycle))
    level, usual = (abs(y) * recency).sum(1) / recency.sum(1), (exog * seen[:, None]).sum(2) / count[:, None]
    if not exog.shape[1]:
        return level, *[usual.T] * 4
    is_known = np.reshape([kind != "past" for kind in sample.kinds], (-1, 1))
    x = np.where(is_open.T[:, None] & is_known, changes(exog, usual[..., None], is_relative[:, None]), 0)
    spread = np.sqrt((x**2).sum(2) / count[:, None])
    size = np.where(spread > 1e-6 * np.where(is_relative, 1, abs(usual)), spread, np.inf)
    effect, variance = _regression(
        y / level[:, None] * (y >= 0).all(1, keepdims=True), x / size[..., None], seen, calendar
    )
    variance = np.where(np.isfinite(size) & (count > 2 * calendar.cycle)[:, None], variance / size**2, np.inf)
    return level, usual.T, spread.T, (effect / size).T, variance.T


def _regression(
    y: np.ndarray, x: np.ndarray, seen: np.ndarray, calendar: DriverCalendar
) -> tuple[np.ndarray, np.ndarray]:
    """By reweighted least squares. `x` is (series, regressors, steps), of unit size or zero."""

    def moving(values: np.ndarray) -> np.ndarray:
        return uniform_filter1d(values, LEVEL_CYCLES * calendar.cycle, mode="constant")

    y, effect, identity = np.nan_to_num(y), np.zeros(x.shape[:2]), np.eye(x.shape[1])
    for _ in range(ROUNDS):
        factor = seen * np.exp(np.clip((effect[:, None] @ x)[:, 0], -3, 3))
        mean = np.maximum(factor * moving(y) / (moving(factor) + 1e-9), 0)
        if calendar.cycles:  # A promotion that keeps to some weekdays must not be credited with them.
            phases = np.arange(y.shape[1]) % calendar.cycles[0] == np.arange(calendar.cycles[0])[:, None]
            shape = (y @ phases.T + 1e-9) / (mean @ phases.T + 1e-9) @ phases
            mean = np.maximum(factor * shape * moving(y) / (moving(factor * shape) + 1e-9), 0)
        centred = x - moving(x * mean[:, None]) / (moving(mean)[:, None] + 1e-9)
        if calendar.cycles:
            centred -= (centred * mean[:, None]) @ phases.T / (mean @ phases.T + 1e-9)[:, None] @ phases
        inverse = np.linalg.inv((centred * mean[:, None]) @ centred.mT + 1e-3 * identity)
        effect = np.clip(effect + (inverse @ (centred @ (y - mean)[..., None]))[..., 0], -3, 3)
    noise = ((y - mean) ** 2).sum(1) / mean.sum(1)
    return effect, noise[:, None] * np.einsum("sjj->sj", inverse)
