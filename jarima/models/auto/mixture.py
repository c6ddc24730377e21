"""`auto`."""

from dataclasses import dataclass

from jarima.models.auto.stepwise import Best


@dataclass(frozen=True, kw_only=True)
class Auto(Best):
    """The default model."""
