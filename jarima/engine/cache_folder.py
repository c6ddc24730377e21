"""The folder that keeps compiled code: where it is, how large it grows, and files that are whole or absent.

Processes share it without locks. A file appears by a rename, and any file may vanish at any time.
"""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

import jax
from platformdirs import user_cache_path

from jarima.engine.notices import first_line, warn_once
from jarima.errors import InputError
from jarima.filesystem.atomic import atomic_path

DEFAULT_MEGABYTES = 500
REMEDY = "Name another folder in JARIMA_CACHE_DIR, or set JARIMA_NO_CACHE=1."
# An entry, or the temporary file of one whose writer was killed. Nothing else in the folder is ever removed.
_OURS = re.compile(r"(\.[0-9a-f]+\.)?jarima-[0-9a-f]{32,}")
_DIGEST = 32  # bytes at the start of a file


def location() -> Path | None:
    """None if the cache is switched off. JAX's own settings are followed, and never changed."""
    settings = jax.config.values
    if os.environ.get("JARIMA_NO_CACHE", "") not in ("", "0") or not settings["jax_enable_compilation_cache"]:
        return None
    of_jax = str(settings["jax_compilation_cache_dir"] or "")
    named = os.environ.get("JARIMA_CACHE_DIR") or ("" if "://" in of_jax else of_jax)
    return Path(named).expanduser() if named else user_cache_path("jarima") / "compiled"


def entry(folder: Path, description: str) -> Path:
    return folder / f"jarima-{hashlib.sha256(description.encode()).hexdigest()[:32]}"


def limit() -> float:
    """In bytes."""
    text = os.environ.get("JARIMA_CACHE_MB") or str(DEFAULT_MEGABYTES)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e6
    raise InputError(f"JARIMA_CACHE_MB must be a number of megabytes, such as 500; got {text!r}.")


def read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        _unusable(path, error)
        return None
    if hashlib.sha256(content[_DIGEST:]).digest() != content[:_DIGEST]:
        damaged(path, "its checksum is wrong")
        return None
    with suppress(OSError):  # A folder that can only be read needs no record of what was used last.
        os.utime(path)
    return content[_DIGEST:]


def write(path: Path, content: bytes) -> None:
    room = limit() - len(content) - _DIGEST
    if room < 0:
        warn_once("cache limit", "A compiled program is larger than JARIMA_CACHE_MB, so it is not kept.")
        return
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # private, since it holds code
        _trim(path.parent, room)
        # Another process may take the unfinished file to make room.
        with suppress(FileNotFoundError), atomic_path(path) as target:
            target.write_bytes(hashlib.sha256(content).digest() + content)
    except OSError as error:
        _unusable(path, error)


def damaged(path: Path, reason: str) -> None:
    warn_once("cache damage", f"A program in {path.parent} is damaged ({reason}), and is compiled again.")


def _unusable(path: Path, error: OSError) -> None:
    reason = error.strerror or first_line(error)
    warn_once(
        "cache folder",
        f"Compiled code cannot be kept in {path.parent} ({reason}), so each run compiles it. {REMEDY}",
    )


def _trim(folder: Path, room: float) -> None:
    """Keep the entries that were used last, as far as they fit."""
    entries = []
    for path in folder.iterdir():
        if _OURS.fullmatch(path.name):
            with suppress(FileNotFoundError):
                status = path.stat()
                entries.append((status.st_mtime_ns, status.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            path.unlink(missing_ok=True)
