"""A number for each series, as a mean plus a shrunk effect of each of its static values.

This is the linear model with random effects, fitted by backfitting, with variances by the method of moments.
"""

from typing import NamedTuple

import numpy as np

SWEEPS = 8


class Groups(NamedTuple):
    """The static values that a sample has. Group 0 is for blanks, and for values that it lacks."""

    keys: np.ndarray  # ascending, and distinct across the columns

    @staticmethod
    def of(static: np.ndarray) -> "Groups":
        """`static` is (columns, series), as in `Series`. A value that one series has alone is no group."""
        keys, counts = np.unique(_keys(static), return_counts=True)
        return Groups(np.union1d(keys[counts > 1], [0]))

    def __len__(self) -> int:
        return len(self.keys)

    def positions(self, static: np.ndarray) -> np.ndarray:
        keys = _keys(static)
        found = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return found * (self.keys[found] == keys)


class GroupFit(NamedTuple):
    table: np.ndarray  # (groups + 1,) the effects, and then the mean
    left_out: np.ndarray  # (series,) what the other series say of each
    errors: np.ndarray  # as `table`: the variances of its errors


def fitted(values: np.ndarray, variances: np.ndarray, groups: np.ndarray, count: int) -> GroupFit:
    """`groups`, (columns, series), are positions among `count`. A value with infinite variance is unknown."""
    is_known, table, errors = np.isfinite(values + variances), np.zeros(count + 1), np.zeros(count + 1)
    if not is_known.any():
        return GroupFit(table, np.zeros(len(values)), errors + np.inf)
    values, variances = np.where(is_known, values, 0), np.where(is_known, variances, np.inf)
    floor = 1e-6 * np.mean(values[is_known] ** 2) + 1e-100
    own, kept = floor, np.zeros(groups.shape)
    for _ in range(SWEEPS):
        weight = 1 / (variances + own)
        table[-1] = np.average(values - table[groups].sum(0), weights=weight)
        for column, own_groups in enumerate(groups):
            rest, used = values - predicted(table, groups) + table[own_groups], weight * (own_groups > 0)
            totals, sums = (np.bincount(own_groups, each, count) for each in (used, used * rest))
            present = np.flatnonzero(totals)
            between = _excess(sums[present] / totals[present], 1 / totals[present]) + floor
            table[present], errors[present] = (
                each[present] / (totals[present] + 1 / between) for each in (sums, 1 + 0 * sums)
            )
            kept[column] = (sums[own_groups] - used * rest) / (totals[own_groups] - used + 1 / between)
        left_out = table[-1] + kept.sum(0)
        own = _excess((values - left_out)[is_known], variances[is_known]) + floor
    errors[-1] = 1 / weight.sum()
    return GroupFit(table, left_out, errors)


def predicted(table: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(..., series) from tables (..., groups + 1)."""
    return table[..., -1:] + table[..., groups].sum(-2)


def _excess(deviations: np.ndarray, variances: np.ndarray) -> float:
    """Their variance beyond that of their errors, with more weight for the precise ones."""
    if not len(deviations):
        return 0.0
    weight = 1 / (variances + np.mean(deviations**2) + 1e-100)
    return max(float(np.average(deviations**2 - variances, weights=weight**2)), 0.0)


def _keys(static: np.ndarray) -> np.ndarray:
    column = np.arange(len(static))[:, None]
    return (static.astype(np.int64) * len(static) + column) * (static > 0)
