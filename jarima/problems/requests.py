"""Checking what a caller asks of a forecast, before any work is done."""

import os
from collections.abc import Sequence
from typing import Any

from jarima.catalogue.specs import as_model
from jarima.engine.bfgs import Bfgs
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.filesystem.remote import Address
from jarima.protocol.model import Model
from jarima.validation import limits
from jarima.validation.checks import between, one_of, percentages, whole_number

Numbers = float | Sequence[float] | None
LEVELS = (80, 95)
PATHS = 2000  # behind a result that has no closed form


def checked_horizon(horizon: Any, copies: int = 1) -> int:
    """`copies` is how many times the horizon stands in the result."""
    horizon = whole_number("The horizon", horizon, 1, limits.MAX_HORIZON)
    if horizon * copies > limits.MAX_OUTPUT_ROWS:
        raise InputError(
            f"The result would have {horizon * copies:,} rows, and the limit is {limits.MAX_OUTPUT_ROWS:,}. "
            "Ask for less, or for fewer series at a time."
        )
    return horizon


def forecast_columns(
    level: Numbers, quantiles: Numbers = None, point: str = "median", has_totals: bool = False
) -> dict[str, float | None]:
    """Each column's name and probability; None is the mean. Medians do not add up, so totals have none."""
    is_median = one_of("point", point, ("median", "mean")) == "median" and not has_totals
    columns = {"forecast": 0.5 if is_median else None}
    for percent in percentages(level):
        columns |= {
            f"forecast-lo-{percent:.12g}": 0.5 - percent / 200,
            f"forecast-hi-{percent:.12g}": 0.5 + percent / 200,
        }
    for probability in between("A quantile is between 0 and 1, such as 0.9", quantiles, 1e-12, 1):
        columns[f"forecast-q-{100 * probability:.12g}"] = probability
    return columns


def is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike | Address)


def with_method(model: str | Model, method: str | None) -> str | Model:
    """The model, to be estimated by this method if one is named."""
    return model if method is None else as_model(model).with_method(method)


def as_optimiser(optimizer: Any) -> Optimiser:
    if optimizer is None:
        return Bfgs()
    if not (callable(getattr(optimizer, "init", None)) and callable(getattr(optimizer, "update", None))):
        raise InputError(
            f"optimizer= must be an optax optimiser, such as optax.adam(0.05); got {optimizer!r}."
        )
    from jarima.engine.optax_adapter import Optax

    return Optax(optimizer)
