"""Finding and loading a data set by name."""

from __future__ import annotations

from difflib import get_close_matches
from importlib.resources import files
from typing import TYPE_CHECKING, Literal, overload

from jarima.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

    from jarima.data.tables.kinds import Table

_M3 = ("m3_monthly", "m3_other", "m3_quarterly", "m3_yearly")
# Box and Jenkins' letters, for the series that are filed under a better-known name.
_LETTERS = {
    "series_e": "sunspots",
    "series_g": "airline",
    "series_j": "gas_furnace",
    "series_l": "pilot_scheme",
    "series_m": "sales_lead",
    "series_n": "mink",
    "series_p": "uk_unemployment",
    "series_q": "hog_prices",
    "series_r": "ozone",
}
_FOLDER = files("jarima.datasets") / "series"


def names() -> list[str]:
    """The names that `load` knows.

    Returns
    -------
    list of str
        In alphabetical order.

    Examples
    --------
    >>> from jarima import datasets
    >>> datasets.names()[:2]
    ['airline', 'gas_furnace']
    """
    return sorted([*(file.name.removesuffix(".csv") for file in _FOLDER.iterdir()), *_M3])


@overload
def load(name: str, *, backend: Literal["polars"] = ...) -> pl.DataFrame: ...


@overload
def load(name: str, *, backend: Literal["pandas"]) -> pd.DataFrame: ...


@overload
def load(name: str, *, backend: Literal["pyarrow"]) -> pa.Table: ...


@overload
def load(name: str, *, backend: str) -> Table: ...


def load(name: str, *, backend: str = "polars") -> Table:
    """A data set as a long table.

    Parameters
    ----------
    name
        One of `names()`, or Box and Jenkins' letter, as in "series_g". The `m3_` sets need the `m3` extra.
    backend
        "polars", "pandas" or "pyarrow".

    Returns
    -------
    table
        `unique_id, ds, y`, with any input series as further columns.

    Examples
    --------
    >>> from jarima import datasets
    >>> datasets.load("airline").row(0)
    ('airline', datetime.date(1949, 1, 1), 112.0)
    """
    import polars as pl

    if backend not in ("polars", "pandas", "pyarrow"):
        raise InputError(f"backend must be 'polars', 'pandas' or 'pyarrow'; got {backend!r}.")
    name = _LETTERS.get(name, name)
    if name in _M3:
        from jarima.datasets.m3 import split

        table, _ = split(name.removeprefix("m3_"))
    elif name in names():
        table = pl.read_csv(
            (_FOLDER / f"{name}.csv").read_bytes(), try_parse_dates=True, infer_schema_length=None
        )
        table = table.select(pl.lit(name).alias("unique_id"), "ds", pl.exclude("ds").cast(pl.Float64))
    else:
        close = get_close_matches(str(name), names(), 1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"There is no data set {name!r}.{hint} The names are {', '.join(names())}.")

    if backend == "pandas":
        import narwhals as nw

        # Through NumPy, since Polars' own conversion needs pyarrow.
        return nw.from_dict(
            {column.name: column.to_numpy() for column in table}, backend="pandas"
        ).to_native()
    return table.to_arrow() if backend == "pyarrow" else table
