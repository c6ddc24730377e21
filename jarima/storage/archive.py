"""The saved-model file: a zip of one JSON document and plain arrays. docs/saved-models.md has the format."""

import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jarima.control import watch
from jarima.engine.devices import Placement
from jarima.errors import InputError, Outage
from jarima.filesystem.atomic import atomic_path
from jarima.filesystem.locations import Location, Name, location
from jarima.filesystem.remote import Address
from jarima.fitting.record import FitRecord
from jarima.protocol.model import Model
from jarima.storage import schema
from jarima.storage.migrations import FORMAT, Saved, migrated
from jarima.version import __version__

DOCUMENT = "jarima.json"
MARKER = "jarima-folder.json"  # of a folder of such files
_SAMPLE_BYTES, _WORTH_DEFLATING = 1 << 15, 0.9
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    RuntimeError,
    OSError,
)


def is_saved_folder(path: Location) -> bool:
    return (path / MARKER).is_file()


def write(path: Name, record: FitRecord, own_name: str = "") -> None:
    """A file that knows its `own_name` can be told from a copy of another that took its place."""
    document, folders = schema.to_saved(record)
    arrays = {f"{folder}/{name}": array for folder, held in folders.items() for name, array in held.items()}
    document = {"format": FORMAT, "written_by": __version__, **document, "arrays": list(arrays)}
    with (
        atomic_path(path) as target,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.comment = own_name.encode()
        archive.writestr(DOCUMENT, json.dumps(document, indent=1))
        for name, array in arrays.items():
            array = np.ascontiguousarray(array)
            archive.compression = zipfile.ZIP_DEFLATED if _shrinks(array) else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)


def without_history(record: FitRecord) -> FitRecord:
    """Standard errors need the history, so they are computed now. Unsettled series keep theirs."""
    return replace(
        record,
        charts=watch.before_losing_history(record),
        fitted=record.with_errors(),
        history=record.history.only(record.fitted.unsettled),
    )


def _shrinks(array: np.ndarray) -> bool:
    """Judged from its middle. Floats with all their digits hardly do, and deflating them is slow."""
    middle, half = array.size // 2, _SAMPLE_BYTES // 2 // array.itemsize
    sample = array.reshape(-1)[max(middle - half, 0) : middle + half].tobytes()
    return len(zlib.compress(sample, 1)) < _WORTH_DEFLATING * len(sample)


def read(path: Name, families: Sequence[type[Model]], placement: Placement) -> FitRecord:
    return read_named(path, families, placement)[0]


def read_named(path: Name, families: Sequence[type[Model]], placement: Placement) -> tuple[FitRecord, str]:
    """The models, and the `own_name` that they were written with."""
    try:
        place = location(path)
        file = io.BytesIO(place.read_bytes()) if isinstance(place, Address) else place.open("rb")
    except Outage:
        raise
    except OSError as error:
        raise InputError(f"Cannot open the saved model {path}: {error.strerror}.") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            saved = migrated(_contents(archive, path))
            return schema.from_saved(saved, families, placement), archive.comment.decode(errors="replace")
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"{path} is damaged or is not a saved jarima model ({error}). Restore a copy, or fit again."
        ) from error


def _contents(archive: zipfile.ZipFile, path: Name) -> Saved:
    saved = Saved(json.loads(archive.read(DOCUMENT)), {})
    if saved.document["format"] > FORMAT:
        raise InputError(
            f"{path} has format {saved.document['format']}, from a newer jarima "
            f"({saved.document.get('written_by')}); this one reads up to format {FORMAT}. Upgrade jarima."
        )
    for name in saved.document["arrays"]:
        folder, _, leaf = name.rpartition("/")
        # Reading an entry to its end is what checks its CRC.
        array = np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
        saved.folders.setdefault(folder, {})[leaf] = array
    return saved
