"""The part of a spec in brackets, such as `(2, [1,4], method=em)`, as the fields of a model."""

import re
from collections.abc import Collection, Sequence
from dataclasses import MISSING, fields
from difflib import get_close_matches
from typing import Any

from jarima.errors import InputError

ATOM = r"['\"]?[\w.:+-]+['\"]?"
VALUE = rf"\[(?:{ATOM}(?:,{ATOM})*)?\]|{ATOM}"
ARGUMENT = rf"(?:(\w+)=)?({VALUE})"
CONSTANTS = {"true": True, "false": False, "none": None}


def read_call(kind: Any, text: str, positional: Sequence[str] = (), switches: Collection[str] = ()) -> Any:
    """The dataclass `kind` from `(arguments)+switch-switch`, or None. `text` has no spaces."""
    match = re.fullmatch(rf"(?P<call>\((?:{ARGUMENT}(?:,{ARGUMENT})*,?)?\))?(?P<rest>(?:[+-]\w+)*)", text)
    if match is None:
        return None
    options: dict[str, Any] = {}
    unnamed = iter(positional)
    for key, word in re.findall(ARGUMENT, match["call"] or ""):
        if (key := key or next(unnamed, None)) is None or key in options:
            return None
        options[_checked_option(kind, key)] = _parse_value(word)
    for sign, word in re.findall(r"([+-])(\w+)", match["rest"].lower()):
        if word not in switches:
            return None
        options[word] = sign == "+"
    return kind(**options)


def written_call(name: str, model: Any, arguments: Sequence[Any], options: Sequence[str] = ()) -> str:
    """The inverse of `read_call`. Of `options`, only the fields that are not at their default are shown."""
    defaults = {field.name: field.default for field in fields(model)}
    shown = [key for key in options if getattr(model, key) != defaults.get(key, MISSING)]
    return format_call(name, arguments, {key: getattr(model, key) for key in shown})


def format_call(name: str, arguments: Sequence[Any], options: dict[str, Any]) -> str:
    words = [
        *map(_format_value, arguments),
        *(f"{key}={_format_value(value)}" for key, value in options.items()),
    ]
    return f"{name}({','.join(words)})" if words else name


def options_of(model: Any) -> list[str]:
    """The fields that a spec may set. The others hold what the model has learnt."""
    return [field.name for field in fields(model) if field.repr]


def _checked_option(kind: Any, key: str) -> str:
    known = options_of(kind)
    if key not in known:
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(key, known, 1))
        raise InputError(f"{kind.__name__.lower()} has no option {key}.{hint} It has {', '.join(known)}.")
    return key


def _parse_value(word: str) -> Any:
    if word.startswith("["):
        return tuple(map(_parse_value, re.findall(ATOM, word)))
    word = word.strip("'\"").lower()
    if ":" in word:
        return tuple(map(_parse_value, word.split(":")))
    if re.fullmatch(r"-?\d{1,9}", word):
        return int(word)
    if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", word):
        return float(word)
    return CONSTANTS.get(word, word)


def _format_value(value: Any, nested: bool = False) -> str:
    if isinstance(value, tuple):
        items = [_format_value(item, True) for item in value]
        return ":".join(items) if nested else f"[{','.join(items)}]"
    return str(value).lower()
