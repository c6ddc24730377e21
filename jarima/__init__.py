"""Box-Jenkins forecasting for very many series at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jarima.errors import InputError, SeriesWarning
from jarima.version import __version__ as __version__

if TYPE_CHECKING:
    from jarima import analysis, control, core, datasets, models, plot
    from jarima.backtesting.evaluation import Evaluation
    from jarima.verbs.backtest import backtest, evaluate
    from jarima.verbs.fit import fit, load
    from jarima.verbs.forecast import forecast
    from jarima.verbs.result import Fit
    from jarima.verbs.score import score

__all__ = [
    "Evaluation",
    "Fit",
    "InputError",
    "SeriesWarning",
    "analysis",
    "backtest",
    "control",
    "core",
    "datasets",
    "evaluate",
    "fit",
    "forecast",
    "load",
    "models",
    "plot",
    "score",
]
# The module that defines each name.
_MODULES = {
    "Evaluation": "backtesting.evaluation",
    "Fit": "verbs.result",
    "backtest": "verbs.backtest",
    "evaluate": "verbs.backtest",
    "fit": "verbs.fit",
    "forecast": "verbs.forecast",
    "load": "verbs.fit",
    "score": "verbs.score",
}


def __getattr__(name: str) -> Any:
    """JAX takes most of a second to import, so nothing is imported before it is used."""
    if name in ("analysis", "control", "core", "datasets", "models", "plot"):
        return import_module(f"jarima.{name}")
    if name in _MODULES:
        return getattr(import_module(f"jarima.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'jarima' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
