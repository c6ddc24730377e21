"""Passes over long columns: a stretch of rows at a time, on several cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Stretch = TypeVar("Stretch")
Result = TypeVar("Result")

STRETCH_SIZE = 1 << 20  # numbers; with fewer, the threads spend their time on the interpreter lock
_MOST_THREADS = 8  # These passes wait for memory, which a few cores saturate.


def in_threads(work: Callable[[Stretch], Result], stretches: Sequence[Stretch]) -> Iterator[Result]:
    """The results in order. NumPy and Polars release the interpreter lock, so the threads run at once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (threads := min(cores, _MOST_THREADS, len(stretches) // 2)) < 2:
        yield from map(work, stretches)
        return
    with ThreadPoolExecutor(threads, "jarima-data") as pool:
        yield from pool.map(work, stretches)


def stretches_of(array: np.ndarray) -> list[slice]:
    """Slices that cover the first axis."""
    rows = max(STRETCH_SIZE * len(array) // max(array.size, 1), 1)
    return [slice(start, start + rows) for start in range(0, len(array), rows)]


def are_finite(array: np.ndarray) -> bool:
    if array.dtype.kind != "f" or not array.size:
        return True
    return all(in_threads(lambda rows: np.isfinite(array[rows]).all(), stretches_of(array)))


def infinite_rows(column: np.ndarray) -> np.ndarray:
    found = in_threads(lambda rows: rows.start + np.flatnonzero(np.isinf(column[rows])), stretches_of(column))
    return np.concatenate([np.empty(0, np.int64), *found])


def as_float64(array: np.ndarray, copy: bool) -> np.ndarray:
    """In C order. Without `copy`, an array that is so already is returned as it is."""
    if not copy and array.dtype == np.float64 and array.flags.c_contiguous:
        return array
    if array.size <= STRETCH_SIZE:
        return np.array(array, np.float64, order="C")
    result = np.empty(array.shape)
    list(in_threads(lambda rows: np.copyto(result[rows], array[rows], "unsafe"), stretches_of(array)))
    return result
