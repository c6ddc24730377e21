"""`mix`: any models together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from jarima.combine.ensemble import EnsembleModel
from jarima.combine.weighting import CriterionWeights, GivenWeights, ValidationWeights
from jarima.data.panel import Panel
from jarima.errors import InputError
from jarima.protocol.model import Ensemble, Model, PanelFitter, Weighting

RULES: dict[str, Weighting] = {"validation": ValidationWeights()} | {
    name: CriterionWeights(name) for name in ("aic", "aicc", "bic")
}
MOST_MODELS = 100


@dataclass(frozen=True)
class Mix(EnsembleModel):
    """The mixture of the forecast distributions of any models.

    Parameters
    ----------
    models
        Of any families.
    weights
        Equal by default, or a number for each model. "validation" weights each series' models by their errors
        on rolling origins, and "aic", "aicc" or "bic" by that criterion.

    Examples
    --------
    >>> from jarima import models
    >>> models.Mix([models.Arima((0, 1, 1)), models.Direct()], weights=[3, 1]).spec()
    'mix(arima(0,1,1), direct, weights=[3,1])'
    """

    models: tuple[Model, ...]
    weights: tuple[float, ...] | str | None = None

    def __post_init__(self) -> None:
        models = tuple(self.models) if isinstance(self.models, list | tuple) else ()
        if not 1 <= len(models) <= MOST_MODELS or not all(isinstance(model, Model) for model in models):
            raise InputError(
                f"A mixture takes a list of 1 to {MOST_MODELS} model objects, or a spec such as "
                f"mix(auto, arima(0,1,1)); got {self.models!r}."
            )
        object.__setattr__(self, "models", models)
        object.__setattr__(self, "weights", _checked(self.weights, len(models)))

    @property
    def ensemble(self) -> Ensemble:
        if isinstance(self.weights, str):
            return Ensemble(self.models, RULES[self.weights])
        return Ensemble(self.models, GivenWeights(self.weights or (1.0,) * len(self.models)))

    @property
    def arima_only(self) -> Model | None:
        models = tuple(model.arima_only or model for model in self.models)
        return None if models == self.models else replace(self, models=models)

    def trained(self, sample: Panel, fit: PanelFitter) -> Model:
        return replace(self, models=tuple(model.trained(sample, fit) for model in self.models))

    def untrained(self) -> Model:
        return replace(self, models=tuple(model.untrained() for model in self.models))

    @property
    def for_new_series(self) -> Model | None:
        return next(filter(None, (model.for_new_series for model in self.models)), None)

    def spec(self) -> str:
        words = [model.spec() for model in self.models]
        if isinstance(self.weights, tuple):
            words.append(f"weights=[{','.join(f'{weight:.12g}' for weight in self.weights)}]")
        elif self.weights:
            words.append(f"weights={self.weights}")
        return f"mix({', '.join(words)})"

    def with_method(self, method: str) -> Model:
        return replace(self, models=tuple(model.with_method(method) for model in self.models))


def read_mix(read_model: Callable[[str], Model], text: str) -> Mix | None:
    """From what follows the word `mix` in a spec without spaces, such as `(a,b,weights=[3,1])`."""
    if not (text.startswith("(") and text.endswith(")")) or not (words := _arguments(text[1:-1])):
        return None
    weights: Any = None
    if words[-1].lower().startswith("weights="):
        weights = words.pop()[len("weights=") :].strip("'\"").lower()
        if weights[:1] in ("[", "("):
            weights = tuple(_number(word) for word in weights[1:-1].split(",") if word)
    return Mix(tuple(read_model(word.strip("'\"")) for word in words), weights)


def _arguments(text: str) -> list[str] | None:
    """The text, cut at the commas that no bracket encloses. None if the brackets do not match."""
    words, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if depth < 0:
            return None
        if character == "," and not depth:
            words.append("")
        else:
            words[-1] += character
    return None if depth else [word for word in words if word]


def _number(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word


def _checked(weights: Any, count: int) -> tuple[float, ...] | str | None:
    if weights is None or (isinstance(weights, str) and weights in RULES):
        return weights
    values = np.ravel(np.array(weights, object)).tolist()
    are_numbers = all(isinstance(value, Real) and 0 <= float(value) < np.inf for value in values)
    if not are_numbers or len(values) != count or not 0 < sum(values) < np.inf:
        raise InputError(
            f"weights must list {count} numbers, one for each model, none negative and not all zero; "
            f"or be one of {', '.join(RULES)}. Got {weights!r}."
        )
    return tuple(map(float, values))
