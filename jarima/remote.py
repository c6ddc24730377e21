"""Addresses in object storage, which fsspec reaches with each cloud's usual credentials."""

# The public coroutines of fsspec have names that begin with an underscore.
# ruff: noqa: SLF001

from __future__ import annotations

import io
import os
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from jarima.checks import time_limit
from jarima.errors import InputError
from jarima.extras import optional
from jarima.outages import Outage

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
            _ask(system._put_file, str(source), path, limits=_limits_for(source.stat().st_size))

    def create(self, content: bytes) -> bool:
        """Whether it was written, which it is only if the server has no such object."""
        try:
            with self._reached(writing=True) as (system, path):
                _ask(system._pipe_file, path, content, mode="create", limits=_limits_for(len(content)))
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

        # Other processes write here too, so no listing may be remembered.
        found: tuple[Any, str] = fsspec.url_to_fs(str(self), use_listings_cache=False)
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
            raise (Denied if isinstance(error, PermissionError) else Outage)(
                *self.outage(error).args
            ) from None

    def outage(self, error: Exception) -> Outage:
        cause = without_secrets(str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
        return Outage(
            f"Object storage failed at {self} ({cause}). Check the server, the bucket and the credentials, "
            "and run the same command again: work that was finished is kept."
        )


def _ask(method: Callable[..., Any], *given: Any, limits: float = 1, **options: Any) -> Any:
    """The result of a coroutine of fsspec's, which is cancelled after so many time limits.

    The libraries' own timeouts are multiplied by their retries, and begin only once a request is sent whole.
    """
    from fsspec import asyn

    seconds = limits * time_limit("JARIMA_STORAGE_TIMEOUT", ANSWER_SECONDS)
    try:
        return asyn.sync(asyn.get_loop(), method, *given, timeout=seconds, **options)
    except TimeoutError:
        raise TimeoutError(
            f"no full answer within {seconds:.0f} s; JARIMA_STORAGE_TIMEOUT changes the limit"
        ) from None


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
