"""Files and folders, on a disk or in object storage alike."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from jarima.errors import Outage
from jarima.filesystem.remote import SCHEME, Address

Location = Path | Address
Name = str | os.PathLike[str] | Address
REQUESTS = 16  # that are sent to object storage at once


def location(name: Name) -> Location:
    if isinstance(name, str) and SCHEME.match(name):
        return Address.of(name)
    return name if isinstance(name, Address) else Path(name).expanduser()


def is_within(inner: Location, outer: Location) -> bool:
    return inner == outer or outer in inner.parents


def listing(folder: Location) -> dict[str, str]:
    """The files below a folder, in order, each with a text that changes when it is written.

    A file is listed under the name "". A folder whose name begins with _ or . stands for its files.
    """
    if isinstance(folder, Address):
        found = {_up_to_hidden(name): version for name, version in folder.listing().items()}
        return dict(sorted(found.items(), key=lambda item: item[0].split("/")))
    try:
        if not folder.is_dir():
            state = folder.stat()
            return {"": repr((state.st_size, state.st_mtime_ns))}
        entries = sorted(folder.iterdir())
    except FileNotFoundError:
        return {}
    return {
        f"{entry.name}/{name}".rstrip("/"): version
        for entry in entries
        for name, version in (
            {"": ""} if is_hidden(entry.name) else listing(entry) or _if_link(entry)
        ).items()
    }


def is_hidden(name: str) -> bool:
    return name.rpartition("/")[2].startswith(("_", "."))


def _if_link(entry: Path) -> dict[str, str]:
    """A link that leads nowhere is listed, so that its rows are missed aloud."""
    return {"": ""} if entry.is_symlink() and not entry.exists() else {}


def _up_to_hidden(name: str) -> str:
    parts = name.split("/")
    return "/".join(parts[: next((k + 1 for k, part in enumerate(parts) if is_hidden(part)), len(parts))])


def make_folder(folder: Location) -> None:
    """Object storage has no folders to make."""
    if isinstance(folder, Path):
        folder.mkdir(parents=True, exist_ok=True)


def remove_files(files: Sequence[Location]) -> None:
    with ThreadPoolExecutor(REQUESTS) as pool:
        list(pool.map(lambda file: file.unlink(missing_ok=True), files))


def remove_folder(folder: Location) -> None:
    """Another process may be removing it too."""
    if isinstance(folder, Path):
        shutil.rmtree(folder, ignore_errors=True)
    else:
        remove_files([folder / name for name in folder.listing()])


@contextmanager
def local_copies(files: Sequence[Location]) -> Iterator[list[Path]]:
    """Paths that last until the block ends. Files on a disk stand for themselves."""
    if all(isinstance(file, Path) for file in files):
        yield [file for file in files if isinstance(file, Path)]
        return
    with tempfile.TemporaryDirectory(prefix="jarima-") as folder:
        paths = [file if isinstance(file, Path) else Path(folder, str(k)) for k, file in enumerate(files)]
        for file, path in zip(files, paths, strict=True):
            if isinstance(file, Address):
                file.download(path)
        yield paths


def wait_for(files: Sequence[Location], seconds: float) -> None:
    """A network file system may hide for a minute what another machine has written."""
    deadline = time.monotonic() + seconds
    for file in files:
        while seconds and isinstance(file, Path) and not file.exists():
            if time.monotonic() > deadline:
                raise Outage(
                    f"{file} was written on another node, and is not seen on this one after {seconds:g} s. "
                    "All nodes must share that folder, or use object storage. Finished work is kept."
                )
            time.sleep(min(0.5, seconds))
