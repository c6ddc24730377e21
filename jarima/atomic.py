"""Output files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if the block succeeds."""
    given = Path(path)
    if given.exists() and not given.is_file():
        yield given  # a rename would replace the pipe or device instead of writing to it
        return
    target = given.resolve()  # write through a symbolic link
    # The name ends like the target's, since some writers choose their format by it or add to it.
    temporary = target.with_name(f".{secrets.token_hex(6)}.{target.name[-40:]}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())  # a full disk may only show here
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
