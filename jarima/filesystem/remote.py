"""Addresses in object storage, which fsspec reaches with each cloud's usual credentials."""

# The public coroutines of fsspec have names that begin with an underscore.
# ruff: noqa: SLF001

from __future__ import annotations

import asyncio
import io
import os
import posixpath
import re
from collections.abc import Callable, Coroutine, Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from jarima.errors import InputError, Outage
from jarima.validation.checks import optional, time_limit

SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+]+)://")
# For each scheme, the library that serves it and the extra that installs it.
_LIBRARIES = {"s3": ("s3fs", "s3"), "gs": ("gcsfs", "gcs"), "abfs": ("adlfs", "azure")}
_SPELLINGS = {"s3a": "s3", "gcs": "gs", "abfss": "abfs", "az": "abfs"}
_SECRET_NAME = re.compile("KEY|SECRET|TOKEN|PASSWORD|CONNECTION_STRING")
_SECRET_TEXT = re.compile(r"(?<=\w)\?[\w-]+=[^\s\"']+|(?<=://)[^/\s:]+:[^/\s]+(?=@)|\b(?:AKIA|ASIA)\w{16}\b")
_VERSIONS = ("ETag", "etag", "generation", "LastModified", "last_modified")
ANSWER_SECONDS = 120.0  # for a request, with all the retries of its library
_BYTES_PER_LIMIT = 32 << 20  # A transfer gets that time again for so many bytes.
_LISTING_LIMITS = 5  # A listing takes a request for each page of names.


class Denied(Outage, PermissionError):
    """The server refused the credentials, or what they asked for."""


