"""The keywords of the verbs as types, so that each overload names them in one word."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from jarima.fitting.panel_fit import Progress
from jarima.problems.requests import Numbers

PathName: TypeAlias = str | os.PathLike[str]


class FitKeywords(TypedDict, total=False):
    season: int | Sequence[float] | None
    freq: str | int | None
    id: str | Sequence[str] | None
    time: str | Sequence[str] | None
    target: str | Sequence[str] | None
    exog: Any
    repeats: str
    absent: str
    missing: Sequence[float | str] | float | str | None
    static: str | Sequence[str] | None
    past_exog: str | Sequence[str] | None
    signs: Mapping[str, int] | None
    available: str | None
    blank_exog: str
    lead_time: Any
    skip_rows: int | None
    header_rows: int | None
    holidays: str | None
    bounds: tuple[float | None, float | None] | None
    totals: Sequence[Sequence[str] | str] | bool | None
    interventions: Any
    outliers: bool
    method: str | None
    optimizer: Any
    progress: Progress | None
    device: str
    precision: str | None
    ray: str | None
    workers: int | None


class ColumnKeywords(FitKeywords, total=False):
    level: Numbers
    future: Any
    quantiles: Numbers
    point: str
    cutoff_column: bool


class ForecastKeywords(ColumnKeywords, total=False):
    on_device: Literal[False]  # True changes the type of the result, and so has overloads of its own.


class FolderForecastKeywords(ForecastKeywords, total=False):
    partitions: int | None
    summary: PathName | None
    save: PathName | None
    history: bool


class BacktestKeywords(FitKeywords, total=False):
    step: int | None
    refit: bool
    level: Numbers
    point: str
    quantiles: Numbers
    cutoffs: Any


class FolderBacktestKeywords(BacktestKeywords, total=False):
    partitions: int | None
    scores: PathName | None


def check_names(keywords: Mapping[str, Any], known: type, *others: str) -> None:
    """Refuse a keyword that is not in the type, as Python would."""
    if unknown := set(keywords) - {*known.__annotations__, *others}:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
