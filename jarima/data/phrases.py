"""Pieces of messages."""

from __future__ import annotations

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
    return f"{name}= (--{name})"
