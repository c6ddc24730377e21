"""Which coefficients a vector ARMA model has, and the spec that says so.

In the echelon form, w = ar0 (w - e) + ar(B) w + e + ma(B) e, where ar0 is strictly lower triangular.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.families.grammar import format_call
from jarima.families.vector.family import VectorFamily
from jarima.families.vector.preparation import StandardisedSystem

MAX_P = 8


@dataclass(frozen=True, kw_only=True)
class PatternedFamily(VectorFamily):
    """A vector ARMA family with orders, and with a pattern of coefficients that are held at zero."""

    p: int
    q: int = 0
    constant: bool = True
    method: str = "css"
    zeros: tuple = ()
    kronecker: tuple[int, ...] | None = None
    ranks: tuple[int, ...] | None = None

    @property
    def lags(self) -> tuple[int, int]:
        return self.p, self.q

    @property
    def is_echelon(self) -> bool:
        return self.kronecker is not None or self.ranks is not None

    @property
    def prefixes(self) -> list[str]:
        """The names of the coefficient matrices, in the order of the columns."""
        ar = [f"ar{lag}" for lag in range(not self.is_echelon, self.p + 1)]
        return ar + [f"ma{lag}" for lag in range(1, self.q + 1)]

    def lagged_terms(self) -> list[str]:
        return self.per_variable(*self.prefixes)

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        p = self.p if settings[1] < 0 else int(settings[1])
        return format_spec(self, p, self.q, self.d, self.constant and "intercept" not in dropped)

    def pattern(self) -> np.ndarray:
        """Which coefficients are not zero, as (k, lagged terms). See Box et al., equation 14.2.17."""
        k, lag = self.k, np.arange(self.p + 1)[:, None, None]
        row, column = np.indices((k, k))
        ar, ma = np.ones((self.p + 1, k, k), bool), np.ones((self.q, k, k), bool)
        if self.kronecker is not None:
            degree = np.array(self.kronecker)
            count = np.minimum(degree[row] + (row > column), degree[column])
            ar, ma = (lag <= degree[row]) & (lag > degree[row] - count), lag[1:] <= degree[row]
        elif self.ranks is not None:
            degree = (np.array(self.ranks) > np.arange(k)[:, None]).sum(1)
            ar = np.where(lag > 0, lag <= degree[row], degree[column] > degree[row])
        matrices = np.concatenate([ar[int(not self.is_echelon) :], ma])
        for zero in self.zeros:
            name, *place = (zero,) if isinstance(zero, str) else zero
            matrices[(self.prefixes.index(name), *(index - 1 for index in place))] = False
        return matrices.swapaxes(0, 1).reshape(k, -1)

    def wanted(self, system: StandardisedSystem, order: np.ndarray) -> np.ndarray:
        """Which of a constant, the regressors and the lags each lane has, as (columns, lanes)."""
        lags = [int(prefix[2:]) * (prefix < "m") for prefix in self.prefixes]
        unlagged = [0 if self.constant else self.p + 1] + [0] * system.exog.shape[1]
        return np.concatenate([unlagged, np.repeat(lags, self.k)])[:, None] <= order


def format_spec(model: Any, p: int | None, q: int, d: tuple[int, ...] | int, constant: bool) -> str:
    """The spec with these orders. `model` holds the other options."""
    d = d[0] if isinstance(d, tuple) and len(set(d)) == 1 else d
    kronecker, differenced = getattr(model, "kronecker", None), model.D or np.all(d)
    name = "varma" if q or kronecker else "var"
    given = {
        "d": d,
        "D": model.D,
        "kronecker": kronecker,
        "ranks": getattr(model, "ranks", None),
        "zeros": model.zeros,
    }
    if model.method != ("ml" if name == "varma" else "css"):
        given["method"] = model.method
    if p is None:
        given |= {
            "max_p": model.max_p * (model.max_p != MAX_P),
            "criterion": model.criterion.removeprefix("aic"),
        }
    orders = [] if p is None or kronecker else [p, q] if q else [p]
    call = format_call(name, orders, {key: value for key, value in given.items() if value})
    return call + ("+drift" * constant if differenced else "-mean" * (not constant))
