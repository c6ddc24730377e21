"""From a file's bytes to its text: compression and character encodings."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import Any

from jarima.errors import InputError
from jarima.validation.limits import MAX_TEXT_BYTES

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, which it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGED = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def _archive_member(stream: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
    if len(names) != 1:
        raise InputError(f"The archive holds {len(names)} files. Unpack it and name the one to read.")
    return archive.open(names[0])


_UNPACKERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": _archive_member,
}


def is_packed(head: bytes) -> bool:
    return head.startswith(tuple(_UNPACKERS))


def unpack(data: bytes) -> bytes:
    opener = next(opener for magic, opener in _UNPACKERS.items() if data.startswith(magic))
    unpacked = io.BytesIO()
    try:
        with opener(io.BytesIO(data)) as stream:
            while chunk := stream.read(1 << 24):
                unpacked.write(chunk)
                if unpacked.tell() > MAX_TEXT_BYTES:
                    raise InputError(
                        f"It unpacks to more than the limit of {MAX_TEXT_BYTES:,} bytes. "
                        "Unpack it first, or convert it to Parquet."
                    )
    except _DAMAGED as error:
        raise InputError(f"It cannot be unpacked ({error}). Copy or export it again.") from error
    return unpacked.getvalue()


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    known = encoding or marked or _unmarked_utf16(data[:200])
    try:
        text = data.decode(known or "utf-8")
    except LookupError as error:
        raise InputError(f"The encoding {known!r} is not known. Use one such as utf-8 or cp1252.") from error
    except UnicodeDecodeError as error:
        if known or not _looks_western(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"Line {line:,} is not {known or 'UTF-8'} text. If this is a CSV file, save it as UTF-8, or "
                "name its code page with --encoding, such as cp1252, cp1251, cp932 or gbk."
            ) from error
        text = data.decode("cp1252")
        notes.append(
            "The file is not UTF-8 and was read as Windows-1252; --encoding names another code page."
        )
    return text.removeprefix("\ufeff").replace("\0", "").rstrip("\x1a")


def _unmarked_utf16(head: bytes) -> str | None:
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return None


def _looks_western(data: bytes) -> bool:
    """Western text has an accent here and there; other scripts, and UTF-8, have runs of high bytes."""
    return not re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x00\x81\x8d\x8f\x90\x9d]", data)
