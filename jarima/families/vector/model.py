"""The models of several variables that a caller can ask for."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.families.arima.model import Arima
from jarima.families.grammar import read_call
from jarima.families.vector import autoregression, cointegration, rank_tests, structure
from jarima.families.vector.autoregression import VarFamily
from jarima.families.vector.cointegration import Johansen, VecmFamily
from jarima.families.vector.family import VectorFamily
from jarima.families.vector.preparation import StandardisedSystem
from jarima.families.vector.search import VarmaFamily
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import one_of, switch, whole_number

LONGEST_SEASON = 24  # Each step of a season is a row of the state, for each variable.


class JointModel(Model):
    @property
    def joint(self) -> bool:
        return True

    @property
    def keeps_structure(self) -> bool:
        """A refit begins again, because its linear starting estimates are as near as the last fit's."""
        return False

    def _set(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class DifferencedJointModel(JointModel):
    d: Any = 0
    D: int = 0
    mean: bool = True
    drift: bool = False
    zeros: Any = ()

    def __post_init__(self) -> None:
        self._set(d=checked_differences(self.d), D=whole_number("The order D", self.D, 0, 1))
        if switch("drift", self.drift) and not self._is_differenced:
            raise InputError(
                "A drift is the constant of a model whose variables are all differenced. Give d=1."
            )
        switch("mean", self.mean)

    @property
    def _is_differenced(self) -> bool:
        return bool(self.D or np.all(self.d))

    @property
    def _constant(self) -> bool:
        return self.drift if self._is_differenced else self.mean

    def check(self, season: int) -> None:
        if self.D and not 2 <= season <= LONGEST_SEASON:
            raise InputError(f"D=1 needs a season from 2 to {LONGEST_SEASON}; the data have {season}.")

    def fallbacks(self) -> tuple[Model, ...]:
        return (Arima((0, 1, 1)) if self.D or np.any(self.d) else Arima((1, 0, 0), mean=self.mean),)

    def _family_options(self, series: Series) -> dict[str, Any]:
        k = len(series.variables)
        for zero in self.zeros:
            if not isinstance(zero, str) and max(zero[1:]) > k:
                raise InputError(f"The zero {':'.join(map(str, zero))} is outside a matrix of {k} variables.")
        options = {"d": per_variable("d", self.d, k), "D": self.D, "season": series.season if self.D else 1}
        return options | {
            "variables": series.variables,
            "gaps": series.gaps,
            "constant": self._constant,
            "zeros": self.zeros,
        }


@dataclass(frozen=True)
class Var(DifferencedJointModel):
    """A vector autoregression.

    Parameters
    ----------
    p
        The order. By default `criterion` chooses it.
    d
        One number of differences, or one for each variable.
    D
        The seasonal differences, for all the variables.
    mean
        Whether undifferenced variables have a constant.
    drift
        Whether to fit a constant when all are differenced.
    zeros
        Terms to leave out, as ("ar1", row, column) from 1, or "ar1" for a whole matrix.
    method
        "css" (least squares), "yule_walker" or "ml".
    ranks
        A rank for each lag's matrix, which may not rise with the lag.
    max_p
        The highest order that may be chosen.
    criterion
        "aic", "bic", "hq", or "lr" for likelihood ratios.

    Examples
    --------
    >>> from jarima import models
    >>> models.Var(2, d=[1, 0]).spec()
    'var(2,d=[1,0])'
    """

    p: int | None = None
    _: KW_ONLY
    method: str = "css"
    ranks: Any = None
    max_p: int = structure.MAX_P
    criterion: str = "aic"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("The method of a VAR", self.method, ("css", "yule_walker", "ml"))
        one_of("criterion", self.criterion, autoregression.CRITERIA)
        self._set(max_p=whole_number("max_p", self.max_p, 1, limits.MAX_ORDER))
        if self.ranks is not None:
            self._set(ranks=_whole_numbers("A rank", self.ranks, 1, limits.MAX_VARIABLES))
            if list(self.ranks) != sorted(self.ranks, reverse=True) or self.p not in (None, len(self.ranks)):
                raise InputError(
                    f"ranks has one rank for each lag, and they may not rise; got {list(self.ranks)}."
                )
            self._set(p=len(self.ranks))
        if self.p is not None:
            self._set(p=whole_number("The order p", self.p, 0, limits.MAX_ORDER))
        self._set(zeros=_checked_zeros(self.zeros, self.p or 0, 0))
        if self.method == "yule_walker" and (self.zeros or self.ranks):
            raise InputError("The method yule_walker takes no zeros or ranks. Use css or ml.")

    def with_method(self, method: str) -> Model:
        return replace(self, method=method)

    def spec(self) -> str:
        return structure.format_spec(self, self.p, 0, self.d, self._constant)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        if self.method == "yule_walker" and series.exog.shape[1]:
            raise InputError("The method yule_walker takes no regressors. Use css or ml.")
        if self.ranks and self.ranks[0] > len(series.variables):
            raise InputError(f"A rank of {self.ranks[0]} is above the {len(series.variables)} variables.")
        kind = VarmaFamily if self.method == "ml" or self.zeros or self.ranks else VarFamily
        p = self.max_p if self.p is None else self.p
        family, order = (
            kind(p=p, method=self.method, ranks=self.ranks, **self._family_options(series)),
            np.array(p),
        )
        if self.p is None:
            system = StandardisedSystem(series.transformed(), family.operator, family.constant)
            order = autoregression.compare_orders(system, p, family.constant).chosen(self.criterion)
        return _fit_family(family, series, order, optimiser)


@dataclass(frozen=True)
class Varma(DifferencedJointModel):
    """A vector ARMA model.

    Parameters
    ----------
    p, q
        The AR and MA orders.
    d, D, mean, drift, zeros
        As for `Var`.
    method
        "ml" for the exact likelihood, or "css" for the conditional one.
    kronecker
        An index for each variable, which gives the echelon form in place of the orders.

    Examples
    --------
    >>> from jarima import models
    >>> models.Varma(kronecker=[2, 1]).spec()
    'varma(kronecker=[2,1])'
    """

    p: int | None = None
    q: int | None = None
    _: KW_ONLY
    method: str = "ml"
    kronecker: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("The method of a VARMA model", self.method, ("ml", "css"))
        order = 1
        if self.kronecker is not None:
            self._set(kronecker=_whole_numbers("A Kronecker index", self.kronecker, 0, limits.MAX_ORDER))
            if not {self.p, self.q} <= {None, order := max(self.kronecker)}:
                raise InputError(f"These Kronecker indices make both orders {order}. Leave the orders out.")
        self._set(p=whole_number("The order p", order if self.p is None else self.p, 0, limits.MAX_ORDER))
        self._set(q=whole_number("The order q", order if self.q is None else self.q, 0, limits.MAX_ORDER))
        self._set(zeros=_checked_zeros(self.zeros, self.p or 0, self.q or 0))

    def with_method(self, method: str) -> Model:
        return replace(self, method=method)

    def spec(self) -> str:
        return structure.format_spec(self, self.p, self.q or 0, self.d, self._constant)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        indices = self.kronecker and per_variable("kronecker", self.kronecker, len(series.variables))
        family = VarmaFamily(
            p=self.p or 0,
            q=self.q or 0,
            method=self.method,
            kronecker=indices,
            **self._family_options(series),
        )
        return _fit_family(family, series, np.array(self.p), optimiser)


@dataclass(frozen=True)
class Vecm(JointModel):
    """The error-correction form of a vector autoregression in levels.

    Parameters
    ----------
    p
        Its order in levels, so that there are p - 1 lagged changes.
    rank
        The number of cointegrating relations. By default the trace test at 5% chooses it.
    trend
        "none", "restricted_constant", "constant", "restricted_trend" or "trend". A restricted term stands
        only in the cointegrating relations.

    Examples
    --------
    >>> from jarima import models
    >>> models.Vecm(2, rank=1).spec()
    'vecm(2,rank=1)'
    """

    p: int = 2
    rank: int | None = None
    trend: str = "constant"

    def __post_init__(self) -> None:
        self._set(p=whole_number("The order p", self.p, 1, limits.MAX_ORDER))
        self._set(trend=one_of("trend", self.trend or "none", rank_tests.TRENDS))
        if self.rank is not None:
            self._set(rank=whole_number("The rank", self.rank, 0, limits.MAX_VARIABLES))

    def spec(self) -> str:
        return cointegration.format_spec(self.p, self.rank, self.trend)

    def fallbacks(self) -> tuple[Model, ...]:
        return (Arima((0, 1, 1)),)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        k = len(series.variables)
        if (self.rank or 0) > k:
            raise InputError(f"A rank of {self.rank} is above the {k} variables.")
        family = VecmFamily(
            variables=series.variables, d=(0,) * k, gaps=series.gaps, p=self.p, trend=self.trend
        )
        rank = Johansen(series.transformed(), self.p, self.trend).rank() if self.rank is None else self.rank
        return _fit_family(family, series, np.asarray(rank), optimiser)


def read_vector(kind: type, text: str) -> Model | None:
    if kind is Vecm:
        return read_call(Vecm, text, ("p", "rank"))
    return read_call(kind, text, ("p", "q") if kind is Varma else ("p",), ("mean", "drift"))


def checked_differences(d: Any) -> Any:
    """One number, or a tuple of several that differ."""
    orders = _whole_numbers("The order d", d, 0, 2)
    return orders if len(set(orders)) > 1 else orders[0]


def per_variable(name: str, value: Any, k: int) -> tuple[int, ...]:
    if isinstance(value, tuple) and len(value) != k:
        raise InputError(f"{name} has {len(value)} values, and the system has {k} variables.")
    return value if isinstance(value, tuple) else (value,) * k


def _fit_family(
    family: VectorFamily, series: Series, order: np.ndarray, optimiser: Optimiser
) -> list[Members]:
    family.check_size()
    settings = np.zeros((2, len(series)), np.int16)
    settings[1] = order
    return [estimate(family, series, np.arange(len(series)), settings, optimiser).members]


def _whole_numbers(name: str, given: Any, lowest: int, highest: int) -> tuple[int, ...]:
    several = isinstance(given, list | tuple | np.ndarray) and len(given)
    return tuple(whole_number(name, value, lowest, highest) for value in (given if several else [given]))


def _checked_zeros(zeros: Any, p: int, q: int) -> tuple:
    names = [f"ar{lag + 1}" for lag in range(p)] + [f"ma{lag + 1}" for lag in range(q)]
    checked: list[Any] = []
    for zero in zeros if isinstance(zeros, list | tuple) else [zeros]:
        name, *place = zero if isinstance(zero, list | tuple) and zero else [zero]
        if name not in names or len(place) not in (0, 2):
            raise InputError(
                f"A zero is a matrix of the given orders ({', '.join(names) or 'none'}), or one with a "
                f"row and a column, as in zeros=[ar1:1:2]; got {zero!r}."
            )
        checked.append(
            (name, *_whole_numbers("A row or column", place, 1, limits.MAX_VARIABLES)) if place else name
        )
    return tuple(sorted(set(checked), key=str))
