"""Between a state and the flat arrays by name that are saved. A dict of arrays is saved as it is."""

from dataclasses import fields
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from jarima.catalogue.saved_states import saved_names
from jarima.protocol.estimable import Estimable
from jarima.protocol.state import State, StateRecord
from jarima.storage.migrations import Arrays


def to_saved(state: State) -> Arrays:
    return _flat(state, "") if isinstance(state, StateRecord) else state


def from_saved(family: Estimable, saved: Arrays) -> State:
    """A missing array raises `KeyError`, unless its field is optional."""
    return saved if family.state_type is None else _read(family.state_type, "", saved)


def _flat(value: Any, name: str) -> Arrays:
    if isinstance(value, StateRecord):
        parts = [(getattr(value, field), name + own) for field, own in saved_names(type(value)).items()]
    elif isinstance(value, tuple | dict):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        parts = [(item, name.format(position)) for position, item in items]
    else:
        return {} if value is None else {name: value}
    return {key: array for part in parts for key, array in _flat(*part).items()}


def _read(kind: Any, name: str, saved: Arrays) -> Any:
    """The value of the type `kind` that `_flat` saved under this name."""
    if isinstance(kind, UnionType):
        (record,) = set(get_args(kind)) - {NoneType}
        return _read(record, name, saved) if any(key.startswith(name) for key in saved) else None
    if get_origin(kind) is tuple:
        return tuple(saved[name.format(i)] for i in _positions(name, saved))
    if get_origin(kind) is dict:
        return {i: _read(get_args(kind)[1], name.format(i), saved) for i in _positions(name, saved)}
    if isinstance(kind, type) and issubclass(kind, StateRecord):
        names = {field: name + own for field, own in saved_names(kind).items()}
        wanted = [field for field in fields(kind) if field.default is not None or names[field.name] in saved]
        return kind(**{field.name: _read(field.type, names[field.name], saved) for field in wanted})
    return saved[name]


def _positions(pattern: str, saved: Arrays) -> list[int]:
    before = pattern.partition("{}")[0]
    words = {key.removeprefix(before).partition(".")[0] for key in saved if key.startswith(before)}
    return sorted(int(word) for word in words if word.isdigit())
