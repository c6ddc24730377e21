"""Warnings of trouble that costs time and changes no result. Each kind is given once in a process."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Notices = dict[str, str]  # the message of each kind

_given: set[str] = set()
_lock = threading.Lock()
_records: ContextVar[tuple[Notices, ...]] = ContextVar("notices", default=())


def warn_once(kind: str, message: str) -> None:
    with _lock:
        for record in _records.get():
            record.setdefault(kind, message)
        is_new = kind not in _given
        _given.add(kind)
    if is_new:
        warnings.warn(message, RuntimeWarning, stacklevel=2)


@contextmanager
def recorded() -> Iterator[Notices]:
    """The notices that arise inside, even those that were given before, for another process to `repeat`."""
    record: Notices = {}
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


def repeat(record: Notices) -> None:
    for kind, message in record.items():
        warn_once(kind, message)


def first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]
