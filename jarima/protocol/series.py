"""Series padded to one length, as models see them."""

from dataclasses import dataclass, field, replace
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jarima.data.panel import Panel
from jarima.distributions import transform
from jarima.engine import chunks, resident
from jarima.engine.arrays import assigned, namespace
from jarima.engine.resident import Resident


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Series:
    """A block of series with lanes on the last axis. In a fit, each begins at its first observation.

    Parameters
    ----------
    values
        (time, lanes), with NaN in gaps and after the end.
    exog
        (time, regressors, lanes), with zeros after the end.
    length
        (lanes,) the steps of each.
    power
        (lanes,) that of the transform to fit under; NaN for none.
    known
        (coefficients, lanes) estimated beforehand, for a family that expects them.
    gaps
        Whether any lane may have one.
    season, longer_seasons
        The steps in the main cycle, and in further ones.
    exog_names, exog_kinds
        For each regressor its name, and "number", "category", "holiday", "span", "intervention", or one of
        "past", "rising" and "falling" that the model has asked for.
    variables, system
        Only for a model of several variables: their names, and their values as (time, variables, lanes).
    first_week
        (steps in a week, lanes) the day of each step of the first week, counted from 1970; None without
        dates.
    first_month
        (lanes,) the month of the first step, counted from 1970; None unless the steps are months.
    static
        (columns, lanes) a code for each series' value in each static column; None without any.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import models
    >>> values, none = np.array([[1.0], [np.nan], [3.0]]), np.zeros((0, 1))
    >>> models.Series(values, np.zeros((3, 0, 1)), np.array([3]), np.array([np.nan]), none).observed.sum(0)
    array([2])
    """

    values: np.ndarray
    exog: np.ndarray
    length: np.ndarray
    power: np.ndarray
    known: np.ndarray
    gaps: bool = field(default=False, metadata={"static": True})
    season: int = field(default=1, metadata={"static": True})
    longer_seasons: tuple[float, ...] = field(default=(), metadata={"static": True})
    exog_names: tuple[str, ...] = field(default=(), metadata={"static": True})
    exog_kinds: tuple[str, ...] = field(default=(), kw_only=True, metadata={"static": True})
    first_week: Any = field(default=None, kw_only=True)
    first_month: Any = field(default=None, kw_only=True)
    static: Any = field(default=None, kw_only=True)
    variables: tuple[str, ...] = field(default=(), metadata={"static": True})
    system: Any = None

    def __len__(self) -> int:
        return len(self.length)

    @property
    def observed(self) -> np.ndarray:
        """(time, lanes) whether each step has a value."""
        return ~namespace(self.values).isnan(self.values)

    def transformed(self) -> "Series":
        """The block with its values under each lane's `power`."""
        system = None if self.system is None else transform.forward(self.system, self.power)
        return replace(self, values=transform.forward(self.values, self.power), system=system)


def padded(panel: Panel, index: np.ndarray, starts: np.ndarray, length: np.ndarray, steps: int) -> Series:
    values, exog = _rows(panel, panel.offsets[index] + starts, int(length.max(initial=1)))
    gaps = bool((np.isnan(values) & (np.arange(values.shape[1]) < length[:, None])).any())
    return _series(panel, index, starts, length, gaps, *_padded(steps, len(index), values, exog, length))


def uploaded(
    panel: Panel, index: np.ndarray, starts: np.ndarray, length: np.ndarray, steps: int, gaps: bool
) -> Series:
    """As `padded`, for a device that keeps arrays. The rows go there as they lie, and are padded there."""
    count = len(index)
    firsts, lengths = (
        np.pad(x, (0, chunks.rounded(count) - count)) for x in (panel.offsets[index] + starts, length)
    )
    width = min(chunks.rounded(int(length.max())), steps)
    if resident.is_here(lying := cast(Resident, panel.values)):
        rows = resident.applied(_rows_on_device, (width,), lying.stored, firsts)
    else:
        rows = _rows(panel, firsts, width)
    arrays = resident.applied(_padded, (steps, chunks.capacity(len(firsts))), *rows, lengths)
    series = _series(panel, index, starts, length, gaps, *resident.first_lanes(arrays, count))
    return replace(series, first_week=resident.sent(series.first_week))


def _rows(panel: Panel, firsts: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The values (lanes, width) and the regressors from these rows on, whichever series they belong to."""
    last = len(panel.values) - width
    late = np.flatnonzero(firsts > last)

    def windows(rows: np.ndarray) -> np.ndarray:
        if last < 0:
            found = np.zeros((len(firsts), width, *rows.shape[1:]))
        else:
            found = np.moveaxis(sliding_window_view(rows, width, 0), -1, 1)[np.minimum(firsts, last)]
        if len(rows):
            found[late] = rows.take(firsts[late, None] + np.arange(width), 0, mode="clip")
        return found

    return windows(np.asarray(panel.values)), windows(panel.exog)


def _rows_on_device(width: int, values: jax.Array, firsts: jax.Array) -> tuple[jax.Array, jax.Array]:
    """As `_rows`. Values that lie on a device have no regressors."""
    return values.take(firsts[:, None] + np.arange(width), mode="clip"), jnp.zeros((len(firsts), width, 0))


def _padded(steps: int, lanes: int, values: Any, exog: Any, length: Any) -> tuple[Any, Any]:
    xp, (count, width, regressors) = namespace(values), exog.shape
    live = np.arange(width) < length[:, None]
    values, exog = xp.where(live, values, np.nan).T, xp.where(live[..., None], exog, 0).transpose(1, 2, 0)
    return (
        assigned(xp.full((steps, lanes), np.nan), np.s_[:width, :count], values),
        assigned(xp.zeros((steps, regressors, lanes)), np.s_[:width, :, :count], exog),
    )


def _series(
    panel: Panel,
    index: np.ndarray,
    starts: np.ndarray,
    length: np.ndarray,
    gaps: bool,
    values: Any,
    exog: Any,
) -> Series:
    power, known = np.full(len(index), np.nan), np.empty((0, len(index)))
    week, names = panel.week_from(index, starts), (panel.season, panel.longer_seasons, panel.exog_names)
    series = Series(values, exog, length, power, known, gaps, *names, exog_kinds=panel.exog_kinds)
    months, static = panel.month_from(index, starts), None if panel.static is None else panel.static[index].T
    return replace(series, first_week=None if week is None else week.T, first_month=months, static=static)


def padded_systems(
    panel: Panel, index: np.ndarray, starts: np.ndarray, length: np.ndarray, steps: int
) -> Series:
    """Each of these series, with the whole system that it belongs to."""
    k, own = len(panel.variables), padded(panel, index, starts, length, steps)
    longest = int(length.max())
    time, system = np.arange(longest)[:, None, None], np.full((steps, k, len(index)), np.nan)
    firsts = panel.offsets[index - index % k + np.arange(k)[:, None]] + starts
    np.copyto(system[:longest], panel.values.take(firsts + time, mode="clip"), where=time < length)
    gaps = bool((np.isnan(system[:longest]) & (time < length)).any())
    return replace(own, gaps=gaps, variables=panel.variables, system=system)
