"""What the user is told about the totals of a table, which may have been read in partitions."""

from collections.abc import Callable, Sequence

import numpy as np

from jarima.data.phrases import quoted, setting
from jarima.data.tables.totals import Silence

# For the parts that have ended, and for those that are late: their count, and the name of one.
Silent = list[tuple[int, str]]


def on_counts(parts: int, totals: int) -> str:
    return f"The {parts:,} series have {totals:,} total{'s' * (totals > 1)}. The point forecast is the mean."


def silent(silence: Silence, name: Callable[[int], str]) -> Silent:
    is_late = silence.goes_on & (silence.steps > silence.shared)
    return [(int(flags.sum()), name(int(np.argmax(flags)))) for flags in (silence.has_ended, is_late)]


def on_silence(partitions: Sequence[Silent], patience: int) -> tuple[str, ...]:
    texts = (
        (
            f"are silent for more than the last {patience:,} steps",
            "They have ended: they add nothing to their totals, and their forecasts are zero.",
        ),
        (
            "lack the last steps",
            "They are taken to be late, and their latest values stand in for them in their totals. "
            f"If no row means zero, set {setting(absent='zero')}.",
        ),
    )
    notes = []
    for (fact, meaning), found in zip(texts, zip(*partitions, strict=True), strict=True):
        if names := [name for count, name in found if count]:
            count = sum(count for count, _ in found)
            notes.append(f"{count:,} series {fact}, such as {quoted(names[0])}. {meaning}")
    return tuple(notes)
