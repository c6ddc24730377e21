"""The weight of the plain member, from its quantile loss and the others' on values that neither has seen.

That takes further fits, so it is only asked of series that give cause: young ones, those whose steep
growth is slowing, and those whose level has lately moved far.
"""

from collections.abc import Callable

import numpy as np

from jarima.core.origins import PROBABILITIES, pinball
from jarima.data.panel import Panel
from jarima.families.drivers.calendar import DriverCalendar
from jarima.fitting.upsets.levels import median
from jarima.fitting.upsets.search import patience_of, young_steps
from jarima.fitting.upsets.tuning import UPSETS
from jarima.predict import forecasts
from jarima.protocol.fitted import Fitted

FEWEST = 4  # steps, below which nothing can be held out
PARTS, PROBES = 8, 5  # of a series whose levels are compared, and the values from which each is taken


@np.errstate(all="ignore")
def has_cause(panel: Panel, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which series have just grown steeply from their start, and which have levelled off since."""
    length, values = panel.lengths - first, panel.values
    is_young, has_slowed = np.zeros((2, len(panel)), bool)
    index = np.flatnonzero(length >= FEWEST)
    start, length = (panel.offsets[:-1] + first)[index], length[index]
    if DriverCalendar.of_panel(panel).is_fine:
        has_risen = (values[start + length - 2] > UPSETS.far_factor * values[start]) & (values[start] > 0)
        is_young[index] = has_risen & (length < patience_of(panel) // 2)
    is_long = length >= young_steps(panel)
    index, start, length = index[is_long], start[is_long], length[is_long]
    probes = (np.arange(PARTS * PROBES) + 0.5) / (PARTS * PROBES)
    rows = start[:, None] + (length[:, None] * probes).astype(int)
    level = median(values[rows].reshape(-1, PARTS, PROBES))
    rise = np.diff(level)
    has_slowed[index] = (
        (level[:, -1] > UPSETS.far_factor * abs(level[:, 0]))
        & (values[start + length - 1] > UPSETS.held_share * level[:, -1])
        & (rise.min(1) > -0.05 * rise.max(1))
        & (rise[:, -1] < np.minimum(UPSETS.slowed_share * rise.max(1), rise[:, -2]))
        & (rise[:, -2] < rise.max(1))
    )
    return is_young, has_slowed


@np.errstate(all="ignore")
def has_moved(panel: Panel) -> np.ndarray:
    """(series,) whose level has suddenly become several times that before it, or a small part of it.

    Both are taken at the same phases of the main cycle. This catches what the search for upsets has missed.
    """
    span = max(PARTS, min(DriverCalendar.of_panel(panel).cycles, default=0) // 2)
    lag = -(-2 * span // panel.season) * panel.season
    index, found = np.flatnonzero(panel.lengths >= span + lag), np.zeros(len(panel), bool)
    rows = panel.offsets[index + 1, None] - 1 - np.arange(PARTS) * span // PARTS
    low, high = np.sort([median(panel.values[rows - back]) for back in (0, lag)], 0)
    by_chance = low % 0.5 == 0  # The median of small counts may be off by one.
    is_far = high + by_chance > UPSETS.far_factor * (low + by_chance)
    index = index[is_far]
    recent = panel.values[panel.offsets[index + 1, None] - 1 - np.arange(span + lag)]
    # Growth and wandering are for the other members, and a ratio says nothing of a series with both signs.
    steps = abs(np.diff(np.log(recent + by_chance[is_far, None])))
    found[index] = (steps > UPSETS.alike_share * np.log(UPSETS.far_factor)).any(1) & ~(recent < 0).any(1)
    return found


@np.errstate(all="ignore")
def plain_weights(
    others: Callable[[Panel], Fitted], plain: Callable[[Panel], Fitted], panel: Panel, length: np.ndarray
) -> np.ndarray:
    """(series,) for those whose last `length` steps count."""
    held = np.minimum(length // 4, UPSETS.held_out_steps)
    series = np.tile(np.arange(len(panel)), 2)
    stops = panel.lengths[series] - np.concatenate([held, (held + 1) // 2])
    rows = (panel.offsets[series] + stops)[:, None] + np.arange(UPSETS.held_out_steps)
    is_inside, rows = (
        rows < panel.offsets[series + 1, None],
        np.minimum(rows, panel.offsets[series + 1, None] - 1),
    )
    outcomes = np.where(is_inside, panel.values[rows], np.nan)
    windows, losses = panel.windows(series, 0, stops), []
    for fit in (others, plain):
        quantiles = np.stack(forecasts.quantiles(fit(windows), panel.exog[rows], PROBABILITIES))
        losses.append(np.bincount(series, np.nansum(pinball(outcomes, quantiles), 1)))
    evidence = UPSETS.loss_power * held / UPSETS.held_out_steps * np.nan_to_num(np.log(losses[0] / losses[1]))
    prior = UPSETS.length_power * np.log(np.maximum(patience_of(panel) / length, 1))
    weight = 1 / (1 + np.exp(-evidence - prior))
    return np.where(weight < UPSETS.least_weight, 0, np.where(weight > 1 - UPSETS.least_weight, 1, weight))
