"""A TOML file that says what flags would."""

from __future__ import annotations

import argparse
import tomllib
from difflib import get_close_matches
from typing import Any

from jarima.errors import InputError
from jarima.locations import location


def read_config(name: str, parser: argparse.ArgumentParser) -> dict[str, Any]:
    """The file's settings, checked as their flags are, to become the parser's defaults."""
    try:
        settings = tomllib.loads(location(name).read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Check the path given to --config.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f'{name} is not TOML: {error}. Write lines such as model = "auto".') from error

    actions = {
        spelling.lstrip("-"): action
        for action in parser._actions
        for spelling in action.option_strings or [action.dest.replace("_", "-")]
        if action.dest not in ("help", "config") and len(spelling) > 2
    }
    defaults = {}
    for written, value in settings.items():
        key = written.replace("_", "-")
        if key not in actions:
            nearest = get_close_matches(key.lower(), actions, 1, cutoff=0.4)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The keys are {', '.join(actions)}."
            raise InputError(f"{name}: {written!r} is not a setting of `{parser.prog}`. {hint}")
        try:
            defaults[actions[key].dest] = _checked(actions[key], key, value)
        except (ValueError, argparse.ArgumentTypeError) as error:
            raise InputError(f"{name}: {written} = {value!r}: {error}.") from error
    return defaults


def _checked(action: argparse.Action, key: str, value: Any) -> Any:
    if key == "interventions" and isinstance(value, list | dict):  # written out, as [[interventions]]
        return value
    if key in ("id", "time") and isinstance(value, list):
        return [_one(action, each) for each in value]
    if key == "totals" and isinstance(value, list | bool):  # which may hold a list for each level
        return value
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise ValueError("expected true or false")
        return value != key.startswith("no-")
    if action.nargs == 2 and not (isinstance(value, list) and len(value) == 2):
        raise ValueError("expected a list of two numbers")
    if action.nargs in ("+", "*", 2):
        return [_one(action, each) for each in (value if isinstance(value, list) else [value])]
    return _one(action, value)


def _one(action: argparse.Action, value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("expected one number or text")
    converted = action.type(str(value)) if callable(action.type) else str(value)
    if action.choices and converted not in action.choices:
        raise ValueError(f"expected one of {', '.join(action.choices)}")
    return converted
