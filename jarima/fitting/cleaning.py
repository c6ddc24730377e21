"""The outliers of a panel, a row each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class OutlierRows(NamedTuple):
    series: np.ndarray
    step: np.ndarray
    kind: np.ndarray  # into `core.outliers.KINDS`
    effect: np.ndarray  # on the scale of the model's transform
    statistic: np.ndarray

    @staticmethod
    def joined(parts: Sequence["OutlierRows"]) -> "OutlierRows":
        """In the order of the series and their dates."""
        nothing = OutlierRows(*np.zeros((3, 0), int), *np.zeros((2, 0)))
        whole = OutlierRows(*map(np.concatenate, zip(nothing, *parts, strict=True)))
        return whole.take(np.lexsort((whole.kind, whole.step, whole.series)))

    def take(self, rows: np.ndarray) -> "OutlierRows":
        return OutlierRows(*(column[rows] for column in self))


class Cleaning(NamedTuple):
    """What was taken out of a history, so that the data as they came can be had back."""

    outliers: OutlierRows
    series: np.ndarray  # of the values that were changed, ascending
    step: np.ndarray
    original: np.ndarray

    def only(self, kept: np.ndarray) -> "Cleaning":
        """Every outlier, but the values of these series alone."""
        return Cleaning(self.outliers, *(column[kept[self.series]] for column in self[1:]))
