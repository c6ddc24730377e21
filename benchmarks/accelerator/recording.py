"""The programs that a forecast asks of an accelerator, recorded while the CPU stands in for the device."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch

import jax

from jarima.engine import programs
from jarima.engine.devices import Placement

STAND_IN = Placement(memory=60 << 30, threads=1)


class Call(NamedTuple):
    function: Callable[..., Any]
    static: tuple
    arguments: tuple  # their shapes and types


@contextmanager
def as_accelerator() -> Iterator[None]:
    """With plain programs in the place of thread kernels, which changes nothing for the host."""
    with STAND_IN.active():
        yield


def calls_of(work: Callable[[], Any]) -> list[Call]:
    """One for each program, whether or not it was compiled before."""
    found, key_of = {}, programs._key

    def noted(function: Callable[..., Any], static: tuple, arguments: tuple) -> tuple:
        key = key_of(function, static, arguments)
        found[key] = Call(
            function, static, jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), arguments)
        )
        return key

    with patch.object(programs, "_key", noted), as_accelerator():
        work()
    return list(found.values())
