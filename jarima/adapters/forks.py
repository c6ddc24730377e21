"""Running jarima from a forked process, as statsforecast's `n_jobs` does.

JAX's threads do not survive a fork, and a child would wait for them for ever. So a child of a process in
which JAX has started hands its calls to a fresh interpreter. A pool's workers may not start processes through
`multiprocessing`, which leaves `subprocess`.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

Result = TypeVar("Result")
_has_lost_threads = False


def called(function: Callable[..., Result], *arguments: Any) -> Result:
    """The function's result, from this process if JAX can run in it. All three must be picklable."""
    if not _has_lost_threads:
        return function(*arguments)
    process = _interpreter()
    assert process.stdin is not None and process.stdout is not None
    try:
        process.stdin.write(pickle.dumps(pickle.dumps((function, arguments))))
        process.stdin.flush()
        is_error, value = pickle.load(process.stdout)
    except (EOFError, BrokenPipeError) as error:
        _interpreter.cache_clear()
        raise ChildProcessError(f"jarima's process ended with {process.wait()}. Set n_jobs=1.") from error
    if is_error:
        raise value
    result: Result = value
    return result


@cache
def _interpreter() -> "subprocess.Popen[bytes]":
    """It ends when this process does, which closes its input."""
    command = [sys.executable, "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not get among the answers.
    while True:
        try:
            request = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            function, arguments = pickle.loads(request)
            answer = False, function(*arguments)
        except Exception as error:
            answer = True, error
        answers.write(pickle.dumps(answer))
        answers.flush()


def _note_fork() -> None:
    global _has_lost_threads
    # Importing JAX starts no thread. If a later JAX no longer says whether it has started, it may have.
    bridge = sys.modules.get("jax._src.xla_bridge")
    _has_lost_threads = bridge is not None and bool(getattr(bridge, "_backends", True))
    _interpreter.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
