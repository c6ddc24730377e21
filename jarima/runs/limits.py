"""The shares of troubled series past which a run stops, before it has written anything."""

from collections.abc import Mapping
from difflib import get_close_matches

from jarima.errors import InputError, LimitPassed
from jarima.protocol import status
from jarima.runs.work import Outcome

COUNTS = ("stale", "surprising", "new")
STATUSES = (*map(status.word, status.SENTENCES), "ended")


def check_names(limits: Mapping[str, float]) -> None:
    for name in limits:
        if name not in (*COUNTS, *STATUSES):
            nearest = get_close_matches(name, (*COUNTS, *STATUSES), 1)
            raise InputError(
                f"--fail-on takes {', '.join(COUNTS)} or a status other than ok; got {name!r}."
                + "".join(f" Did you mean {each}?" for each in nearest)
            )


def require_within(limits: Mapping[str, float], outcome: Outcome) -> None:
    counts, total = outcome.counts, outcome.counts["series"]
    if counts["new"] == total:  # In a first fit, that is no sign of a broken feed.
        del counts["new"]
    found = {name: (counts if name in COUNTS else outcome.statuses)[name] for name in limits}
    passed = [
        f"{found[name]:,} of {total:,} series are {name}, which is past the share of {limit:g}"
        for name, limit in limits.items()
        if found[name] / total > limit
    ]
    if passed:
        raise LimitPassed(f"{'; '.join(passed)}. Nothing was written or saved.")
