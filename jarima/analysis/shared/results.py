"""The one record that every statistical test returns."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from jarima.analysis.shared.batch import REASONS, Batch, Found, Reason, report
from jarima.data.tables.layout import Labels, Layout

COUNTS = ("n", "lags", "degrees")


@dataclass(frozen=True, eq=False)
class TestResult:
    """Numbers for one array or pandas Series, and otherwise arrays in the order of the series.

    A small `p_value` speaks against `null_hypothesis`. Where it is missing, `status` says why. `n` counts
    the observations used; `lags` and `degrees` (of freedom) are None for a test that has none.
    """

    name: str
    null_hypothesis: str
    statistic: Any
    p_value: Any
    status: Any
    n: Any
    lags: Any
    degrees: Any
    _layout: Layout = field(repr=False)

    __test__: ClassVar[bool] = False  # Without this, pytest would take it for a class of tests.

    def table(self) -> Any:
        """A row a series, with its `unique_id`, in the kind of table that went in."""
        words, codes = np.unique(np.atleast_1d(self.status).astype(str), return_inverse=True)
        names = [name for name in ("statistic", "p_value", *COUNTS) if getattr(self, name) is not None]
        columns: dict[str, Any] = {name: np.atleast_1d(getattr(self, name)) for name in names}
        columns["status"] = Labels(codes, words.tolist())
        return self._layout.table(np.arange(len(self._layout)), columns)


def as_test_result(batch: Batch, found: Found, name: str, null_hypothesis: str) -> TestResult:
    """`found` holds `statistic`, `p_value` and `n`, and perhaps `lags` and `degrees`."""
    arrays, reasons = found
    reasons = np.where((reasons == 0) & np.isnan(arrays["p_value"]), Reason.UNDEFINED, reasons)
    report(reasons)
    values = {key: np.where(reasons > 0, np.nan, arrays[key]) for key in ("statistic", "p_value")}
    values |= {key: np.nan_to_num(arrays[key]).astype(int) for key in COUNTS if key in arrays}
    values["status"] = np.array(REASONS, object)[reasons]
    shown = {key: value.item(0) if batch.single else value for key, value in values.items()}
    return TestResult(name, null_hypothesis, **(dict.fromkeys(COUNTS) | shown), _layout=batch.layout)
