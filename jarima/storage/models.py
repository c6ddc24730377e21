"""Models and families as JSON: `{"kind": ..., "fields": ...}`, under the names that the catalogue gives."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from jarima.catalogue.saved_names import KINDS, VARIANTS, SavedKind
from jarima.errors import InputError
from jarima.protocol.model import Model
from jarima.protocol.shared import Shared
from jarima.storage.migrations import Arrays

USER = "user:"
Folders = dict[str, Arrays]


def to_saved(value: Any, folders: Folders) -> Any:
    """Arrays that the series share are added to `folders`, once however many families hold them."""
    if isinstance(value, Shared):
        folders[f"shared/{value.digest}"] = value.arrays
        return {"kind": "shared", "folder": f"shared/{value.digest}"}
    kind = next((kind for kind in KINDS if type(value) in _classes(kind)), None)
    if kind is None and isinstance(value, tuple):
        return [to_saved(item, folders) for item in value]
    if value is None or isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    if kind is None and not (isinstance(value, Model) and is_dataclass(value)):
        raise InputError(
            f"Cannot save {value!r}: a model must be a dataclass of numbers, text, tuples and models."
        )
    kind = kind or _of_user(type(value))
    saved = {name: to_saved(getattr(value, attribute), folders) for attribute, name in kind.fields.items()}
    if variant := VARIANTS.get(kind.name):
        saved[variant.flag] = type(value) is variant.kind
    return {"kind": kind.name, "fields": saved}


def from_saved(saved: Any, families: Sequence[type[Model]], folders: Folders) -> Any:
    """A field that the file lacks keeps its default, so a model can gain one without a migration."""
    if isinstance(saved, list):
        return tuple(from_saved(item, families, folders) for item in saved)
    if not isinstance(saved, dict):
        return saved
    if saved["kind"] == "shared":
        return Shared(folders[saved["folder"]])
    kind = next((kind for kind in (*KINDS, *map(_of_user, families)) if kind.name == saved["kind"]), None)
    if kind is None:
        name = saved["kind"].removeprefix(USER)
        raise InputError(
            f"The file holds a model of the kind {name}. Pass its class: load(path, families=[{name}])."
        )
    attributes = {name: attribute for attribute, name in kind.fields.items()}
    build, given = kind.kind, dict(saved["fields"])
    if (variant := VARIANTS.get(kind.name)) and given.pop(variant.flag, False):
        build = variant.kind
    return build(**{attributes[name]: from_saved(value, families, folders) for name, value in given.items()})


def _classes(kind: SavedKind) -> tuple[type, ...]:
    variant = VARIANTS.get(kind.name)
    return (kind.kind, variant.kind) if variant else (kind.kind,)


def _of_user(kind: type) -> SavedKind:
    """A user's own model is saved under the names that the user gave it."""
    own = fields(kind) if is_dataclass(kind) else ()
    return SavedKind(USER + kind.__name__, kind, {field.name: field.name for field in own})
