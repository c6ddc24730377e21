"""Models and families as JSON: `{"kind": ..., "fields": ...}`, under the names that the catalogue gives."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from jarima.catalogue.saved_names import KINDS, SavedKind
from jarima.errors import InputError
from jarima.protocol.model import Model

USER = "user:"


def to_saved(value: Any) -> Any:
    kind = next((kind for kind in KINDS if kind.kind is type(value)), None)
    if kind is None and isinstance(value, tuple):
        return [to_saved(item) for item in value]
    if value is None or isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    if kind is None and not (isinstance(value, Model) and is_dataclass(value)):
        raise InputError(
            f"Cannot save {value!r}: a model must be a dataclass of numbers, text, tuples and models."
        )
    kind = kind or _of_user(type(value))
    return {
        "kind": kind.name,
        "fields": {name: to_saved(getattr(value, attribute)) for attribute, name in kind.fields.items()},
    }


def from_saved(saved: Any, families: Sequence[type[Model]]) -> Any:
    """A field that the file lacks keeps its default, so a model can gain one without a migration."""
    if isinstance(saved, list):
        return tuple(from_saved(item, families) for item in saved)
    if not isinstance(saved, dict):
        return saved
    kind = next((kind for kind in (*KINDS, *map(_of_user, families)) if kind.name == saved["kind"]), None)
    if kind is None:
        name = saved["kind"].removeprefix(USER)
        raise InputError(
            f"The file holds a model of the kind {name}. Pass its class: load(path, families=[{name}])."
        )
    attributes = {name: attribute for attribute, name in kind.fields.items()}
    return kind.kind(
        **{attributes[name]: from_saved(value, families) for name, value in saved["fields"].items()}
    )


def _of_user(kind: type) -> SavedKind:
    """A user's own model is saved under the names that the user gave it."""
    own = fields(kind) if is_dataclass(kind) else ()
    return SavedKind(USER + kind.__name__, kind, {field.name: field.name for field in own})
