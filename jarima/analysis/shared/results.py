"""The one record that every statistical test returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from jarima.analysis.shared.batch import REASONS, Batch, BatchResults, Reason, report
from jarima.data.tables.kinds import Columns, Table, Values
from jarima.data.tables.layout import Labels, Layout

COUNTS = ("n", "lags", "degrees")


@dataclass(frozen=True, eq=False)
class TestResult:
    """What every statistical test returns.

    The fields are numbers for one array or pandas Series, and otherwise arrays in the order of the series.

    Parameters
    ----------
    name
        That of the test.
    null_hypothesis
        In a sentence.
    statistic
        The test's own.
    p_value
        A small one speaks against the null hypothesis.
    status
        "ok", or why the p-value is missing.
    n
        The observations used.
    lags, degrees
        The lags used and the degrees of freedom; None for a test that has none.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> test = analysis.kpss(datasets.load("airline"))
    >>> test.null_hypothesis
    'The series is stationary about a level.'
    >>> test.table().columns
    ['unique_id', 'statistic', 'p_value', 'n', 'lags', 'status']
    """

    name: str
    null_hypothesis: str
    statistic: Values
    p_value: Values
    status: str | np.ndarray
    n: int | np.ndarray
    lags: int | np.ndarray | None
    degrees: int | np.ndarray | None
    _layout: Layout = field(repr=False)

    __test__: ClassVar[bool] = False  # Without this, pytest would take it for a class of tests.

    def table(self) -> Table | Columns:
        """The result with a row for each series, in the kind of table that went in.

        Returns
        -------
        table or dict of arrays
            `unique_id, statistic, p_value, n, lags, degrees, status`, as far as the test has them.
        """
        words, codes = np.unique(np.atleast_1d(self.status).astype(str), return_inverse=True)
        names = [name for name in ("statistic", "p_value", *COUNTS) if getattr(self, name) is not None]
        columns: dict[str, Any] = {name: np.atleast_1d(getattr(self, name)) for name in names}
        columns["status"] = Labels(codes, words.tolist())
        return self._layout.table(np.arange(len(self._layout)), columns)


def as_test_result(batch: Batch, found: BatchResults, name: str, null_hypothesis: str) -> TestResult:
    """`found` holds `statistic`, `p_value` and `n`, and perhaps `lags` and `degrees`."""
    arrays, reasons = found
    reasons = np.where((reasons == 0) & np.isnan(arrays["p_value"]), Reason.UNDEFINED, reasons)
    report(reasons)
    values = {key: np.where(reasons > 0, np.nan, arrays[key]) for key in ("statistic", "p_value")}
    values |= {key: np.nan_to_num(arrays[key]).astype(int) for key in COUNTS if key in arrays}
    values["status"] = np.array(REASONS, object)[reasons]
    shown: dict[str, Any] = {key: value.item(0) if batch.single else value for key, value in values.items()}
    return TestResult(name, null_hypothesis, **{**dict.fromkeys(COUNTS), **shown}, _layout=batch.layout)
