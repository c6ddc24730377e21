"""Libraries that only some features need."""

from importlib import import_module
from typing import Any

from jarima.errors import InputError


def optional(module: str, extra: str, purpose: str) -> Any:
    """The module, or an error that says what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Run `pip install ".[{extra}]"` in jarima\'s folder.'
        ) from error