@dataclass(frozen=True, order=True)
class Address:
    """It has those methods of `Path` that jarima needs. It holds no credentials, so it may be shown."""

    scheme: str
    key: str  # with the bucket first

    @staticmethod
    def of(text: str) -> Address:
        given, _, key = text.partition("://")
        scheme = _SPELLINGS.get(given.lower(), given.lower())
        if scheme not in _LIBRARIES:
            raise InputError(f"{given}:// is not read or written. Use a path, s3://, gs:// or abfs://.")
        check_no_credentials(text)
        if not key.strip("/"):
            raise InputError(f"{text} names no bucket. Write it like {scheme}://bucket/sales.")
        return Address(scheme, key.strip("/"))

    def __str__(self) -> str:
        return f"{self.scheme}://{self.key}"

    def __truediv__(self, name: str) -> Address:
        return Address(self.scheme, f"{self.key}/{name}")

    @property
    def name(self) -> str:
        return posixpath.basename(self.key)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.key).suffix if "/" in self.key else ""

    @property
    def parent(self) -> Address:
        return Address(self.scheme, posixpath.dirname(self.key) or self.key)

    @property
    def parents(self) -> list[Address]:
        return [] if self.parent == self else [self.parent, *self.parent.parents]

    def with_name(self, name: str) -> Address:
        return self.parent / name

    def resolve(self) -> Address:
        return self

    def exists(self) -> bool:
        return self._info() is not None

    def is_file(self) -> bool:
        return (info := self._info()) is not None and info["type"] == "file"

    def is_dir(self) -> bool:
        return (info := self._info()) is not None and info["type"] != "file"

    def read_bytes(self, start: int | None = None, stop: int | None = None) -> bytes:
        with self._reached() as (system, path):
            size = _ask(system._info, path)["size"] if stop is None else stop - (start or 0)
            return bytes(_ask(system._cat_file, path, start=start, end=stop, limits=_limits_for(size)))

    def reader(self) -> io.RawIOBase:
        """A file that fetches only the bytes that are read."""
        with self._reached() as (system, path):
            return _Ranges(self, _ask(system._info, path)["size"])

    def download(self, target: Path) -> None:
        with self._reached() as (system, path):
            size = _ask(system._info, path)["size"]
            _ask(system._get_file, path, str(target), limits=_limits_for(size))

    def upload(self, source: Path) -> None:
        with self._reached(writing=True) as (system, path):
            _send(partial(system._put_file, str(source), path), source.stat().st_size)

    def create(self, content: bytes) -> bool:
        """Whether it was written, which it is only if the server has no such object."""
        try:
            with self._reached(writing=True) as (system, path):
                _send(partial(system._pipe_file, path, content, mode="create"), len(content))
        except Outage:
            # Servers word that refusal in many ways, and a write whose answer was lost may have been made.
            if not self.is_file():
                raise
            return self.read_bytes() == content
        return True

    def unlink(self, missing_ok: bool = True) -> None:
        with suppress(FileNotFoundError), self._reached() as (system, path):
            _ask(system._rm_file, path)

    def listing(self) -> dict[str, str]:
        """Every object below it, or with the name "" the object itself, with its size and version."""
        with suppress(FileNotFoundError), self._reached() as (system, path):
            found = _ask(system._find, path, detail=True, limits=_LISTING_LIMITS)
            if isinstance(found, list):  # For a single object, adlfs gives its name without the details.
                found = {name: _ask(system._info, name) for name in found}
            return {
                name.removeprefix(path).lstrip("/"): repr([info["size"], *map(info.get, _VERSIONS)])
                for name, info in found.items()
                if info["type"] == "file" and not name.endswith("/") and f"{name}/".startswith(f"{path}/")
            }
        return {}

    def _info(self) -> dict[str, Any] | None:
        with suppress(FileNotFoundError), self._reached() as (system, path):
            return dict(_ask(system._info, path))
        return None

    def file_system(self) -> tuple[Any, str]:
        """fsspec's file system, and the path within it."""
        library, extra = _LIBRARIES[self.scheme]
        for module in (library, "pyarrow"):
            optional(module, extra, f"An address such as {self.scheme}://")
        import fsspec

        options = {"use_listings_cache": False}  # Other processes write here too.
        if self.scheme == "abfs" and "anon" not in fsspec.config.conf.get("abfs", {}):
            # Before 2026.4, adlfs is anonymous unless it is told otherwise, and tries no default credential.
            options |= {} if "AZURE_STORAGE_ANON" in os.environ else {"anon": False}
        found: tuple[Any, str] = fsspec.url_to_fs(str(self), **options)
        return found

    @contextmanager
    def _reached(self, writing: bool = False) -> Iterator[tuple[Any, str]]:
        """The libraries' errors have no common class, and may quote credentials, so none is chained."""
        try:
            yield self.file_system()
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, FileNotFoundError) and not writing:
                raise FileNotFoundError(2, "No such bucket or object", str(self)) from None
            raise self.outage(error) from None

    def outage(self, error: Exception) -> Outage:
        cause = without_secrets(str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
        if _is_denial(error):
            return Denied(
                f"Object storage refused access to {self} ({cause}). Check the credentials and what they "
                "allow, and run the same command again: work that was finished is kept."
            )
        return Outage(
            f"Object storage failed at {self} ({cause}). Check the server, the bucket and the credentials, "
            "and run the same command again: work that was finished is kept."
        )


def _is_denial(error: BaseException) -> bool:
    """Only s3fs raises `PermissionError`. Azure's errors have a status, and gcsfs' a code or a first word."""
    status = getattr(error, "status_code", None) or getattr(error, "code", None)
    is_forbidden = isinstance(error, OSError) and str(error).startswith("Forbidden")
    if isinstance(error, PermissionError) or status in (401, 403) or is_forbidden:
        return True
    return error.__cause__ is not None and _is_denial(error.__cause__)


def _ask(method: Callable[..., Any], *given: Any, limits: float = 1, **options: Any) -> Any:
    """The result of a coroutine of fsspec's, which is cancelled after so many time limits.

    The libraries' own timeouts are multiplied by their retries, and begin only once a request is sent whole.
    """
    from fsspec import asyn

    seconds = limits * _time_limit()
    try:
        return asyn.sync(asyn.get_loop(), method, *given, timeout=seconds, **options)
    except TimeoutError:
        raise _timed_out(seconds) from None


def _send(method: Callable[[], Coroutine[Any, Any, Any]], size: int) -> None:
    """As `_ask`, for an upload. One that is too slow gets a further time limit in which to abort itself."""
    from fsspec import asyn

    seconds = _limits_for(size) * _time_limit()

    async def finished() -> None:
        task = asyncio.ensure_future(upload := _Abortable(method()))
        if (await asyncio.wait([task], timeout=seconds))[0]:
            task.result()
            return
        upload.is_late = True
        task.cancel()
        with suppress(Exception):  # It ends in the error that it was given, or in that of the abort.
            await asyncio.wait_for(task, _time_limit())
        raise TimeoutError

    try:
        asyn.sync(asyn.get_loop(), finished)
    except TimeoutError:
        raise _timed_out(seconds) from None


class _Abortable(Coroutine[Any, Any, Any]):
    """A coroutine that meets its cancellation as an ordinary error, once it is late.

    s3fs and gcsfs abort an upload after an `Exception`, which a cancellation is not. The parts of one that
    is merely cancelled stay on the server, and on the bill.
    """

    def __init__(self, coroutine: Coroutine[Any, Any, Any]) -> None:
        self._coroutine, self.is_late = coroutine, False

    def send(self, value: Any) -> Any:
        return self._coroutine.send(value)

    def throw(self, error: Any, *_: Any) -> Any:
        if self.is_late and isinstance(error, asyncio.CancelledError):
            error, self.is_late = RuntimeError("The upload took too long."), False
        return self._coroutine.throw(error)

    def close(self) -> None:
        self._coroutine.close()

    def __await__(self) -> Generator[Any, Any, Any]:
        return asyncio.ensure_future(self).__await__()


def _time_limit() -> float:
    return time_limit("JARIMA_STORAGE_TIMEOUT", ANSWER_SECONDS)


def _timed_out(seconds: float) -> TimeoutError:
    return TimeoutError(f"no full answer within {seconds:.0f} s; JARIMA_STORAGE_TIMEOUT changes the limit")


def _limits_for(size: int | None) -> float:
    return 1 + max(size or 0, 0) / _BYTES_PER_LIMIT


def check_no_credentials(text: str) -> None:
    scheme, _, key = text.partition("://")
    if scheme != "ray" and ("?" in key or ":" in key.partition("/")[0]):
        raise InputError(
            f"This {scheme}:// address has credentials, a port or a query in it, which would be printed. "
            "Name only the bucket and the key, and set the rest in the environment."
        )


def without_secrets(text: str) -> str:
    for name, value in os.environ.items():
        if _SECRET_NAME.search(name.upper()) and len(value) >= 6:
            text = text.replace(value, "...")
    return _SECRET_TEXT.sub("...", text)


class _Ranges(io.RawIOBase):
    def __init__(self, address: Address, size: int) -> None:
        self._address, self._size, self._position = address, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start, stop = self._position, self._size if size < 0 else min(self._position + size, self._size)
        self._position = max(start, stop)
        return self._address.read_bytes(start, stop) if start < stop else b""
