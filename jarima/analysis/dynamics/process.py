"""The algebra of ARIMA models with given coefficients, and no data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import comb

from jarima.analysis.shared.options import checked_frequencies, finite_numbers
from jarima.core.arima import difference_polynomial
from jarima.data.tables.kinds import Flags
from jarima.errors import InputError
from jarima.families.arima import correlations, operators, roots
from jarima.families.arima.family import family_of
from jarima.families.arima.operators import monic, over, resized, times
from jarima.families.arima.shape import Orders
from jarima.fitting.record import FitLike, record_of
from jarima.protocol.capabilities import Capability
from jarima.validation import limits
from jarima.validation.checks import whole_number

PARTS = ("ar", "ma", "sar", "sma")
LEVELS = ("mean", "drift", "sigma2")
SAME_ROOT = 1e-5  # A repeated root is computed no closer than this.


class ForecastFunction(NamedTuple):
    """The forecast at the lead `start` + j is the sum of coefficient C(j, power) rate^(j - power).

    A rate of 1 gives a level and, with power 1, a slope; a pair of complex rates gives a wave.
    """

    start: int
    rates: np.ndarray
    powers: np.ndarray
    coefficients: np.ndarray

    def terms(self, leads: Any) -> np.ndarray:
        """The terms without their coefficients, as (..., leads, rates)."""
        later, powers = np.atleast_1d(leads)[:, None] - self.start, self.powers[..., None, :]
        return comb(later, powers) * self.rates[..., None, :] ** np.maximum(later - powers, 0)

    def __call__(self, leads: Any) -> np.ndarray:
        if np.min(leads) < self.start:
            raise InputError(f"The eventual forecast function holds from lead {self.start} on.")
        return (self.terms(leads) * self.coefficients[..., None, :]).sum(-1).real


@dataclass(frozen=True, eq=False, kw_only=True)
class Process:
    """An ARIMA model in the terms and signs of `fit.coefficients()`.

    Coefficients of shape (models, order), or a `mean`, `drift` or `sigma2` of shape (models,), make it a
    batch, and every result then has the models first. Moments and spectra are those of the differences.

    Parameters
    ----------
    ar, sar
        The ordinary and the seasonal AR coefficients, as in 1 - ar[0] B - ...
    ma, sma
        The ordinary and the seasonal MA coefficients, as in 1 + ma[0] B + ...
    mean
        The level about which the series moves.
    drift
        The slope of a straight line in time.
    sigma2
        The variance of the shocks.
    d, D
        The ordinary and the seasonal differences.
    season
        The steps in a season.

    Examples
    --------
    >>> from jarima import analysis
    >>> cycle = analysis.Process(ar=[0.75, -0.5])
    >>> cycle.acf(2).round(3)
    array([ 1.   ,  0.5  , -0.125])
    >>> analysis.Process(ma=-0.6, d=1).psi_weights(3).round(3)
    array([1. , 0.4, 0.4, 0.4])
    """

    ar: Any = ()
    ma: Any = ()
    sar: Any = ()
    sma: Any = ()
    mean: Any = 0.0
    drift: Any = 0.0
    sigma2: Any = 1.0
    d: int = 0
    D: int = 0
    season: int = 1

    def __post_init__(self) -> None:
        for name in PARTS + LEVELS:
            values = finite_numbers(name, getattr(self, name), 2 if name in PARTS else 1)
            object.__setattr__(
                self, name, values if name in PARTS or np.ndim(getattr(self, name)) else values.item()
            )
        for name, lowest, highest in (
            ("d", 0, limits.MAX_DIFFERENCES),
            ("D", 0, limits.MAX_DIFFERENCES),
            ("season", 1, limits.MAX_SEASON),
        ):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), lowest, highest))
        if np.any(self.sigma2 <= 0):
            raise InputError(f"sigma2 must be above zero; got {self.sigma2}.")
        if self.season < 2 and (self.D or self.sar.size or self.sma.size):
            raise InputError("The process has a seasonal part, but no season of 2 or more.")
        if len(set(self._batch_shapes) - {(), (1,)}) > 1:
            raise InputError(
                f"The coefficients are for different numbers of models: {set(self._batch_shapes)}."
            )

    @classmethod
    def of(cls, fit: FitLike, series: int = 0) -> Process:
        """The heaviest ARIMA member of one series, on its transform's scale, less regressors.

        Parameters
        ----------
        fit
            A result of `jarima.fit` or `jarima.load`.
        series
            The position of the series in the fit.
        """
        fit = record_of(fit).with_arimas
        series = whole_number("series", series, 0, len(fit.fitted) - 1)
        for group in fit.fitted.leaders_with(Capability.ARIMA):
            if series in group.series:
                family, member = family_of(group), group.take(group.series == series)
                orders = Orders(*member.settings[:, 0].tolist())
                arma = family.parts(member.state.arma[:, 0])
                counts = orders.p, orders.q, orders.P, orders.Q
                mean, drift = np.nan_to_num(member.terms.estimates[sum(family.slots) :][:2, 0])
                parts = {name: part[:count] for name, part, count in zip(PARTS, arma, counts, strict=True)}
                return cls(
                    **parts,
                    mean=mean,
                    drift=drift,
                    sigma2=member.statistics.sigma2[0],
                    d=orders.d,
                    D=orders.D,
                    season=family.season,
                )
        raise InputError(f"Series {fit.layout.name(series)!r} has no ARIMA model.")

    @property
    def ar_roots(self) -> np.ndarray:
        """The AR polynomial's roots, smallest first. It has its seasonal factor, but no differences."""
        return self._roots(self._ar)

    @property
    def ma_roots(self) -> np.ndarray:
        """The MA polynomial's roots, smallest first, with its seasonal factor."""
        return self._roots(self._ma)

    @property
    def is_stationary(self) -> Flags:
        """Whether the AR roots lie outside the unit circle, and there is no difference or drift."""
        return self._models_first(self._stable & (self.d + self.D == 0) & (self.drift == 0))

    @property
    def is_invertible(self) -> Flags:
        """Whether the MA roots lie outside the unit circle."""
        return self._models_first(roots.outside(self._ma[1:]))

    def psi_weights(self, lags: int) -> np.ndarray:
        """The response to one shock, from lag 0.

        Parameters
        ----------
        lags
            The last lag.
        """
        return self._models_first(over(self._ma, self._operator, _lags(lags) + 1))

    def pi_weights(self, lags: int, lead: int = 1) -> np.ndarray:
        """The weights of the last value, the one before it and so on, in a forecast.

        Parameters
        ----------
        lags
            How many weights.
        lead
            The steps ahead of that forecast.
        """
        lags, lead = _lags(lags), whole_number("lead", lead, 1, limits.MAX_HORIZON)
        errors = times(over(self._ma, self._operator, lead), over(self._operator, self._ma, lead + lags))
        return self._models_first(-errors[lead : lead + lags])

    def autocovariance(self, lags: int) -> np.ndarray:
        """The autocovariances from lag 0, which are NaN if the AR part is not stationary.

        Parameters
        ----------
        lags
            The last lag.
        """
        return self._models_first(self._covariances(lags))

    def acf(self, lags: int) -> np.ndarray:
        """The autocorrelations from lag 0.

        Parameters
        ----------
        lags
            The last lag.
        """
        covariances = self._covariances(lags)
        return self._models_first(covariances / covariances[0])

    def pacf(self, lags: int) -> np.ndarray:
        """The partial autocorrelations from lag 0.

        Parameters
        ----------
        lags
            The last lag.
        """
        return self._models_first(monic(correlations.durbin_levinson(self._covariances(lags)).partials))

    def spectrum(self, frequencies: Any = 101) -> np.ndarray:
        """The spectrum, whose area from 0 to 1/2 is the variance.

        Parameters
        ----------
        frequencies
            A list of them in cycles a step, or how many to spread from 0 to 1/2.
        """
        shift = np.exp(-2j * np.pi * checked_frequencies(frequencies))
        ar, ma = (np.polynomial.polynomial.polyval(shift, poly).T for poly in (self._ar, self._ma))
        return self._models_first(
            2 * self.sigma2 * abs(ma) ** 2 / np.where(self._stable, abs(ar) ** 2, np.nan)
        )

    def forecast_covariance(self, horizon: int) -> np.ndarray:
        """The covariance, (horizon, horizon), of the errors from one origin, given the whole past.

        Parameters
        ----------
        horizon
            The last lead.
        """
        lead = np.arange(whole_number("The horizon", horizon, 1, 10_000))
        loadings = np.tril(over(self._ma, self._operator, len(lead)).T[:, lead[:, None] - lead])
        return self._models_first(self.sigma2 * (loadings @ loadings.mT).T)

    def estimate_covariance(self, n: int) -> np.ndarray:
        """The large-sample covariance matrix of efficient estimates of ar, ma, sar and sma.

        Parameters
        ----------
        n
            The number of differences from which they are made.
        """
        count = np.full(self._models, whole_number("n", n, 1, limits.MAX_LENGTH))
        estimated = np.ones((sum(map(len, self._parts)), self._models), bool)
        responses = operators.responses(self._parts, self.season, estimated, np.minimum(count, 10_000))
        return self._models_first(operators.inverse_information(responses).T / count)

    def eventual_forecast(self, forecasts: Any) -> ForecastFunction:
        """The function of the lead that the forecasts follow in the end.

        Parameters
        ----------
        forecasts
            The first ones, from lead 1, which it continues.
        """
        known = np.atleast_2d(finite_numbers("forecasts", forecasts, 2))
        ones = max(self.d + self.D, 2 if np.any(self.drift) else int(np.any(self.mean)))
        circle = np.append(
            np.ones(ones), np.tile(np.exp(2j * np.pi * np.arange(1, self.season) / self.season), self.D)
        )
        rates = np.concatenate([np.tile(circle, (self._models, 1)), _inverse_roots(self._ar)], 1)
        start, size = max(len(self._ma) - len(self._operator), 0) + 1, rates.shape[1]
        if known.shape[1] < start + size - 1:
            raise InputError(
                f"This model needs the forecasts to lead {start + size - 1}; got {known.shape[1]}."
            )
        same = abs(rates[:, :, None] - rates[:, None]) < SAME_ROOT
        rates = (same * rates[:, None]).sum(2) / same.sum(2)
        function = ForecastFunction(start, rates, np.tril(same, -1).sum(2), rates)
        weights = np.linalg.solve(
            function.terms(start + np.arange(size)), known[:, start - 1 :][:, :size, None]
        )
        return ForecastFunction(
            start, *(self._models_first(part.T) for part in (rates, function.powers, weights[..., 0]))
        )

    def simulate(self, steps: int, paths: int | None = None, seed: int = 0) -> np.ndarray:
        """Random paths, (steps,) or (paths, steps). The differences start stationary, and sum from zero.

        Parameters
        ----------
        steps
            The length of a path.
        paths
            How many. By default one, with no axis for it.
        seed
            The same seed gives the same draws.
        """
        steps = whole_number("steps", steps, 1, limits.MAX_LENGTH)
        copies = whole_number("paths", paths or 1, 1, 10**8)
        rng, order = np.random.default_rng(whole_number("The seed", seed, 0, 2**53)), len(self._ar) - 1
        burn_in = len(self._ma) + order
        shocks = rng.standard_normal((burn_in + steps, self._models, copies))
        ar = np.where(self._stable, self._ar, resized(self._ar[:1], order + 1))
        covariances, lag = operators.autocovariances(ar, ar[:1], order), np.arange(order)
        first = np.linalg.cholesky(covariances[abs(lag[:, None] - lag)].T) @ shocks[:order].swapaxes(0, 1)
        shocks[:order] = times(ar[:, :, None], first.swapaxes(0, 1))[:order]
        shocks[:burn_in] *= self._stable[:, None]  # An explosive process starts from rest.
        ar, ma = (np.repeat(poly, copies, 1) for poly in (self._ar, self._ma))
        noise = times(ma, over(shocks.reshape(len(shocks), -1), ar))[burn_in : burn_in + steps]
        noise = over(noise, self._differences).reshape(steps, self._models, copies).transpose(2, 0, 1)
        drawn = self.mean + self.drift * np.arange(1, steps + 1)[:, None] + np.sqrt(self.sigma2) * noise
        return self._models_first(drawn[0] if paths is None else drawn)

    def __add__(self, other: Process) -> Process:
        """The sum of two independent processes, with its polynomials multiplied out."""
        if not isinstance(other, Process):
            return NotImplemented
        if self.D and other.D and self.season != other.season:
            raise InputError(
                f"Seasonal differences of {self.season} and {other.season} steps have no common one."
            )
        D, season = max(self.D, other.D), self.season if self.D else other.season
        d = max(self.d + self.D, other.d + other.D) - D  # A seasonal difference holds an ordinary one.
        differences, size = difference_polynomial(d, D, season)[:, None], max(len(self._ar), len(other._ar))
        shared = (resized(self._ar, size) == resized(other._ar, size)).all(0)
        pieces, cofactors = [], []
        for one, two in ((self, other), (other, self)):
            cofactors.append(_trimmed(np.where(shared, resized(two._ar[:1], len(two._ar)), two._ar)))
            missing = over(differences, one._differences, len(differences) - len(one._differences) + 1)
            pieces.append(times(times(missing, cofactors[-1]), one._ma) * np.sqrt(one.sigma2))
        lags = max(map(len, pieces)) - 1
        ma, sigma2 = operators.moving_average(
            np.sum([correlations.lagged_products(piece, lags) for piece in pieces], 0)
        )
        models_first = self._models_first if self._batch else other._models_first
        ar = times(self._ar, cofactors[0])
        levels = {"mean": self.mean + other.mean, "drift": self.drift + other.drift}
        return Process(
            ar=models_first(-ar[1:]),
            ma=models_first(ma[1:]),
            sigma2=models_first(sigma2),
            d=d,
            D=D,
            season=season,
            **levels,
        )

    def with_noise(self, variance: Any) -> Process:
        """The process as observed with independent errors.

        Parameters
        ----------
        variance
            That of the errors.
        """
        return self + Process(sigma2=variance)

    @property
    def _batch_shapes(self) -> list[tuple[int, ...]]:
        return [getattr(self, name).shape[:-1] for name in PARTS] + [
            np.shape(getattr(self, name)) for name in LEVELS
        ]

    @cached_property
    def _batch(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*self._batch_shapes)

    @property
    def _models(self) -> int:
        return self._batch[0] if self._batch else 1

    @cached_property
    def _parts(self) -> list[np.ndarray]:
        return [np.atleast_2d(getattr(self, name)).T + np.zeros(self._models) for name in PARTS]

    @cached_property
    def _ar(self) -> np.ndarray:
        return times(monic(-self._parts[0]), monic(-self._parts[2], self.season))

    @cached_property
    def _ma(self) -> np.ndarray:
        return times(monic(self._parts[1]), monic(self._parts[3], self.season))

    @property
    def _differences(self) -> np.ndarray:
        return difference_polynomial(self.d, self.D, self.season)[:, None]

    @property
    def _operator(self) -> np.ndarray:
        return times(self._differences, self._ar)

    @property
    def _stable(self) -> np.ndarray:
        return roots.outside(-self._parts[0]) & roots.outside(-self._parts[2])

    def _covariances(self, lags: int) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(
                self._stable, self.sigma2 * operators.autocovariances(self._ar, self._ma, _lags(lags)), np.nan
            )

    def _roots(self, poly: np.ndarray) -> np.ndarray:
        inverse = _inverse_roots(poly)
        return self._models_first(np.where(inverse == 0, np.inf, 1 / np.where(inverse == 0, 1, inverse)).T)

    def _models_first(self, by_lane: np.ndarray) -> Any:
        return np.moveaxis(by_lane, -1, 0) if self._batch else by_lane[..., 0][()]


