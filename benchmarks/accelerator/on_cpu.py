"""Thread kernels, compiled by a C++ compiler and run on the CPU that stands in for an accelerator."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

import jax
import numpy as np
from jax import Array, lax

from jarima.engine import executable_cache, programs
from jarima.engine.accelerator import launching, threads
from jarima.engine.devices import Placement

COMPILER = os.environ.get("CXX", "c++")
# The threads run one after another, so the first takes all the lanes of a search.
BEFORE = """
#include <cmath>
#include <cstring>
using namespace std;
#define __device__
#define __global__
#define __launch_bounds__(threads)
#define __any_sync(mask, vote) (vote)
static thread_local struct { int x; } gridDim, blockIdx, threadIdx;
static int atomicAdd(int* sum, int term) { return (*sum += term) - term; }
"""
AFTER = f"""
extern "C" void launch(int blocks, const number* rows, int* plan, number* results) {{
    for (gridDim.x = blocks, blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++)
        for (threadIdx.x = 0; threadIdx.x < WARP; threadIdx.x++) {threads.NAME}(rows, plan, results);
}}
"""
texts: list[str] = []  # of every kernel that was launched


@cache
def _library(text: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder) / "kernel.so"
        command = [
            COMPILER,
            "-std=c++17",
            "-O0",
            "-w",
            "-shared",
            "-fPIC",
            "-x",
            "c++",
            "-",
            "-o",
            str(library),
        ]
        done = subprocess.run(command, input=BEFORE + text + AFTER, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(next((x for x in done.stderr.splitlines() if "error" in x), done.stderr))
        return ctypes.CDLL(str(library))


def launched(text: str, count: int, result: jax.ShapeDtypeStruct, rows: Array, plan: Array) -> Array:
    """Numbers cross as bytes, since a callback's thread would round them to float32."""
    library = _library(text)
    texts.append(text)

    def run(rows: Array, plan: Array) -> np.ndarray:
        # A GPU's memory is not cleared either, so a cell that is read before it is written must show.
        arrays = np.array(rows), np.array(plan), np.full(result.shape, np.nan, result.dtype)
        library.launch(count // threads.WARP, *(ctypes.c_void_p(array.ctypes.data) for array in arrays))
        return arrays[-1].view(np.uint8).reshape(as_bytes.shape)

    as_bytes = jax.ShapeDtypeStruct((*result.shape, result.dtype.itemsize), np.uint8)
    found = jax.pure_callback(run, as_bytes, lax.bitcast_convert_type(rows, np.uint8), plan)
    return lax.bitcast_convert_type(found, result.dtype)


@contextmanager
def kernels(memory: int = 1 << 30) -> Iterator[None]:
    """Their programs call back into Python, so they are kept apart from all others, and not on disk."""
    with (
        Placement(memory=memory).active(),
        patch.dict(launching.LAUNCHERS, cpu=launched),
        patch.object(programs, "_programs", _programs),
        patch.object(executable_cache, "path_for", lambda key: None),
    ):
        yield


_programs: dict = {}
