"""Quantiles around reconciled means.

A total's own model has seen the errors of the sum, and so whatever its parts have in common. Each series
therefore keeps its own distribution, moved to its reconciled mean.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import permutations

import numpy as np
from scipy.special import ndtri

from jarima.data.tables.totals import NEVER, Hierarchy, Totals
from jarima.predict import forecasts
from jarima.protocol.fitted import Fitted
from jarima.reconcile.means import reconciled_means

# The width of the 95% interval stands for the spread, since a variance would follow one wild member.
LOW, HIGH = 0.5 - 95 / 200, 0.5 + 95 / 200
NEEDED = (None, 0.5, LOW, HIGH)
CACHED_NUMBERS = 2**14  # Work on so many at a time stays in a core's own cache.

Probabilities = Sequence[float | None]  # None is the mean
Forecasts = Mapping[float | None, np.ndarray]  # (series, forecasts) by probability


def quantiles(
    totals: Totals, fitted: Fitted, future: np.ndarray, probabilities: Probabilities
) -> list[np.ndarray]:
    """As `predict.forecasts.quantiles`."""
    base = base_forecasts(totals, partial(forecasts.quantiles, fitted, future), probabilities)
    found = reconciled(totals, base, never_negative(totals))
    return [found[probability] for probability in probabilities]


def base_forecasts(
    totals: Totals, forecast: Callable[[Probabilities], Iterable[np.ndarray]], probabilities: Probabilities
) -> Forecasts:
    """What `forecast` gives for each series alone, but zero for one that has ended."""
    wanted, is_over = with_needed(probabilities), totals.silences.ended()
    return {p: np.where(is_over, 0, values) for p, values in zip(wanted, forecast(wanted), strict=True)}


def with_needed(probabilities: Probabilities) -> Probabilities:
    return list(dict.fromkeys([*probabilities, *NEEDED]))


def never_negative(totals: Totals) -> np.ndarray:
    """(series, 1)."""
    return totals.negative_from[:, None] == NEVER


def centres(base: Forecasts) -> np.ndarray:
    """The means, or the median where a mean lies outside its own interval.

    Such a mean comes from a far tail, as for a series of two values, and would spoil every total above it.
    """
    is_wild = ((base[None] > base[HIGH]) | (base[None] < base[LOW])) & (base[HIGH] > base[LOW])
    return np.where(is_wild, base[0.5], base[None])


def variances(base: Forecasts) -> np.ndarray:
    return ((base[HIGH] - base[LOW]) / (2 * ndtri(HIGH))) ** 2


def reconciled(totals: Hierarchy, base: Forecasts, is_floored: np.ndarray) -> Forecasts:
    """`base` has at least the `NEEDED` forecasts."""
    means = reconciled_means(totals, centres(base), variances(base), is_floored)
    return nested(totals, moved(base, means, is_floored), is_floored)


def nested(totals: Hierarchy, found: Forecasts, is_floored: np.ndarray) -> Forecasts:
    """With no quantile above that of a total which holds its series."""
    if not totals.limits_parts:
        return found
    quantiles = {p: values for p, values in found.items() if p is not None}
    return {
        **found,
        **dict(zip(quantiles, _within_totals(totals, [*quantiles.values()], is_floored), strict=True)),
    }


def moved(base: Forecasts, means: np.ndarray, is_floored: np.ndarray) -> Forecasts:
    """The distributions of `base`, with these means."""
    result = {p: means if p is None else np.empty(means.shape) for p in base}
    size = max(CACHED_NUMBERS // means.shape[1], 1)
    for start in range(0, len(means), size):
        rows = slice(start, start + size)
        quantile = _moving({p: base[p][rows] for p in NEEDED}, means[rows], is_floored[rows])
        for p in base.keys() - {None}:
            result[p][rows] = quantile(base[p][rows])
    return result


def _moving(base: Forecasts, means: np.ndarray, is_floored: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The function that takes a quantile of `base` to its new place."""
    before = centres(base)
    shift, floor = means - before, np.where(is_floored, 0, -np.inf)
    low, high = base[LOW], base[HIGH]
    are_counts = (low == np.rint(low)) & (high == np.rint(high)) & (high > low) & is_floored
    # The low quantiles of an amount rise only in proportion, so that a likely zero stays within its interval.
    rises = is_floored & (shift > 0) & (before > 0)
    rate = np.divide(shift, before, out=np.zeros(shift.shape), where=rises)

    def quantile(values: np.ndarray) -> np.ndarray:
        step = shift.copy()
        np.minimum(shift, rate * values, out=step, where=rises)
        np.rint(step, out=step, where=are_counts)
        step += values
        return np.maximum(step, floor, out=step)

    return quantile


def _within_totals(
    totals: Hierarchy, quantiles: list[np.ndarray], is_floored: np.ndarray
) -> list[np.ndarray]:
    """A sum of amounts is never less than one of them, so no quantile of a series exceeds that of its total.

    Each is (series, forecasts). It is the part that gives way, since a total's model has seen the sum.
    A total sets no limit if it is NaN, or if any of its parts may be negative.
    """
    inner, outer = _nested_pairs(totals)
    sets_limit = totals.summed(1.0 * ~is_floored[totals.parts]) == 0
    starts, results = np.flatnonzero(np.diff(inner, prepend=-1)), []
    for values in quantiles:
        limits = np.fmin.reduceat(np.where(sets_limit, values, np.nan)[outer], starts)
        own, result = values[inner[starts]], values.copy()
        result[inner[starts]] = np.where(limits < own, limits, own)
        results.append(result)
    return results


def _nested_pairs(totals: Hierarchy) -> np.ndarray:
    """(2, pairs) a series, in ascending order, and a total that holds all of it."""
    pairs = [np.stack([totals.parts, parents]) for parents in totals.parents]
    for own, other in permutations(totals.parents, 2):
        some = np.zeros(len(totals), int)
        some[own] = other
        inner = np.setdiff1d(own, own[some[own] != other])
        pairs.append(np.stack([inner, some[inner]]))
    found = np.hstack(pairs)
    return found[:, np.argsort(found[0], kind="stable")]
