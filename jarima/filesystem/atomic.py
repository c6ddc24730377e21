"""Output files that appear whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jarima.errors import DiskFull, InputError
from jarima.filesystem.locations import Location, Name, location
from jarima.filesystem.remote import Address

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 1 << 20


@contextmanager
def atomic_path(path: Name) -> Iterator[Path]:
    """Yield a temporary path on this machine, which takes the place of `path` if the block succeeds."""
    with naming_failure(path):
        yield from _temporary_for(location(path))


@contextmanager
def naming_failure(name: Name) -> Iterator[None]:
    """A write that finds no room names its file."""
    try:
        yield
    except OSError as error:
        if error.errno not in _FULL:
            raise
        raise DiskFull(
            f"{name} could not be written: {os.strerror(error.errno)}. Free some space, or write elsewhere."
        ) from error


@contextmanager
def _with_system_error(file: Path) -> Iterator[None]:
    """Polars hides a full disk behind errors of its own, so the system is asked by writing some more."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        if file.exists():
            with file.open("ab") as probe:
                probe.write(bytes(_PROBE_BYTES))
        raise


def _temporary_for(given: Location) -> Iterator[Path]:
    if isinstance(given, Address):
        with tempfile.TemporaryDirectory(prefix="jarima-") as folder:
            with _with_system_error(local := Path(folder, given.name[-40:])):
                yield local
            given.upload(local)
        return
    if given.exists() and not given.is_file():
        # A rename would replace the pipe or device instead of writing to it.
        yield given
        return
    target = given.resolve()  # write through a symbolic link
    # The name ends like the target's, since some writers choose their format by it or add to it.
    temporary = target.with_name(f".{secrets.token_hex(6)}.{target.name[-40:]}")
    try:
        with _with_system_error(temporary):
            yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())  # a full disk may only show here
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def create(path: Location, content: bytes) -> bool:
    """Whether the file was written. Of several processes that create one file, exactly one succeeds."""
    if isinstance(path, Address):
        return path.create(content)
    whole = path.with_name(f".{secrets.token_hex(6)}.{path.name}")
    try:
        with naming_failure(path):
            with whole.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            path.hardlink_to(whole)
    except FileExistsError:
        return False
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP, errno.ENOSYS):
            raise
        return _create_without_links(path, content)
    finally:
        whole.unlink(missing_ok=True)
    return True


def _create_without_links(path: Path, content: bytes) -> bool:
    """On such a file system the file is empty for an instant, between its creation and its one write."""
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def flush_folder(folder: Location) -> None:
    """Have the names of its files survive a loss of power, where the system can."""
    if isinstance(folder, Path) and os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(handle)
