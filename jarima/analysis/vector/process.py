"""A vector ARMA model with given coefficients, and no data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.analysis.dynamics.process import Process
from jarima.analysis.shared.options import checked_frequencies, finite_numbers
from jarima.analysis.vector import algebra, systems
from jarima.analysis.vector.dynamics import differenced_model
from jarima.data.tables.kinds import Flags
from jarima.errors import InputError
from jarima.families.vector.regression import pivots
from jarima.fitting.record import FitLike, record_of
from jarima.validation import limits
from jarima.validation.checks import whole_number


@dataclass(frozen=True, eq=False, kw_only=True)
class VectorProcess:
    """A vector ARMA model with given coefficients: y = ar1 y[t-1] + ... + e + ma1 e[t-1] + ...

    Results are (lags or frequencies, k, k). With `sigma` of shape (models, k, k) and coefficients (models,
    lags, k, k) it is a batch, with the models first.

    Parameters
    ----------
    sigma
        The covariance matrix of the shocks.
    ar, ma
        One matrix, or a list of them.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> process = analysis.VectorProcess(ar=[[0.5, 0.2], [0.0, 0.5]], sigma=np.eye(2))
    >>> process.psi_weights(2)[2].round(2)
    array([[0.25, 0.2 ],
           [0.  , 0.25]])
    """

    sigma: Any
    ar: Any = ()
    ma: Any = ()

    def __post_init__(self) -> None:
        sigma = finite_numbers("sigma", self.sigma, 3)
        *models, k = sigma.shape[:-1] or (0,)
        with np.errstate(all="ignore"):
            if sigma.shape[-1] != k or not np.allclose(sigma, sigma.mT) or not (pivots(sigma.T) > 0).all():
                raise InputError(f"sigma must be symmetric and positive definite; got {self.sigma!r}.")
        object.__setattr__(self, "sigma", sigma)
        for name in ("ar", "ma"):
            given = finite_numbers(name, getattr(self, name), sigma.ndim + 1)
            if given.size and given.shape[: len(models)] + given.shape[-2:] != sigma.shape:
                raise InputError(
                    f"{name} has shape {given.shape}, which does not suit sigma's {sigma.shape}."
                )
            object.__setattr__(self, name, given.reshape(*models, given.size // sigma.size, k, k))

    @classmethod
    def of(cls, fit: FitLike, system: int = 0) -> VectorProcess:
        """The model of the differences of one system of a fit, in reduced form.

        Parameters
        ----------
        fit
            A fit of a model of several variables.
        system
            The position of the system in the fit.
        """
        fit = record_of(fit)
        groups, k = systems.leaders(fit), fit.layout.width
        first = k * whole_number("system", system, 0, len(fit.layout) // k - 1)
        for member in (group.take(group.series == first) for group in groups if first in group.series):
            ar, ma, sigma = (part[..., 0] for part in differenced_model(member, len(member.state.inner)))
            scale, p = member.state.scale[:k], np.flatnonzero(ar.any((1, 2))).max(initial=-1) + 1
            return cls(ar=ar[:p] * scale / scale.T, ma=ma * scale / scale.T, sigma=sigma * scale * scale.T)
        raise InputError(f"System {fit.layout.of_variable().name(system)!r} has no joint model.")

    @property
    def is_stationary(self) -> Flags:
        """Whether the roots of the AR part lie outside the unit circle."""
        return self._is_stable(self._parts[0])

    @property
    def is_invertible(self) -> Flags:
        """Whether the roots of the MA part lie outside the unit circle."""
        return self._is_stable(-self._parts[1])

    def psi_weights(self, lags: int) -> np.ndarray:
        """The responses to one shock, from lag 0.

        Parameters
        ----------
        lags
            The last lag.
        """
        return self._models_first(algebra.psi_weights(*self._parts[:2], _lags(lags)))

    def pi_weights(self, lags: int) -> np.ndarray:
        """The weights in y = pi1 y[t-1] + ... + e, from lag 1.

        Parameters
        ----------
        lags
            The last lag.
        """
        ar, ma, _ = self._parts
        return self._models_first(-algebra.psi_weights(-ma, -ar, _lags(lags))[1:])

    def covariances(self, lags: int) -> np.ndarray:
        """The covariances from lag 0, of the row's variable with the column's that many steps later.

        Parameters
        ----------
        lags
            The last lag.
        """
        self._require_stationary()
        return self._models_first(algebra.autocovariances(*self._parts, _lags(lags)))

    def correlations(self, lags: int) -> np.ndarray:
        """As `covariances`, over the standard deviations.

        Parameters
        ----------
        lags
            The last lag.
        """
        covariances = self.covariances(lags)
        sd = np.sqrt(np.einsum("...ii->...i", covariances[..., :1, :, :]))
        return covariances / (sd[..., None] * sd[..., None, :])

    def spectrum(self, frequencies: Any = 101) -> np.ndarray:
        """The complex spectral matrix. From 0 to 1/2, the real part's area is the covariance matrix.

        Parameters
        ----------
        frequencies
            A list of them in cycles a step, or how many to spread from 0 to 1/2.
        """
        self._require_stationary()
        return self._models_first(algebra.spectrum(*self._parts, checked_frequencies(frequencies)))

    def marginal(self, variable: int) -> Process:
        """The ARMA model of one variable on its own.

        Parameters
        ----------
        variable
            Its position.
        """
        ar, ma, variance = algebra.marginal_models(*self._parts)
        i = whole_number("variable", variable, 0, len(variance) - 1)
        return Process(
            ar=self._models_first(ar), ma=self._models_first(ma[:, i]), sigma2=self._models_first(variance[i])
        )

    @property
    def _parts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        is_one = self.sigma.ndim == 2
        ar, ma, sigma = (
            x[..., None] if is_one else np.moveaxis(x, 0, -1) for x in (self.ar, self.ma, self.sigma)
        )
        return ar, ma, sigma

    def _is_stable(self, ar: np.ndarray) -> Any:
        return self._models_first(abs(np.linalg.eigvals(algebra.companion(ar))).max(1) < 1 - 1e-9)

    def _require_stationary(self) -> None:
        if not np.all(self.is_stationary):
            raise InputError("The process is not stationary, so it has no covariances or spectrum.")

    def _models_first(self, by_lane: np.ndarray) -> Any:
        return by_lane[..., 0][()] if self.sigma.ndim == 2 else np.moveaxis(by_lane, -1, 0)


def _lags(lags: int) -> int:
    return whole_number("lags", lags, 0, limits.MAX_HORIZON)
