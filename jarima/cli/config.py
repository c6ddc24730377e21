"""A TOML file that says what flags would."""

from __future__ import annotations

import argparse
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from jarima.errors import InputError
from jarima.filesystem.locations import location


def read_config(name: str, command: str, parsers: Mapping[str, argparse.ArgumentParser]) -> dict[str, Any]:
    """The file's settings for a command, checked as their flags are, to become its parser's defaults.

    One file serves all commands: each skips the keys of the others, and a table such as [update] is its own.
    """
    try:
        settings = tomllib.loads(location(name).read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Check the path given to --config.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f'{name} is not TOML: {error}. Write lines such as model = "auto".') from error

    own = settings.get(command, {})
    own = own if isinstance(own, dict) else {}
    shared = {
        key: value for key, value in settings.items() if not (key in parsers and isinstance(value, dict))
    }
    actions, defaults = _actions(parsers[command]), {}
    of_others = {key for parser in parsers.values() for key in _actions(parser)}
    for written, value in (shared | own).items():
        key = written.replace("_", "-")
        if key in actions:
            try:
                defaults[actions[key].dest] = _checked(actions[key], key, value)
            except (ValueError, argparse.ArgumentTypeError) as error:
                raise InputError(f"{name}: {written} = {value!r}: {error}.") from error
        elif key in of_others and written not in own:
            defaults.setdefault("skipped_settings", {})[key] = value
        else:
            nearest = get_close_matches(key.lower(), actions, 1, cutoff=0.4)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The keys are {', '.join(actions)}."
            raise InputError(f"{name}: {written!r} is not a setting of `{parsers[command].prog}`. {hint}")
    return defaults


def _actions(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    return {
        spelling.lstrip("-"): action
        for action in parser._actions
        for spelling in action.option_strings or [action.dest.replace("_", "-")]
        if action.dest not in ("help", "config") and len(spelling) > 2
    }


def _checked(action: argparse.Action, key: str, value: Any) -> Any:
    if key == "interventions" and isinstance(value, list | dict):  # written out, as [[interventions]]
        return value
    if key == "fail-on" and isinstance(value, dict):
        return _one(action, ",".join(f"{kind}={share}" for kind, share in value.items()))
    if key == "signs" and isinstance(value, dict):
        return [_one(action, f"{name}={sign}") for name, sign in value.items()]
    if key == "cutoffs":  # TOML has dates of its own.
        return [str(each) for each in (value if isinstance(value, list) else [value])]
    if key in ("id", "time", "model") and isinstance(value, list):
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
