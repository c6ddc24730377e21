"""A sum of amounts is never less than one of them, so no quantile of a series exceeds that of its total."""

from itertools import permutations

import numpy as np

from jarima.data.tables.totals import Hierarchy


def within_totals(totals: Hierarchy, quantiles: list[np.ndarray], is_floored: np.ndarray) -> list[np.ndarray]:
    """Each is (series, forecasts). It is the part that gives way, since a total's model has seen the sum.

    A total sets no limit if it is NaN, or if any of its parts may be negative.
    """
    inner, outer = _nested(totals)
    sets_limit = totals.summed(1.0 * ~is_floored[totals.parts]) == 0
    starts, results = np.flatnonzero(np.diff(inner, prepend=-1)), []
    for values in quantiles:
        limits = np.fmin.reduceat(np.where(sets_limit, values, np.nan)[outer], starts)
        own, result = values[inner[starts]], values.copy()
        result[inner[starts]] = np.where(limits < own, limits, own)
        results.append(result)
    return results


def _nested(totals: Hierarchy) -> np.ndarray:
    """(2, pairs) a series, in ascending order, and a total that holds all of it."""
    pairs = [np.stack([totals.parts, parents]) for parents in totals.parents]
    for own, other in permutations(totals.parents, 2):
        some = np.zeros(len(totals), int)
        some[own] = other
        inner = np.setdiff1d(own, own[some[own] != other])
        pairs.append(np.stack([inner, some[inner]]))
    found = np.hstack(pairs)
    return found[:, np.argsort(found[0], kind="stable")]
