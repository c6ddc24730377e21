"""What can happen to a series, and how it is told."""

from enum import IntFlag

import numpy as np

from jarima.engine.arrays import namespace


class Status(IntFlag):
    """A series may have several. The first in `SENTENCES` is its `status`, and each adds to its `message`.

    The values are written to saved files, so they never change.
    """

    EMPTY = 1 << 0
    ONE_POINT = 1 << 1
    CONSTANT = 1 << 2
    TOO_SHORT = 1 << 3
    FALLBACK = 1 << 4
    NOT_POSITIVE = 1 << 5
    SKIPPED = 1 << 6
    UNIDENTIFIED = 1 << 7
    INFINITE = 1 << 8
    DROPPED = 1 << 9
    EXACT = 1 << 10
    NOT_CONVERGED = 1 << 11
    SINGULAR = 1 << 12
    MEMBER_FALLBACK = 1 << 13
    BLANK_REGRESSOR = 1 << 14
    IMPLAUSIBLE = 1 << 16
    NOT_COUNTS = 1 << 17
    ODD_VALUE = 1 << 18
    RECENT_CHANGE = 1 << 19
    OUT_OF_RANGE = 1 << 20
    LOST_TO_PLAIN = 1 << 21
    SURPRISED = 1 << 22
    REVISED = 1 << 24  # Values that the coefficients came from were restated. That is no trouble to tell of.
    NEW = 1 << 25
    UNKNOWN_EFFECT = 1 << 26


# Models that more data would replace, rather than refine.
PROVISIONAL = (
    Status.EMPTY
    | Status.ONE_POINT
    | Status.CONSTANT
    | Status.TOO_SHORT
    | Status.FALLBACK
    | Status.EXACT
    | Status.SINGULAR
    | Status.MEMBER_FALLBACK
    | Status.NEW
)

SENTENCES = {
    Status.EMPTY: "The series has no observation, so it has no forecast.",
    Status.SINGULAR: (
        "A variable is constant, or follows exactly from the others and the past; each was fitted alone."
    ),
    Status.RECENT_CHANGE: (
        "The series began, stopped or changed sharply a short time ago, and it is not yet clear "
        "what will last."
    ),
    Status.SURPRISED: (
        "A new value was far from its forecast, and without the history it cannot be told whether the "
        "series has changed. Fit it again from the data."
    ),
    Status.LOST_TO_PLAIN: (
        "A plain local level forecast the latest values better than the other models, "
        "and so has most of the weight."
    ),
    Status.NEW: "The series has little or no history, so its forecast rests on the series like it.",
    Status.ONE_POINT: "The one observation is repeated; no spread could be estimated.",
    Status.CONSTANT: "The series is constant, so its value is repeated with no spread.",
    Status.TOO_SHORT: "Too few observations for the model asked for; {model} was fitted instead.",
    Status.FALLBACK: "The model asked for had no finite fit; {model} was fitted instead.",
    Status.IMPLAUSIBLE: (
        "The likeliest model's forecasts were far outside what the series' history and trend support; "
        "{model} is used instead."
    ),
    Status.OUT_OF_RANGE: (
        "A regressor's future lies far outside its past range. Its effect is not extended that far, "
        "and the intervals are wider."
    ),
    Status.NOT_COUNTS: "The values are not all whole numbers from zero up; {model} was fitted instead.",
    Status.MEMBER_FALLBACK: "A model of the mixture could not be fitted; `candidates` shows what stood in.",
    Status.NOT_POSITIVE: "Values at or below zero cannot be transformed; the series was fitted as it is.",
    Status.SKIPPED: "New values at or below zero cannot be transformed, and were treated as missing.",
    Status.UNIDENTIFIED: (
        "Part of the seasonal pattern is never observed, so it is not identified; "
        "its forecasts follow the other steps, and their bounds are too narrow."
    ),
    Status.ODD_VALUE: (
        "One value of the last season is far from both its neighbours and earlier seasons, and is not "
        "carried forward. If it marks a lasting change, the forecast misses that."
    ),
    Status.INFINITE: "Infinite values were treated as missing.",
    Status.BLANK_REGRESSOR: "Observations whose regressors are blank were treated as missing.",
    Status.UNKNOWN_EFFECT: (
        "The data show no effect with the given sign of {dropped}, so changing that changes no forecast."
    ),
    Status.DROPPED: "Dropped as constant, collinear or beyond the data: {dropped}.",
    Status.EXACT: "The model fits exactly, so its forecasts have no spread.",
    Status.NOT_CONVERGED: "The optimiser stopped before it converged; the best point found is used.",
}


def where(condition: np.ndarray | np.bool, status: Status) -> np.ndarray:
    return namespace(condition).where(condition, int(status), 0)


def word(flags: int) -> str:
    return next((str(status.name).lower() for status in SENTENCES if status & flags), "ok")


def message(flags: int, model: str, dropped: list[str]) -> str:
    return " ".join(text for status, text in SENTENCES.items() if status & flags).format(
        model=model, dropped=", ".join(dropped)
    )
