"""Where a table that was made in parts ends up: a folder of Parquet files, or one file."""

import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from jarima.data.files import parquet
from jarima.data.files.writing import check_bucket, check_destination, write_file
from jarima.errors import InputError
from jarima.filesystem.atomic import naming_failure
from jarima.filesystem.locations import (
    Location,
    Name,
    is_within,
    listing,
    local_copies,
    location,
    remove_files,
)
from jarima.filesystem.remote import Address

_PART = re.compile(r"part-\d{6}\.parquet")


class Destination(NamedTuple):
    path: Location
    is_folder: bool

    @staticmethod
    def of(name: Name, inputs: Sequence[Location], others: Sequence[Location]) -> "Destination":
        """A name without an ending is a folder. One that is there may only hold an earlier run's parts."""
        given, path = str(name), location(name).resolve()
        if any(is_within(path, source) or is_within(source, path) for source in inputs):
            raise InputError(f"{given} overlaps the input, and would be read with it. Write elsewhere.")
        if path in others:
            raise InputError(f"{given} is named twice, and would be overwritten. Choose another name.")
        if not (path.is_dir() or given.endswith(("/", os.sep)) or not (path.suffix or path.exists())):
            check_destination(given)
            return Destination(path, False)
        check_parent(path)
        if not all(map(_PART.fullmatch, listing(path))):
            raise InputError(f"{given} holds other files than an earlier run's parts. Name a new folder.")
        return Destination(path, True)

    def write(self, parts: Sequence[Location] | pl.DataFrame) -> tuple[str, ...]:
        """The parts stay where they are, so that this can be done again. Returns notes for the user."""
        if isinstance(parts, pl.DataFrame) and not self.is_folder:
            return write_file(parts, str(self.path))
        if isinstance(parts, pl.DataFrame):
            with tempfile.TemporaryDirectory(prefix="jarima-") as folder:
                parquet.write(parts, only := Path(folder, "part.parquet"))
                return self.write([only])
        if not self.is_folder:
            with local_copies(parts) as paths:
                return write_file(paths, str(self.path))
        if isinstance(self.path, Address):
            # Objects cannot be swapped together, so the old ones go first: a reader never sees both.
            remove_files([self.path / name for name in listing(self.path)])
            for position, part in enumerate(parts):
                with local_copies([part]) as (path,):
                    (self.path / f"part-{position:06}.parquet").upload(path)
            return ()
        new, old = (self.path.with_name(f".{self.path.name}.{word}") for word in ("new", "old"))
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)
        new.mkdir()
        for position, part in enumerate(parts):
            _link(part, new / f"part-{position:06}.parquet")
        if self.path.exists():
            self.path.rename(old)
        new.rename(self.path)
        shutil.rmtree(old, ignore_errors=True)
        return ()

    def scan(self) -> pl.LazyFrame | None:
        """None for a format that does not keep the columns' types."""
        if not self.is_folder and self.path.suffix.lower() not in (".parquet", ".pq"):
            return None
        return parquet.scan(
            [self.path / name for name in listing(self.path)] if self.is_folder else [self.path]
        )


def check_parent(path: Location) -> None:
    if isinstance(path, Address):
        check_bucket(path)
    elif not path.parent.is_dir():
        raise InputError(f"{path} cannot be written, as there is no folder {path.parent}. Create it.")


def _link(source: Location, target: Path) -> None:
    if isinstance(source, Address):
        source.download(target)
        return
    try:
        target.hardlink_to(source)
    except OSError:  # another file system, or one without links
        with naming_failure(target):
            shutil.copyfile(source, target)
