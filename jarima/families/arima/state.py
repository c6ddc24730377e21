"""What a fitted ARIMA member holds. Each record adds to the one before it."""

from typing import Any

from jarima.protocol.state import StateRecord


class ArimaFrame(StateRecord):
    """The part that the free coordinates do not change. A field is None unless the shape asks for it."""

    centre: Any  # (1 + regressors,) of the series, and then of each regressor
    scale: Any  # (1 + regressors,)
    beta: Any  # (regressors,) between the centred and scaled columns
    d: Any  # () the differences
    D: Any  # () the seasonal differences
    input_low: Any = None  # (the user's regressors,)
    input_high: Any = None  # (the user's regressors,)
    waves: Any = None  # (2 harmonics,) the coefficients of Fourier terms that were estimated beforehand
    first_month: Any = None  # () as in `month_days`
    day_effects: Any = None  # (kinds of days,) as in `month_days`

    @property
    def input_range(self) -> tuple[Any, Any] | None:
        return None if self.input_low is None else (self.input_low, self.input_high)


class RegressionState(ArimaFrame):
    """A regression at some step, whatever the model of its noise."""

    time: Any  # () the steps that have been seen
    sigma: Any  # () of the shocks, over the series' scale

    @staticmethod
    def at_start(frame: ArimaFrame) -> "RegressionState":
        return RegressionState(**vars(frame), time=0 * frame.d, sigma=1 + 0 * frame.d)


class ArimaCoefficients(RegressionState):
    arma: Any  # (slots,) the AR, MA, seasonal AR and seasonal MA coefficients


class ArimaState(ArimaCoefficients):
    """An `uncertain` shape filters the regressors too, so it has more columns than the noise's one."""

    mean: Any  # (size, columns) of the filter's state
    covariance: Any = None  # (regressors, regressors) of `beta` over sigma squared, for an `uncertain` shape

    # Until a gap is met, a `chandrasekhar.Generator` stands for the covariance of the filter's state.
    column: Any = None  # (size,)
    change: Any = None  # (size,)

    # From then on, the filter is that of `core.kalman`.
    excess: Any = None  # (size, size)
    unknowns: Any = None  # as in `core.diffuse`
    last: Any = None  # (1, columns) the latest observation
