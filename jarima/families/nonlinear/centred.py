"""Exponential, bilinear and random-coefficient autoregressions, in z = y - centre."""

from abc import abstractmethod
from dataclasses import dataclass, fields

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.families.grammar import written_call
from jarima.families.nonlinear.family import NonlinearFamily, Past
from jarima.protocol.records import Prepared
from jarima.validation import limits
from jarima.validation.checks import whole_number

# c times the series' variance stays within this factor of 1. Outside, the model is all but linear.
DECAY_RANGE = 1000.0
START_DECAYS = 1.0, 0.2, 6.0
START_SD = 0.2  # A random coefficient's sd starts here, because zero is a stationary point.


@dataclass(frozen=True)
class CentredAutoregression(NonlinearFamily):
    """Its own coordinates are the centre, the p AR coefficients, the subclass's `extras`, and log sigma."""

    p: int = 1

    def __post_init__(self) -> None:
        for field in fields(self):
            lowest, given = self.least(field.name), getattr(self, field.name)
            object.__setattr__(self, field.name, whole_number(field.name, given, lowest, limits.MAX_ORDER))

    def least(self, order: str) -> int:
        return 1

    @property
    def reach(self) -> int:
        return self.p

    @abstractmethod
    def extras(self) -> list[str]:
        """The names of the coefficients that a linear autoregression lacks."""

    @abstractmethod
    def departures(self, extra: Array, z: Array, shocks: Array) -> tuple[Array, Array | float]:
        """What is added to the linear model's mean, and to its variance."""

    @abstractmethod
    def extras_in_units(self, extra: Array, scale: Array) -> Array:
        """Those coefficients in the data's units."""

    def first_extras(self) -> np.ndarray:
        """Where the searches for those coefficients begin, as (starts, extras)."""
        return np.zeros((1, len(self.extras())))

    def spec(self) -> str:
        return written_call(type(self).__name__.lower(), self, [getattr(self, f.name) for f in fields(self)])

    def names(self) -> list[str]:
        return ["centre", *_numbered("ar", self.p), *self.extras(), "sigma"]

    def conditional(self, own: Array, past: Past) -> tuple[Array, Array]:
        z = past.values - own[0]
        mean, variance = self.departures(own[1 + self.p : -1], z, past.shocks)
        return own[0] + (own[1 : 1 + self.p] * z[: self.p]).sum(0) + mean, jnp.exp(2 * own[-1]) + variance

    def in_units(self, own: Array, centre: Array, scale: Array, offset: Array) -> Array:
        extras = self.extras_in_units(own[1 + self.p : -1], scale)
        return jnp.concatenate(
            [centre + scale * own[:1], own[1 : 1 + self.p], extras, scale * jnp.exp(own[-1:])]
        )

    def starts(self, prepared: Prepared) -> np.ndarray:
        fit = self.linear(prepared.data, tuple(range(1, self.p + 1)), self.rows(prepared.data.values))
        zero = 0 * fit.sigma
        return np.array(
            [
                [*fit.beta + zero, zero, *fit.ar + zero, *extra[:, None] + zero, np.log(fit.sigma)]
                for extra in self.first_extras()
            ]
        )


@dataclass(frozen=True)
class ExpAr(CentredAutoregression):
    """z = sum over j of (ar_j + pi_j exp(-c z[t-1]²)) z[t-j] + e (Haggan and Ozaki 1981).

    Parameters
    ----------
    p
        The order of the autoregression of z, the series less its centre.

    Examples
    --------
    >>> from jarima import models
    >>> models.ExpAr(2).spec()
    'expar(2)'
    """

    def extras(self) -> list[str]:
        return [*_numbered("pi", self.p), "c"]

    def departures(self, extra: Array, z: Array, shocks: Array) -> tuple[Array, float]:
        return jnp.exp(-_decay(extra[-1]) * z[0] ** 2) * (extra[:-1] * z).sum(0), 0.0

    def extras_in_units(self, extra: Array, scale: Array) -> Array:
        return jnp.concatenate([extra[:-1], _decay(extra[-1:]) / scale**2])

    def first_extras(self) -> np.ndarray:
        span = np.log(DECAY_RANGE)
        return np.array([[0] * self.p + [span * np.arcsin(np.log(c) / span) / 4] for c in START_DECAYS])


@dataclass(frozen=True)
class Bilinear(CentredAutoregression):
    """z = ar(B) z + (1 + ma(B)) e + the sum of b_ij z[t-i] e[t-j] over i up to m and j up to k.

    Parameters
    ----------
    p, q
        The AR and MA orders of z, the series less its centre.
    m, k
        The last lags of z and of e in the products.

    Examples
    --------
    >>> from jarima import models
    >>> models.Bilinear(1, 0, 1, 1).spec()
    'bilinear(1,0,1,1)'
    """

    q: int = 0
    m: int = 1
    k: int = 1

    def least(self, order: str) -> int:
        return int(order in ("m", "k"))

    @property
    def reach(self) -> int:
        return max(self.p, self.m)

    @property
    def shock_lags(self) -> int:
        return max(self.q, self.k)

    def extras(self) -> list[str]:
        return _numbered("ma", self.q) + [b for i in range(self.m) for b in _numbered(f"b{i + 1}_", self.k)]

    def departures(self, extra: Array, z: Array, shocks: Array) -> tuple[Array, float]:
        products = (z[: self.m, None] * shocks[: self.k]).reshape(-1, *z.shape[1:])
        return (extra * jnp.concatenate([shocks[: self.q], products])).sum(0), 0.0

    def extras_in_units(self, extra: Array, scale: Array) -> Array:
        return jnp.concatenate([extra[: self.q], extra[self.q :] / scale])


@dataclass(frozen=True)
class Rca(CentredAutoregression):
    """z = sum over j of (ar_j + sd_ar_j u_j) z[t-j] + e, with fresh normals u (Nicholls and Quinn 1982).

    Parameters
    ----------
    p
        The order of the autoregression of z, the series less its centre.

    Examples
    --------
    >>> from jarima import models
    >>> models.Rca(1).spec()
    'rca(1)'
    """

    def extras(self) -> list[str]:
        return _numbered("sd_ar", self.p)

    def departures(self, extra: Array, z: Array, shocks: Array) -> tuple[Array, Array]:
        return jnp.zeros_like(z[0]), ((extra * z) ** 2).sum(0)

    def extras_in_units(self, extra: Array, scale: Array) -> Array:
        return extra

    def first_extras(self) -> np.ndarray:
        return np.full((1, self.p), START_SD)

    def canonical(self, free: np.ndarray) -> np.ndarray:
        return self._with_spreads(free, 0.0)

    def warm(self, free: np.ndarray) -> np.ndarray:
        return self._with_spreads(free, START_SD / 2)

    def _with_spreads(self, free: np.ndarray, least: float) -> np.ndarray:
        first = len(free) - 1 - self.p
        return np.concatenate([free[:first], np.maximum(abs(free[first:-1]), least), free[-1:]])


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{j + 1}" for j in range(count)]


def _decay(free: Array) -> Array:
    """The decay c. The likelihood is flat in log c, so a unit of `free` moves that by about 4."""
    span = np.log(DECAY_RANGE).item()
    return jnp.exp(span * jnp.sin(4 * free / span))
