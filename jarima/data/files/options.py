"""What a user can say about a file that does not say it itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from jarima.data.columns.roles import Roles


@dataclass(frozen=True)
class FileOptions:
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    sheet: str | None = None
    wide: bool | None = None  # a column a series; None to tell from the columns
    missing: tuple[float | str, ...] = ()  # values that stand for a gap
    raw_stamps: bool = False  # whether stamps stay text, since only a fit knows how they are numbered


class Wanted(NamedTuple):
    """The columns that the user named, or those of a fitted model, which a later file has to match."""

    id: str | Sequence[str] | None = None
    time: str | Sequence[str] | None = None
    target: str | Sequence[str] | None = None
    exog: Sequence[str] = ()
    fitted: Roles | None = None
    future: bool = False
    holidays: str | None = None
    repeats: str | None = None
    totals: Any = None
    available: str | None = None
    lead_time: str | None = None
