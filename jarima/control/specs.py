"""Charts written as text, such as `ewma(weight=0.1,run_length=1000)`."""

import inspect
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from jarima.control.charts import Chart, Cusum, Ewma, Shewhart
from jarima.control.cuscore import Cuscore
from jarima.errors import InputError

Charts = str | Chart | Sequence[str | Chart] | None
KINDS: dict[str, Any] = {"shewhart": Shewhart, "ewma": Ewma, "cusum": Cusum, "cuscore": Cuscore}
DEFAULT_CHARTS = ("shewhart", "ewma", "cusum")


def as_charts(charts: Charts, run_length: float | None = None) -> tuple[Chart, ...]:
    """`run_length` is for the specs that set neither their own nor a limit."""
    given: Any = (
        DEFAULT_CHARTS if charts is None else charts if isinstance(charts, list | tuple) else [charts]
    )
    built = tuple(_parse_chart(chart, run_length) if isinstance(chart, str) else chart for chart in given)
    if not built or not all(isinstance(chart, Chart) for chart in built):
        raise InputError(f"Give one or more charts, such as 'ewma' or control.Cusum(); got {charts!r}.")
    names = [chart.name for chart in built]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two charts are both {repeated[0]}, so their alarms could not be told apart.")
    return built


@lru_cache(maxsize=64)
def _parse_chart(spec: str, run_length: float | None) -> Chart:
    match = re.fullmatch(r"(\w+)(?:\((.*)\))?", re.sub(r"\s", "", spec.lower()))
    if not match or match[1] not in KINDS:
        raise InputError(
            f"{spec!r} is not a chart. There are {', '.join(KINDS)}, with options as in ewma(weight=0.1)."
        )
    words = [word.rpartition("=") for word in (match[2] or "").split(",") if word]
    values = [_parse_value(text) for name, _, text in words if not name]
    options = {name.replace("-", "_"): _parse_value(text) for name, _, text in words if name}
    signature = inspect.signature(kind := KINDS[match[1]])
    try:
        signature.bind(*values, **options)
    except TypeError as error:
        names = ", ".join(name for name in signature.parameters if name != "noise")
        raise InputError(f"{spec!r} cannot be read ({error}). Its options are {names}.") from error
    return kind(*values, **(options if "limit" in options else {"run_length": run_length} | options))


def _parse_value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def written(charts: Sequence[Chart]) -> list[str]:
    """The specs that `as_charts` reads back."""
    return [chart._spec() for chart in charts]
