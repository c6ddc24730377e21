"""The base of the records in which our families keep all that forecasting and updating need."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar, dataclass_transform

import jax

# Any pytree of arrays. Our families use a `StateRecord`, and users' families a dict of arrays by name.
State = Any

_Record = TypeVar("_Record", bound="StateRecord")


@dataclass_transform(frozen_default=True, kw_only_default=True)
class _Frozen:
    def __init_subclass__(cls) -> None:
        jax.tree_util.register_dataclass(dataclass(frozen=True, kw_only=True, eq=False)(cls))


class StateRecord(_Frozen):
    """Each subclass is a frozen dataclass and a pytree. Its comments give the axes of one lane.

    `catalogue.saved_states` gives each field its name in saved files.
    """

    def replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def narrowed(self, base: type[_Record]) -> _Record:
        """Only the fields of one of its base classes."""
        return base(**{each.name: getattr(self, each.name) for each in fields(base)})

    @property
    def input_range(self) -> tuple[Any, Any] | None:
        """The lowest and the highest past value of each regressor, if effects are bounded beyond them."""
        return None


def running_loglik(state: State) -> Any:
    """The log-likelihood so far, which a family keeps if its steps are not independent normals; or None."""
    return state.get("loglik") if isinstance(state, dict) else getattr(state, "loglik", None)
