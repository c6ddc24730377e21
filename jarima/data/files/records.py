"""JSON records and JSON Lines, as columns of text like any other file's."""

import json
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from jarima.data.columns.roles import obvious
from jarima.data.files.cells import Cells, column_names
from jarima.errors import InputError

START = re.compile(r'[\s\[]*\{\s*"')


def read_records(text: str) -> Cells:
    """The records may be wrapped, as in a service's answer. A field within a field is named like `a.b`."""
    decoder, documents, end = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str), [], 0
    try:
        while following := re.compile(r"\S").search(text, end):
            document, end = decoder.raw_decode(text, following.start())
            documents.append(document)
        tables = sorted(_lists_of_records(documents), key=len, reverse=True)
        records = [dict(_fields(record)) for record in tables[0]] if tables else []
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"It begins like JSON, but is not ({error}). Export it again.") from error
    if any(len(other) > 1 and other[0].keys() == tables[0][0].keys() for other in tables[1:]):
        raise InputError("It holds several lists of like records. Join them, with an id in each record.")
    keys = dict.fromkeys((key for record in records for key in record), pl.String)
    frame = pl.DataFrame(records, keys)
    frame.columns = column_names(list(keys), len(keys))
    for name in obvious("time", frame.columns):  # pandas writes dates as milliseconds since 1970.
        if frame[name].str.contains(r"^(0|-?\d{4,9}0000)$").all():
            frame = frame.with_columns(frame[name].cast(pl.Int64).cast(pl.Datetime("ms")).cast(pl.String))
    return Cells(frame.lazy())


def _lists_of_records(node: Any) -> Iterator[list[dict[str, Any]]]:
    is_table = isinstance(node, list) and node and all(isinstance(each, dict) for each in node)
    if is_table:
        yield node
    if isinstance(node, dict | list) and not (is_table and len(node) > 1):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _lists_of_records(inner)


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str | None]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
            raise InputError(f"The field {key!r} holds records within a record. Save one for each row.")
        else:
            yield prefix + key, None if value in (None, "") else str(value)
