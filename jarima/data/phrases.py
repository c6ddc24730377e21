"""Pieces of messages."""

from __future__ import annotations

import shlex
from collections.abc import Iterable


def quoted(value: object, limit: int = 60) -> str:
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def listed(values: Iterable[object], limit: int = 8) -> str:
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def option(name: str) -> str:
    """An option as both Python and the command line spell it."""
    return f"{name}= (--{name.replace('_', '-')})"


def setting(**values: object) -> str:
    """Options with their values, ready to copy into Python or onto the command line."""

    def words(name: str, value: object) -> str:
        items = [str(item) for item in (value if isinstance(value, list) else [value])]
        items = [",".join(items)] if name in ("id", "time") else items
        return shlex.join(["--" + name.replace("_", "-"), *items])

    keywords = ", ".join(f"{name}={value!r}" for name, value in values.items())
    return f"{keywords} ({' '.join(words(*each) for each in values.items())})"
