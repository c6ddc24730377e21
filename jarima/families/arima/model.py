"""ARIMA with given orders."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from jarima.engine import lanes, resident
from jarima.engine.arrays import namespace, running_maximum
from jarima.engine.minimise import Optimiser, minimise
from jarima.errors import InputError
from jarima.families.arima import choices
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.filling import filled
from jarima.families.arima.shape import ArimaShape, Orders
from jarima.families.arima.starts import START_GRID
from jarima.protocol import status
from jarima.protocol.estimation import estimate, kernel, problems_of
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import whole_number

SMALLEST_SCREENED_STATE = 12  # below it the exact filter is too cheap to repay a second program
MOST_MISSING = 0.2  # beyond this share a filled series says too little about where the peaks are
# In log-likelihood. The exact search goes on from every distinct peak within PEAK_MARGIN of the highest.
PEAK_MARGIN, SAME_PEAK = 1.0, 0.02


@dataclass(frozen=True)
class Arima(Model):
    """Regression with ARIMA errors.

    Parameters
    ----------
    order
        (p, d, q). In place of p or q, a list names the only lags to have.
    seasonal
        (P, D, Q), in the same way.
    season
        The steps in a season. By default the data's.
    mean
        Whether an undifferenced series has a level other than zero.
    drift
        Whether to fit a straight line in time.
    fourier
        Up to two (period, harmonics) pairs, whose waves are regressors.
    fixed
        Terms that are not estimated, such as {"ar1": 0.5}.
    method
        ml, css, uls, reml, yule_walker, burg, moments, innovations or hannan_rissanen.

    Examples
    --------
    >>> import jarima
    >>> from jarima import datasets, models
    >>> fit = jarima.fit(datasets.load("series_a"), models.Arima((0, 1, 1)))
    >>> round(fit.coefficients()["estimate"][0], 2)
    -0.7
    """

    order: tuple[Any, int, Any] = (0, 0, 0)
    seasonal: tuple[Any, int, Any] = (0, 0, 0)
    season: int | None = None
    mean: bool = True
    drift: bool = False
    fourier: tuple[tuple[float, int], ...] = ()
    fixed: Any = field(default=(), kw_only=True)
    method: str = field(default="ml", kw_only=True)

    def __post_init__(self) -> None:
        order, zeros = choices.with_subsets(self.order, ("ar", "ma"), limits.MAX_ORDER)
        seasonal, more = choices.with_subsets(self.seasonal, ("sar", "sma"), limits.MAX_SEASONAL_ORDER)
        object.__setattr__(self, "order", _checked("pdq", order, limits.MAX_ORDER))
        object.__setattr__(self, "seasonal", _checked("PDQ", seasonal, limits.MAX_SEASONAL_ORDER))
        object.__setattr__(self, "method", choices.checked_method(self.method))
        object.__setattr__(self, "fourier", _checked_waves(self.fourier))
        shape = ArimaShape(*self.order, *self.seasonal)
        object.__setattr__(
            self, "fixed", choices.checked_fixed(self.fixed, zeros | more, shape, self._orders())
        )
        choices.check_together(self.method, self.fixed, shape)
        if self.season is not None:
            object.__setattr__(self, "season", whole_number("The season", self.season, 1, limits.MAX_SEASON))
            self.check(self.season)
        if self.drift and self._differences > 1:
            raise InputError(
                f"{self._differences} differences remove a drift, so it cannot be estimated. "
                "Leave out the drift, or take one difference at most."
            )

    @property
    def _differences(self) -> int:
        return self.order[1] + self.seasonal[1]

    @property
    def finds_outliers(self) -> bool:
        return True

    @property
    def stays_on_device(self) -> bool:
        return self._family(self.season or 1).prepares_in_jax

    def check(self, season: int) -> None:
        if any(self.seasonal) and (self.season or season) < 2:
            raise InputError(
                "The model has a seasonal part, but no season of 2 or more. "
                "Give one, as in arima(0,1,1)(0,1,1)[12]."
            )
        if (size := self._family(season).size) > limits.MAX_STATE:
            raise InputError(
                f"The model reaches back {size - 1:,} steps, and the limit is {limits.MAX_STATE - 1:,}. "
                "For a long season use Fourier terms, as in arima(1,1,1)+fourier(8766,10)."
            )

    def spec(self) -> str:
        return choices.written(self._family(0), self._orders(), self.method, self.fixed)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = replace(self._family(series.season), gaps=series.gaps)
        for term, _ in self.fixed:
            if term.startswith("x") and int(term[1:]) > series.exog.shape[1]:
                raise InputError(f"{term} is fixed, but the data have {series.exog.shape[1]} regressors.")
        asked = settings = self._orders().stacked()
        if self.fourier:
            settings = np.repeat(asked[:, None], len(series), 1)
            for row, (period, _) in enumerate(self.fourier, Orders._fields.index("first_harmonics")):
                settings[row] = np.minimum(asked[row], most_harmonics(series, period))
        starts = partial(_screened_starts, family, series, settings, optimiser)
        members = estimate(family, series, np.arange(len(series)), settings, optimiser, starts).members
        if not self.fourier:
            return [members]
        fewer = status.where((settings < asked[:, None]).any(0), status.Status.UNIDENTIFIED)
        return [members.replace(status=members.status | fewer)]

    def with_method(self, method: str) -> Model:
        return replace(self, method=method)

    def fallbacks(self) -> tuple[Model, ...]:
        if self.method != "ml" and not self.fixed:
            likeliest = replace(self, method="ml")
            return (likeliest, *likeliest.fallbacks())
        simpler = [replace(self, seasonal=(0, self.seasonal[1], 0), fixed=(), method="ml"), Arima((0, 1, 1))]
        if not self.order[1] + self.seasonal[1]:
            simpler[1] = Arima(mean=self.mean)
        return tuple(model for model in simpler if model != self)

    def _orders(self) -> Orders:
        constant = self.drift if self._differences else self.mean
        trend = self.drift and not self._differences
        return Orders(*self.order, *self.seasonal, constant, trend, True, *(k for _, k in self.fourier))

    def _family(self, season: int) -> ArimaFamily:
        orders, season = self._orders(), (self.season or season) if any(self.seasonal) else 1
        family = ArimaFamily(*self.order, *self.seasonal, season, orders.constant, orders.trend, self.fourier)
        return (
            family.with_constraints(self.method, self.fixed) if self.fixed or self.method != "ml" else family
        )


@dataclass(frozen=True)
class LastResort(Model):
    """A random walk, or with `d = 0` a mean, that leaves the regressors out."""

    d: int

    def spec(self) -> str:
        return f"arima(0,{self.d},0)"

    @property
    def stays_on_device(self) -> bool:
        return True

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = ArimaFamily(d=1, constant=True, gaps=series.gaps)
        settings = Orders(d=self.d, constant=not self.d, regress=0).stacked()
        return [estimate(family, series, np.arange(len(series)), settings, optimiser).members]


def _checked(names: str, order: Any, largest: int) -> tuple[int, ...]:
    if np.shape(np.array(order, object)) != (3,):
        raise InputError(f"An order is three whole numbers ({', '.join(names)}); got {order!r}.")
    highest = largest, limits.MAX_DIFFERENCES, largest
    return tuple(
        whole_number(f"The order {n}", v, 0, h) for n, v, h in zip(names, order, highest, strict=True)
    )


def _checked_waves(fourier: Any) -> tuple[tuple[float, int], ...]:
    if len(fourier) and (np.shape(fourier)[1:] != (2,) or len(fourier) > 2):
        raise InputError(f"Fourier terms are one or two (period, harmonics) pairs; got {fourier!r}.")
    checked = []
    for period, harmonics in sorted(map(tuple, fourier)):
        if not 2 <= period < np.inf:
            raise InputError(f"A Fourier period must be 2 or more; got {period}.")
        most = min(int(period // 2), limits.MAX_HARMONICS)
        checked.append(
            (float(period), whole_number(f"The harmonics of period {period:g}", harmonics, 1, most))
        )
    return tuple(checked)


def _screened_starts(
    family: ArimaFamily, series: Series, settings: np.ndarray, optimiser: Optimiser, prepared: Prepared
) -> np.ndarray:
    """The family's starts, or where it has several and gaps, the peaks that they reach on filled series.

    A search on a filled series costs O(r) a step, where the exact filter for gaps costs O(r²).
    """
    starts = family.starts(prepared)
    if not family.gaps or family.constrained or len(starts) == 1 or family.size < SMALLEST_SCREENED_STATE:
        return starts
    starts, series = np.array(starts), resident.fetched(series)
    few_gaps = np.flatnonzero(series.observed.sum(0) >= (1 - MOST_MISSING) * series.length)
    if len(few_gaps):
        complete = filled(family, lanes.take(series, few_gaps).transformed(), drawn=False)
        settings = np.broadcast_to(settings.reshape(len(settings), -1), (len(settings), len(series)))
        peaks = _peaks(replace(family, gaps=False), complete, settings[:, few_gaps], optimiser)
        found = np.isfinite(peaks[0]).all(0)
        starts[..., few_gaps[found]] = peaks[..., found]
    return starts


def _peaks(family: ArimaFamily, series: Series, settings: np.ndarray, optimiser: Optimiser) -> np.ndarray:
    """(starts, free, lanes), the highest first; NaN for one that is too low or was found before."""
    prepared = family.prepare(series, settings)
    starts = family.starts(prepared)
    count, coordinates, _ = starts.shape
    problems = lanes.take(problems_of(prepared, starts[0]), np.tile(np.arange(len(series)), count))
    problems = problems._replace(start=np.concatenate(starts, 1))
    found = minimise(kernel(family, "loss", len(series.values)), problems, optimiser, family.tolerance())
    loss = found.loss.reshape(count, -1)
    # Rounding must not decide which of two searches that end on one peak is kept.
    is_repeat = np.tril(abs(loss[:, None] - loss).transpose(2, 0, 1) < SAME_PEAK, -1).any(2).T
    loss = np.where(is_repeat | ~np.isfinite(loss), np.inf, loss)
    ends = family.canonical(found.free).reshape(coordinates, count, -1).swapaxes(0, 1)
    ends = np.where(
        (loss < loss.min(0) + PEAK_MARGIN)[:, None], np.rint(ends / START_GRID) * START_GRID, np.nan
    )
    return np.take_along_axis(ends, loss.argsort(0, kind="stable")[:, None], 0)


def widest_gap(series: Series, period: float) -> np.ndarray:
    """(lanes,) the longest distance, around the cycle, from one observed phase to the next."""
    if not series.gaps:
        return np.maximum(period - series.length + 1, 1)
    phase = np.arange(len(series.values)) % period
    order = np.argsort(phase, kind="stable")
    # The first step is observed, so every lane has the phase zero.
    latest = running_maximum(phase[order, None] * series.observed[order])
    xp = namespace(latest)
    return xp.maximum(xp.diff(latest, axis=0, append=period).max(0), 1)


def most_harmonics(series: Series, period: float) -> np.ndarray:
    """(lanes,). Half of a shorter wave would fit in a gap, where nothing would hold it down."""
    return (period / (2 * widest_gap(series, period)) + 1e-9).astype(int)
