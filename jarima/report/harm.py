"""How much a fault of a fit is likely to cost its forecast, and the fault in plain words.

A test's p-value says how sure a fault is, and not how large: a long series fails on a trifle, and skewed
residuals harm no forecast. Each fault here must be beyond chance, and is then sized as the share of the
forecast's loss that mending it would save.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from jarima.analysis.shared.batch import Arrays, Batch
from jarima.analysis.shared.block import Block

SMALLEST_HARM = 0.1  # A lesser fault is not worth a reader's time.
CHANCE = 0.002  # that a good fit shows a given fault
RECENT = 8  # observations, from which the forecast starts
FEWEST = 12  # observations, below which the errors tell nothing
WORSE_THAN_NAIVE = 2.0  # One short window often favours either forecast by a smaller ratio of errors.
_BOUND = ndtri(0.975)

# These statuses put the forecast itself in doubt. Their harm cannot be measured, and is only ranked.
STATUSES = {
    "empty": 1.0,
    "recent_change": 0.9,
    "surprised": 0.8,
    "lost_to_plain": 0.7,
    "one_point": 0.6,
    "unidentified": 0.4,
    "too_short": 0.3,
    "fallback": 0.3,
    "implausible": 0.3,
    "out_of_range": 0.3,
    "odd_value": 0.2,
}


class Fault(NamedTuple):
    harm: np.ndarray  # (series,) from 0 to 1; 0 or NaN where the series does not have it
    words: Callable[[int], str]


def worst(faults: list[Fault]) -> tuple[np.ndarray, np.ndarray]:
    """For each series, the harm of its worst fault and the words for it; NaN and no words if it has none."""
    harms = np.nan_to_num(np.stack([fault.harm for fault in faults]))
    harm, which = harms.max(0), harms.argmax(0)
    words = np.full(len(harm), "", object)
    for series in np.flatnonzero(harm >= SMALLEST_HARM).tolist():
        words[series] = faults[which[series]].words(series)
    return np.where(harm >= SMALLEST_HARM, harm, np.nan), words


def of_statuses(statuses: np.ndarray, messages: np.ndarray) -> Fault:
    return Fault(
        np.select([statuses == word for word in STATUSES], list(STATUSES.values())), lambda i: messages[i]
    )


def of_backtest(mase: np.ndarray, naive_mase: np.ndarray) -> Fault:
    """Half of a loss on so few held-out steps is taken for bad luck."""
    ratio = times_naive(mase, naive_mase)
    return Fault(
        np.where(ratio > WORSE_THAN_NAIVE, (1 - 1 / np.maximum(ratio, 1)) / 2, 0),
        lambda i: f"On held-out data its error was {ratio[i]:,.1f} times that of a seasonal naive forecast.",
    )


def times_naive(mase: np.ndarray, naive_mase: np.ndarray) -> np.ndarray:
    """The ratio of the errors, or NaN where the model's is below the series' usual change in a season."""
    with np.errstate(all="ignore"):
        return np.where((naive_mase > 0) & (mase > 1), mase / naive_mase, np.nan)


def of_errors(errors: Batch) -> list[Fault]:
    """From the standardised one-step errors."""
    season = errors.panel.season
    found = errors.map(lambda block: _measures(block, season), FEWEST).arrays
    bias, spread, last, lagged, seasonal = (
        found[n] for n in ("bias", "spread", "last", "lagged", "seasonal")
    )
    is_biased = abs(bias) * np.sqrt(RECENT) > -ndtri(CHANCE / 2) * np.maximum(spread, 1)
    is_spread = (RECENT - 1) * spread**2 > chdtri(RECENT - 1, CHANCE)
    return [
        Fault(
            is_biased * _harm_of_bias(bias),
            lambda i: (
                f"Its last {RECENT} values lay well {_side(bias[i])} what the model expected, "
                f"so the forecast is probably too {'low' if bias[i] > 0 else 'high'}."
            ),
        ),
        Fault(
            # The value may as well be a change as an accident, so the forecast is off by half of it.
            (abs(last) > -ndtri(CHANCE / 20)) * _harm_of_bias(last / 2),
            lambda i: (
                f"Its last value lies far {_side(last[i])} what the model expected, by "
                f"{abs(last[i]):,.0f} usual errors. The forecast depends on whether that lasts."
            ),
        ),
        Fault(
            is_spread * _harm_of_spread(np.maximum(spread, 1)) / 2,  # The point forecast is not harmed.
            lambda i: (
                f"Its recent errors are {spread[i]:,.1f} times as large as the model expects, "
                "so its intervals are probably too narrow."
            ),
        ),
        Fault(
            1 - np.sqrt(1 - lagged),
            lambda i: "Each error follows from the ones before, so the model misses a trend or a cycle.",
        ),
        Fault(
            1 - np.sqrt(1 - seasonal),
            lambda i: f"Its errors repeat every {season:,} steps, so the model misses a seasonal pattern.",
        ),
    ]


def _measures(block: Block, season: int) -> Arrays:
    packed = block.without_gaps()
    rows = np.maximum(packed.length - 1 - np.arange(RECENT)[:, None], 0)
    recent, r = np.take_along_axis(packed.values, rows, 0), block.autocorrelations(max(season, 2))

    def predictable(correlation: np.ndarray) -> np.ndarray:
        """The share of the variance that an earlier error explains, if that is beyond chance."""
        return np.where(block.count * correlation**2 > chdtri(1, CHANCE), correlation**2, 0)

    return {
        "bias": recent.mean(0),
        "spread": recent.std(0, ddof=1),
        "last": recent[0],
        "lagged": np.maximum(predictable(r[1]), predictable(r[2])),
        "seasonal": predictable(r[season].clip(0)) * (season > 1),
    }


def _harm_of_bias(bias: np.ndarray) -> np.ndarray:
    """By the mean absolute error, for normal errors with this mean and unit variance."""
    return 1 - _density(0.0) / (_density(bias) + bias * (ndtr(bias) - 0.5))


def _harm_of_spread(spread: np.ndarray) -> np.ndarray:
    """By the score of a 95% interval, for normal errors that are so many times what it allows for."""

    def score(bound: np.ndarray) -> np.ndarray:
        z = bound / spread
        return 2 * bound + 80 * spread * (_density(z) - z * ndtr(-z))

    return 1 - score(_BOUND * spread) / score(_BOUND + 0 * spread)


def _density(z: np.ndarray | float) -> np.ndarray:
    return np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi)


def _side(error: float) -> str:
    return "above" if error > 0 else "below"
