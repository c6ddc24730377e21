"""Values that are probably no measurements."""

from __future__ import annotations

import warnings

import numpy as np

from jarima.data.phrases import quoted, setting
from jarima.data.tables.rows import Rows
from jarima.errors import SeriesWarning

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(1, 10) for part in range(4)]
_CODES = np.array(
    [*(-n for n in _NINES), *(n for n in _NINES if n > 99), -8888, -7777, -32768, -32767, 32767, 1e20]
)
# In single precision many nines round to a power of ten, which is a likely measurement.
_CODES = np.setdiff1d(np.union1d(_CODES, _CODES.astype(np.float32)), np.outer([-1, 1], 10.0 ** np.arange(10)))
_SERIES_TRIED = 200  # One example of a code is enough.
_FEWEST_COUNTED = 8


def warn_of_codes(rows: Rows, names: tuple[str, ...], missing: tuple[float | str, ...]) -> tuple[str, ...]:
    """Notes, which are warnings too, on the target and the regressors, in the order of `names`."""
    found = {
        code: (name, series)
        for name, column in reversed(list(zip(names, (rows.values, *rows.exog), strict=True)))
        for code, series in _codes(column, rows.offsets).items()
    }
    if not found:
        return ()
    code, (name, series) = next(iter(found.items()))
    codes = [each if isinstance(each, str) else _short(each) for each in (*missing, *found)]
    text = (
        f"Column {quoted(name)} has {_short(code)} in {rows.name(series)}, far from its other values, and it "
        f"was fitted as a number. If it stands for a gap, set {setting(missing=codes)}."
    )
    warnings.warn(text, SeriesWarning, stacklevel=2)
    return (text,)


def note_on_counter(rows: Rows, target: str) -> tuple[str, ...]:
    """For a target that nobody named."""
    values = rows.values
    if rows.offsets[1] < _FEWEST_COUNTED or values[1] - values[0] != 1 or values[0] % 1:
        return ()
    if (np.delete(np.diff(values), rows.offsets[1:-1] - 1) != 1).any():
        return ()
    return (f"Column {quoted(target)} only counts up by one, as row numbers do, and it is what is forecast.",)


def _codes(column: np.ndarray, offsets: np.ndarray) -> dict[float, int]:
    """Each code that is some series' lowest or highest value and stands apart, with such a series."""
    found: dict[float, int] = {}
    if column.dtype.kind != "f" and not ((column.min() <= _CODES) & (column.max() >= _CODES)).any():
        return found  # Narrow integers are scanned far quicker as a whole than by series.
    for extreme in (np.fmin, np.fmax):
        ends = extreme.reduceat(column, offsets[:-1]).astype(np.float64)
        for series in np.flatnonzero(np.isin(ends, _CODES))[:_SERIES_TRIED]:
            if _stands_apart(ends[series], column[offsets[series] : offsets[series + 1]].astype(np.float64)):
                found.setdefault(float(ends[series]), int(series))
    return found


def _stands_apart(code: float, values: np.ndarray) -> bool:
    rest = values[np.isfinite(values) & (values != code) & ~(np.isin(values, _CODES) & (abs(values) >= 999))]
    if not rest.size:
        return code <= -99
    distance, repeated = np.abs(rest - code).min(), (values == code).sum() > 1
    if code < 0:
        return bool((code <= -99 or repeated) and (rest.min() >= 0 or distance > np.ptp(rest)))
    return bool((code >= 9999 or repeated) and distance > 3 * max(np.ptp(rest), code / 10))


def _short(code: float) -> float:
    """Without the digits that single precision adds."""
    code = code if code % 1 == 0 else float(str(np.float32(code))) if code == np.float32(code) else code
    return int(code) if code % 1 == 0 and abs(code) < 1e15 else code
