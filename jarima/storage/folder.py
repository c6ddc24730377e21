"""A folder of saved models, a file for each range of ids. docs/saved-folders.md has the format.

No file of it is ever changed. A run writes new parts, and then creates the index of the next version, which
only one run can do. So a reader sees the whole of one version, whatever was killed or ran at the same time.
A rollback is a new version too, with the parts of an earlier one.
"""

from __future__ import annotations

import io
import json
import re
import secrets
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np
import polars as pl

from jarima.data.phrases import quoted
from jarima.engine import devices
from jarima.errors import InputError, Outage
from jarima.filesystem import atomic
from jarima.filesystem.locations import (
    Location,
    Name,
    is_hidden,
    listing,
    location,
    make_folder,
    remove_files,
    remove_folder,
)
from jarima.filesystem.remote import Address
from jarima.fitting.record import FitRecord
from jarima.storage import archive
from jarima.storage.archive import MARKER, is_saved_folder
from jarima.version import __version__

FORMAT = 2
PART_BYTES = 64 << 20  # A part whose arrays grow past this is cut into parts of half that.
_INDEX = re.compile(r"(\d{10})\.parquet$")
_PART = re.compile(r"(\d{10})-[0-9a-f]{16}\.jarima$")
_WORK = re.compile(r"(\d{10})-[0-9a-f]{16}(?=/)")


class SavedPart(NamedTuple):
    """A file of models, and what the index says of it."""

    path: Location
    first_id: Any
    series: int

    def read(self) -> FitRecord:
        """Its placement is the CPU's, until a caller gives it another."""
        record, own_name = archive.read_named(self.path, (), devices.Placement())
        form = record.layout.form
        # The parts of the first format do not know their own names.
        is_same = own_name in ("", self.path.name) and len(record.layout) == self.series
        if not (is_same and form is not None and form.ids.keys.sort()[0] == self.first_id):
            raise InputError(
                f"{self.path} is not the part that the index lists, which has {self.series:,} series "
                f"from {quoted(self.first_id)} on. It was replaced by another file. Restore it from a copy."
            )
        return record


@dataclass(frozen=True, eq=False)
class SavedFolder:
    """One version of a folder. Version 0 has no parts, and stands for one that is still to be written."""

    path: Location
    version: int
    index: pl.DataFrame  # `file, first_id, series, run`: a row a part, in the order of the ids
    earlier: tuple[int, ...] = ()  # the versions that rollbacks would return to, in turn
    keep: int = 0  # how many of those the next version has, unless its run says otherwise

    @staticmethod
    def open(name: Name) -> SavedFolder:
        if not is_saved_folder(path := location(name).resolve()):
            raise InputError(
                f"{name} is no folder of saved models, since it has no {MARKER}. Check the path."
            )
        if not (found := SavedFolder.to_write(path)).version:
            raise InputError(f"{name} holds no models yet. Run the command that was saving them again.")
        return found

    @staticmethod
    def to_write(name: Name) -> SavedFolder:
        """The latest version of a folder that need not exist."""
        path = location(name).resolve()
        if is_saved_folder(path):
            _check_format(path)
        elif not all(name and is_hidden(name) for name in listing(path)) and not is_saved_folder(path):
            raise InputError(
                f"{name} holds something other than a folder of saved models. The models of a folder are "
                "saved as a folder: name a new one."
            )
        while version := _latest(path):
            try:
                return _read_version(path, version)
            except FileNotFoundError:
                if _latest(path) == version:
                    raise
        return SavedFolder(path, 0, pl.DataFrame())

    @property
    def last_run(self) -> str | None:
        """What the run that wrote this version called its new rows."""
        return self.index["run"][0] if self.version else None

    def part(self, position: int) -> Location:
        return self.path / "parts" / self.index["file"][position]

    def listed(self, position: int) -> SavedPart:
        return SavedPart(
            self.part(position), self.index["first_id"][position], self.index["series"][position]
        )

    def begin(self, key: str) -> Location:
        """The working folder for the next version, which is the same for every run with this `key`."""
        if not is_saved_folder(self.path):
            make_folder(self.path)
            atomic.create(
                self.path / MARKER, json.dumps({"format": FORMAT, "written_by": __version__}).encode()
            )
        for name in ("parts", "versions", "work"):
            make_folder(self.path / name)
        work = self.path / "work" / f"{self.version + 1:010}-{key[:16]}"
        if isinstance(work, Address) and all((work / ".probe").create(c) for c in (b"1", b"2")):
            warnings.warn(
                f"The server of {self.path} ignores conditional writes, so two runs that save there at once "
                "could damage the models. Run one at a time.",
                RuntimeWarning,
                stacklevel=2,
            )
        return work

    def write_parts(self, record: FitRecord) -> pl.DataFrame:
        """Files for the next version, and their rows of its index. Until that exists, nobody reads them."""
        rows = []
        for part in _split(record):
            assert part.layout.form is not None
            ids, name = part.layout.form.ids.keys, f"{self.version + 1:010}-{secrets.token_hex(8)}.jarima"
            archive.write(self.path / "parts" / name, part, name)
            rows.append(pl.DataFrame({"file": name, "first_id": ids.sort()[:1], "series": len(part.layout)}))
        return pl.concat(rows)

    def save(self, record: FitRecord, keep: int | None) -> None:
        """Make these models, which were fitted to a table, the next version."""
        assert record.layout.form is not None
        layout = replace(record.layout, form=record.layout.form.in_polars())
        with self.explaining_replacement():
            self.begin(secrets.token_hex(8))
            self.commit(self.write_parts(replace(record, layout=layout)), "", keep)

    def commit(self, index: pl.DataFrame, run: str, keep: int | None = None) -> None:
        """Make these parts the next version, unless another run has made one. `keep` earlier ones stay."""
        if not (index["first_id"].is_sorted() and index["first_id"].is_unique().all()):
            raise InputError(f"Another run is saving to {self.path} in other partitions. Run one at a time.")
        # A command that is run twice is undone by one rollback.
        is_rerun = run == self.last_run and index["file"].equals(self.index["file"])
        earlier = self.earlier if is_rerun or not self.version else (self.version, *self.earlier)
        keep = self.keep if keep is None else keep
        self._create_next(index.with_columns(run=pl.lit(run)), earlier[:keep], keep)

    def roll_back(self) -> None:
        """Make the version before this one the latest again. This one is lost."""
        if not self.earlier:
            raise InputError(
                f"{self.path} has no earlier version to return to. Save it with --keep N to have some."
            )
        with self.explaining_replacement():
            index = _read_version(self.path, self.earlier[0]).index
            if missing := set(index["file"]) - set(listing(self.path / "parts")):
                raise InputError(
                    f"The earlier version lacks {self.path / 'parts' / min(missing)}, "
                    "so nothing was changed. Restore that file from a copy."
                )
            self._create_next(index, self.earlier[1:], self.keep)

    def discard(self, index: pl.DataFrame) -> None:
        """Remove the parts that were written for a version which is not to be."""
        own = [name for name in index["file"] if name.startswith(f"{self.version + 1:010}-")]
        remove_files([self.path / "parts" / name for name in own])

    def _create_next(self, index: pl.DataFrame, earlier: Sequence[int], keep: int) -> None:
        content, own = io.BytesIO(), _index_path(self.path, self.version + 1)
        there = listing(self.path / "versions")
        earlier = [version for version in earlier if _index_path(self.path, version).name in there]
        used = {own.name, *index["file"]}
        for version in earlier:
            used |= {_index_path(self.path, version).name, *_read_version(self.path, version).index["file"]}
        index.with_columns(
            # It tells this index from an equal one, should the answer to its creation be lost.
            writer=pl.lit(secrets.token_hex(8)),
            earlier=pl.Series([earlier] * len(index), dtype=pl.List(pl.Int64)),
            keep=pl.lit(keep, pl.Int64),
        ).write_parquet(content)
        atomic.flush_folder(self.path / "parts")
        self.require_latest()
        # A later version means that this number was taken and cleared away since the check.
        if not atomic.create(own, content.getvalue()) or _latest(self.path) > self.version + 1:
            raise self._replaced()
        atomic.flush_folder(self.path / "versions")
        _clear_away(self.path, self.version + 1, used)

    def require_latest(self) -> None:
        if _latest(self.path) != self.version:
            raise self._replaced()

    @contextmanager
    def explaining_replacement(self) -> Iterator[None]:
        """A run that commits clears away the files of this version, and the work of runs that began on it."""
        try:
            yield
        except (InputError, OSError, pl.exceptions.PolarsError) as error:
            if not isinstance(error, Outage):
                self.require_latest()
            raise

    def _replaced(self) -> Outage:
        return Outage(
            f"Another run saved to {self.path} while this one was using it. Its models are whole, and this "
            "run changed none. Run the command again, to go on from them."
        )