def durbin_levinson(autocovariances: Any) -> dict[str, np.ndarray]:
    """The Durbin-Levinson recursion, which finds the best linear predictor of each order.

    Parameters
    ----------
    autocovariances
        From lag 0 to m, as (m + 1,) or (series, m + 1).

    Returns
    -------
    dict of arrays
        `ar` of order m, `pacf` from lag 0, and each order's error `variances`.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.durbin_levinson([1.0, 0.5, 0.25])["ar"]
    array([0.5, 0. ])
    """
    ar, partials, variances = correlations.durbin_levinson(
        finite_numbers("autocovariances", autocovariances, 2).T
    )
    return {"ar": ar.T, "pacf": monic(partials).T, "variances": variances.T}


def innovations_algorithm(autocovariances: Any) -> dict[str, np.ndarray]:
    """The innovations algorithm, which writes the best linear predictor in terms of past errors.

    Parameters
    ----------
    autocovariances
        From lag 0 to m, as (m + 1,) or (series, m + 1).

    Returns
    -------
    dict of arrays
        `ma`, the weights of the last m errors in the next prediction, and each order's `variances`.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.innovations_algorithm([1.25, 0.5, 0.0])["ma"].round(2)
    array([0.48, 0.  ])
    """
    ma, variances = correlations.innovations(finite_numbers("autocovariances", autocovariances, 2).T)
    return {"ma": ma.T, "variances": variances.T}


def _lags(lags: int) -> int:
    return whole_number("lags", lags, 0, limits.MAX_LENGTH)


def _trimmed(poly: np.ndarray) -> np.ndarray:
    return poly[: np.flatnonzero(poly.any(1))[-1] + 1]


def _inverse_roots(poly: np.ndarray) -> np.ndarray:
    """The inverse roots as (models, order), the largest first."""
    inverse = roots.inverse_roots(poly[1:]).astype(complex)
    return np.take_along_axis(inverse, np.argsort(-abs(inverse), 1, kind="stable"), 1)
