"""What a caller says about how to read the data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from jarima.data.calendars.frequency import Frequency, Season
from jarima.data.phrases import listed, option
from jarima.errors import InputError

REPEATS = ("refuse", "sum", "mean", "gap")
ABSENT = ("gap", "zero")
UNBOUNDED = (-np.inf, np.inf)


class Whole(NamedTuple):
    """What the parts of a table have to agree on when they are read apart."""

    levels: tuple[tuple[str, ...], ...] = ()  # as in `Roles`
    span: tuple[int, int] | None = None  # the ticks of the first and the last row
    is_rolled_up: bool = False
    holidays: tuple[str, ...] = ()  # the names of their regressors
    is_summed_apart: bool = False  # The totals span several parts of the table, so none adds its own.


class Request(NamedTuple):
    """The keywords of `jarima.fit` that concern the data."""

    id: str | Sequence[str] | None = None
    time: str | Sequence[str] | None = None
    target: str | Sequence[str] | None = None
    exog: Any = None
    season: Season = None
    freq: Frequency = None
    repeats: str = "refuse"
    absent: str = "gap"
    missing: Any = None
    holidays: str | None = None
    bounds: Any = None
    totals: Any = None
    available: str | None = None
    blank_exog: str = "gap"
    lead_time: str | None = None
    static: str | Sequence[str] | None = None
    past_exog: str | Sequence[str] | None = None
    signs: Mapping[str, int] | None = None
    whole: Whole = Whole()

    @property
    def has_totals(self) -> bool:
        return self.totals is not None and self.totals is not False

    def checked(self) -> Request:
        """With `missing` and `bounds` as tuples."""
        for name, known in (("repeats", REPEATS), ("absent", ABSENT), ("blank_exog", ABSENT)):
            if not isinstance(value := getattr(self, name), str) or value not in known:
                raise InputError(f"{option(name)} must be one of {listed(known)}; got {value!r}.")
        if self.holidays is not None and not isinstance(self.holidays, str):
            raise InputError(
                f"{option('holidays')} is a code such as 'US' or 'DE-BY', or the name of a column of codes; "
                f"got a {type(self.holidays).__name__}. Give days of your own as interventions."
            )
        if self.available is not None and not isinstance(self.available, str):
            raise InputError(
                f"{option('available')} is the name of a table's column; got a "
                f"{type(self.available).__name__}. In an array, put NaN where nothing could be sold."
            )
        if self.lead_time is not None and not isinstance(self.lead_time, str):
            raise InputError(
                f"A fit keeps a column of lead times, by its name; got {self.lead_time!r}. "
                "Give a number of steps to `forecast_sum`."
            )
        for name in ("static", "past_exog"):
            names = getattr(self, name)
            if names is not None and not (
                isinstance(names, str | list | tuple) and all(isinstance(x, str) for x in names)
            ):
                raise InputError(
                    f"{option(name)} is the name of a table's column, or a list of names; "
                    f"got a {type(names).__name__}."
                )
        if self.signs is not None and not (
            isinstance(self.signs, Mapping)
            and all(_is_number(x) and x in (-1, 1) for x in self.signs.values())
        ):
            raise InputError(
                f"{option('signs')} gives regressors the direction 1 or -1, as in {{'price': -1}}; "
                f"got {self.signs!r}."
            )
        if self.has_totals and self.lead_time is not None:
            raise InputError(
                f"The parts of a total share one lead time. Give {option('lead_time')} a number."
            )
        if self.has_totals and _bounds(self.bounds) not in (UNBOUNDED, (0, np.inf)):
            raise InputError(
                f"A sum has other limits than its parts. With {option('totals')}, leave out "
                f"{option('bounds')}, or give only 0 and inf."
            )
        return self._replace(missing=missing_codes(self.missing), bounds=_bounds(self.bounds))


def missing_codes(given: Any) -> tuple[float | str, ...]:
    """Numbers, and text for what is no number."""

    def code(value: Any) -> float | str:
        if not isinstance(value, str) and not _is_number(value):
            raise InputError(
                f"{option('missing')} is a list of numbers or words, such as [-999]; got {given!r}."
            )
        try:
            return float(value)
        except ValueError:
            return str(value).strip()

    several = isinstance(given, list | tuple | set | np.ndarray)
    return () if given is None else tuple(map(code, given if several else [given]))


def _bounds(given: Any) -> tuple[float, float]:
    if given is None:
        return UNBOUNDED
    if isinstance(given, list | tuple | np.ndarray) and len(given) == 2:
        low, high = (free if limit is None else limit for limit, free in zip(given, UNBOUNDED, strict=True))
        if _is_number(low) and _is_number(high) and low < high:
            return float(low), float(high)
    raise InputError(
        f"{option('bounds')} is a lower limit and a higher one, such as (0, 100) or (0, inf); got {given!r}."
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
