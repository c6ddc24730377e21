"""Warnings of trouble that costs time and changes no result. Each kind is given once in a process."""

import threading
import warnings

_given: set[str] = set()
_lock = threading.Lock()


def warn_once(kind: str, message: str) -> None:
    with _lock:
        is_new = kind not in _given
        _given.add(kind)
    if is_new:
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]
