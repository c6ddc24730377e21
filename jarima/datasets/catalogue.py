"""Finding and loading a data set by name."""

from __future__ import annotations

from difflib import get_close_matches
from importlib.resources import files
from typing import Any

from jarima.errors import InputError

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
    """The names that `load` knows."""
    return sorted([*(file.name.removesuffix(".csv") for file in _FOLDER.iterdir()), *_M3])


def load(name: str, *, backend: str = "polars") -> Any:
    """A long table `unique_id, ds, y`, with any input series as further columns.

    `backend` is "polars", "pandas" or "pyarrow". The `m3_` sets need the `m3` extra.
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