def _split(record: FitRecord) -> Iterator[FitRecord]:
    layout = record.layout
    size = sum(leaf.nbytes for leaf in jax.tree.leaves(list(record.fitted.groups)))
    size += 8 * int(layout.lengths @ record.history.kept) * (1 + len(layout.exog_names))
    if size <= PART_BYTES or layout.totals or layout.form is None:
        yield record
        return
    order = layout.form.ids.keys.arg_sort().to_numpy().astype(np.int64)
    for ids in np.array_split(order, min(2 * size // PART_BYTES, len(order))):
        yield record.take(np.sort(ids))


def _index_path(path: Location, version: int) -> Location:
    return path / "versions" / f"{version:010}.parquet"


def _latest(path: Location) -> int:
    return max(
        (int(found[1]) for name in listing(path / "versions") if (found := _INDEX.match(name))), default=0
    )


def _read_version(path: Location, version: int) -> SavedFolder:
    file = _index_path(path, version)
    try:
        index = pl.read_parquet(io.BytesIO(file.read_bytes()))
        kept = (tuple(index["earlier"][0]), index["keep"][0]) if "keep" in index else ((), 0)
        return SavedFolder(path, version, index.select("file", "first_id", "series", "run"), *kept)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{file} is damaged. Restore a copy of {path}, or fit again.") from error


def _check_format(path: Location) -> None:
    try:
        marker = json.loads((path / MARKER).read_bytes())
        is_newer = marker["format"] > FORMAT
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path / MARKER} is damaged. Restore a copy of {path}, or fit again.") from error
    if is_newer:
        raise InputError(
            f"{path} has format {marker['format']}, from a newer jarima ({marker.get('written_by')}); "
            f"this one reads folders up to format {FORMAT}. Upgrade jarima."
        )


def _clear_away(path: Location, version: int, used: set[str]) -> None:
    """What no version from this one on can use. Runs that go on from it write under a higher number."""
    for folder, pattern in (("versions", _INDEX), ("parts", _PART)):
        found = [pattern.search(name) for name in listing(path / folder) if name not in used]
        remove_files([path / folder / each.string for each in found if each and int(each[1]) <= version])
    works = filter(None, map(_WORK.match, listing(path / "work")))
    for name in {each[0] for each in works if int(each[1]) <= version}:
        remove_folder(path / "work" / name)
