"""Systems made ready for estimation, in NumPy with lanes last: standardised, differenced and regressed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jarima.families.arima.preparation import GRID
from jarima.families.least_squares import COLLINEAR, swept
from jarima.protocol.series import Series

TIME_UNIT = 128.0  # steps, in which a trend is counted
ROUNDING = 1e-14  # of the largest value: a column that varies less is constant
Blocks = Sequence[np.ndarray]  # of columns, each (time, columns, lanes)


class Frame:
    """`operator`, (degree + 1, k), holds each variable's differences. Only a constant can absorb centring.

    One that is `restricted` to the cointegrating relations cannot absorb that of the regressors.
    """

    def __init__(
        self,
        series: Series,
        operator: np.ndarray,
        centred: bool,
        trimmed: bool = True,
        restricted: bool = False,
    ) -> None:
        steps = max(int(series.length.max()), 1) if trimmed else len(series.values)
        values, exog = series.system[:steps], series.exog[:steps]
        self.k, self.operator, self.length, self.padded = (
            values.shape[1],
            operator,
            series.length,
            len(series.values),
        )
        self.seen = ~np.isnan(values)
        self.stationary = (operator.sum(0) != 0)[:, None]
        rows = self.seen.any(1, keepdims=True)
        self.values, centre, scale = _standardised(values, self.seen, operator, centred | ~self.stationary)
        exog, *own = _standardised(
            np.where(rows, exog, np.nan), rows, np.ones((1, 1)), np.array(centred and not restricted)
        )
        self.usual = _mean(exog, rows)
        self.exog = np.where(rows, exog, self.usual)
        self.centre, self.scale = np.concatenate([centre, own[0]]), np.concatenate([scale, own[1]])

    @cached_property
    def changes(self) -> np.ndarray:
        return differenced(self.values, self.operator)

    @cached_property
    def run(self) -> np.ndarray:
        """(time, lanes) how many complete rows end with this one."""
        time = np.arange(len(self.values))[:, None]
        return time - np.maximum.accumulate(np.where(self.seen.all(1), -1, time))

    @property
    def constant(self) -> np.ndarray:
        return np.ones_like(self.values[:, :1])

    def rows(self, lags: np.ndarray | int) -> np.ndarray:
        """Where the differences and so many of their lags are complete."""
        return self.run >= len(self.operator) + lags

    def start(self, lags: np.ndarray | int) -> np.ndarray:
        """The first step after enough complete rows to give these lags of the differences."""
        needed = len(self.operator) - 1 + lags + np.zeros_like(self.length)
        enough = self.run >= needed
        return np.where(needed > 0, np.where(enough.any(0), enough.argmax(0) + 1, self.length), 0)


class Regression(NamedTuple):
    coefficients: np.ndarray  # (targets, columns, lanes); zero where not used
    inverse: np.ndarray  # (columns, columns, lanes) of the products of the columns used
    squares: np.ndarray  # (targets, targets, lanes) products of the residuals
    used: np.ndarray  # (columns, lanes)
    rows: np.ndarray
    singular: np.ndarray  # whether a mixture of the targets is fitted exactly


def differenced(values: np.ndarray, operator: np.ndarray) -> np.ndarray:
    result = values
    for lag in np.flatnonzero(operator.any(1))[1:]:
        weights = operator[lag][:, None]
        result = result + np.where(weights != 0, weights * lags_of(values, [lag])[0], 0)
    return result


def lags_of(values: np.ndarray, lags: Sequence[int], before: float = np.nan) -> list[np.ndarray]:
    reach = max(lags, default=0)
    longer = np.concatenate([np.full((reach, *values.shape[1:]), before), values])
    return [longer[reach - lag :][: len(values)] for lag in lags]


def products(blocks: Blocks, rows: np.ndarray) -> np.ndarray:
    """(columns, columns, lanes) over the `rows`, (time, lanes). Other missing values count as zero."""
    columns = np.concatenate(blocks, 1)
    np.copyto(columns, 0, where=np.isnan(columns) | ~rows[:, None])
    result = np.empty((columns.shape[1], *columns.shape[1:]))
    for j in range(len(result)):
        result[j, j:] = result[j:, j] = np.einsum("tl,tcl->cl", columns[:, j], columns[:, j:])
    return result


def regress(moments: np.ndarray, k: int, count: np.ndarray, wanted: Any = None) -> Regression:
    """The first `k` columns on the `wanted` of the rest. Of collinear columns the later are left out."""
    wanted = None if wanted is None else np.concatenate([np.zeros((k, len(count)), bool), wanted])
    matrix, used = swept(moments, range(k, len(moments)), wanted)
    used, squares = used[k:], matrix[:k, :k]
    singular = ~(pivots(squares) > COLLINEAR * np.einsum("iil->il", moments[:k, :k])).all(0)
    return Regression(
        matrix[:k, k:] * used, -matrix[k:, k:] * (used[:, None] & used), squares, used, count, singular
    )


def pivots(matrix: np.ndarray) -> np.ndarray:
    """(k, lanes) each variable's variance given those before it. Their product is the determinant."""
    found = []
    for _ in range(len(matrix)):
        found.append(matrix[0, 0])
        matrix = matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / matrix[0, 0])
    return np.reshape(found, (len(found), *matrix.shape[2:]))


def log_determinant(matrix: np.ndarray) -> np.ndarray:
    return np.log(pivots(matrix)).sum(0)


def root(matrix: np.ndarray) -> np.ndarray:
    """The lower Cholesky factor, with zero columns where the matrix is singular, and never an error."""
    result, left = np.zeros_like(matrix), matrix
    for j in range(len(matrix)):
        result[j:, j] = np.where(left[0, 0] > 0, left[:, 0] / np.sqrt(abs(left[0, 0])), 0)
        left = left[1:, 1:] - result[j + 1 :, j, None] * result[j + 1 :, j]
    return result


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij...,jk...->ik...", a, b)


def stacked(matrices: np.ndarray, fit: Any = True) -> np.ndarray:
    """Lanes first, for `np.linalg`, with the identity in those that are not `fit` or not finite."""
    fit = fit & np.isfinite(matrices).all((0, 1))
    return np.where(fit[:, None, None], np.moveaxis(matrices, -1, 0), np.eye(*matrices.shape[:2]))


def _mean(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    return np.sum(values, 0, where=seen) / np.maximum(seen.sum(0), 1)


def _standardised(
    values: np.ndarray, seen: np.ndarray, operator: np.ndarray, centred: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rounded as for one variable, so that units cannot steer a search. The differences get a size of 1."""
    largest = np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values))
    unit = 2.0 ** (np.frexp(np.where(largest > 0, largest, 1))[1] - 1)
    result = values * (1 / unit)
    centre = _mean(result, seen) * centred
    result -= centre
    changes = differenced(result, operator)
    scale = np.sqrt(_mean(changes**2, ~np.isnan(changes)))
    varies = scale > ROUNDING
    result *= np.where(varies, 1 / (GRID * scale), 0)
    np.rint(result, out=result)
    result *= GRID
    return result, centre * unit, unit * np.where(varies, scale, 1)
