"""The public names, signatures and flags as plain data. Run as a script, it prints them as JSON."""

import argparse
import dataclasses
import importlib
import inspect
import json
import re

from jarima.cli.main import COMMANDS

MODULES = [
    "",
    ".models",
    ".analysis",
    ".control",
    ".plot",
    ".core",
    ".datasets",
    ".adapters.statsforecast",
    ".adapters.sktime",
]


def parameters(function):
    """As a signature shows them, without annotations: `*` comes before those that only go by keyword."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if not p.name.startswith("_")
    ]
    words = [re.sub(r" at 0x\w+", "", str(p)) for p in bare]
    by_keyword = [k for k, p in enumerate(bare) if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD)]
    if by_keyword:
        words.insert(by_keyword[0], "*")
    return words


def of_class(name, kind):
    is_record = dataclasses.is_dataclass(kind) or issubclass(kind, tuple) or "__init__" in vars(kind)
    found = {name: parameters(kind) if is_record else None}
    for base in (base for base in kind.__mro__ if base.__module__.startswith("jarima")):
        for member in (member for member in vars(base) if not member.startswith("_")):
            value = getattr(kind, member)
            found[f"{name}.{member}"] = parameters(value) if inspect.isroutine(value) else None
    return found


def names():
    found = {}
    for module in map(importlib.import_module, (f"jarima{suffix}" for suffix in MODULES)):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                found |= of_class(path, value)
            else:
                found[path] = parameters(value) if callable(value) else None
    return found


def flags():
    """For each spelling of each command's flags: how many values it takes, its default, and its choices."""
    found = {}
    for name, command in COMMANDS.items():
        command.add_arguments(parser := argparse.ArgumentParser(add_help=False))
        for action in parser._actions:
            for spelling in action.option_strings or [action.dest]:
                found[f"{name} {spelling}"] = [action.nargs, action.default, list(action.choices or ())]
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items())
    print("{", ",\n".join(lines), "}", sep="\n")
