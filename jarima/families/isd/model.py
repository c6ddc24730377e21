"""Sum-difference models, with the order given or chosen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jarima.engine import lanes
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.families.arima.model import Arima
from jarima.families.grammar import read_call, written_call
from jarima.families.isd import components
from jarima.families.isd.em import Em
from jarima.families.isd.family import IsdFamily
from jarima.families.lag_polynomials import padded_to
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members, lowest_of_each
from jarima.protocol.model import Model
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import one_of, switch, whole_number


@dataclass(frozen=True)
class Isd(Model):
    """(1 - B)^d y is a sum of components (1 - B)^k (1 + B)^(q - k) e, each with its own white noise e.

    Parameters
    ----------
    d
        The number of differences.
    order
        q, for all k from 0 to q; or several orders, for AIC to choose from; or the (q, k) pairs themselves,
        which are reduced to their minimal cover.
    mean
        Whether an undifferenced series has a level other than zero.
    drift
        Whether to fit a straight line in time.
    method
        "ml", "ecme", or for order 1 "em".

    Examples
    --------
    >>> from jarima import models
    >>> models.Isd(1, 2, drift=True).spec()
    'isd(1,2)+drift'
    """

    d: int = 1
    order: Any = (1, 2, 3, 4)
    mean: bool = True
    drift: bool = False
    method: str = "ml"

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", whole_number("The order d", self.d, 0, limits.MAX_DIFFERENCES))
        object.__setattr__(self, "order", _checked_order(self.order))
        Arima((0, self.d, 0), mean=switch("mean", self.mean), drift=switch("drift", self.drift))
        if one_of("method", self.method, ("ml", "ecme", "em")) == "em" and self.order != 1:
            raise InputError(
                "EM is for order 1, where its missing data are well conditioned. Use method=ecme."
            )

    @property
    def keeps_structure(self) -> bool:
        return self.method == "ml" and len(self._orders()) == 1

    def spec(self) -> str:
        call = written_call("isd", self, (self.d, self.order), ("method",))
        return call + "-mean" * (not self.mean) + "+drift" * self.drift

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        """Each order also starts from the fit of the one before, so that it cannot end below it."""
        orders = self._orders()
        family = IsdFamily(d=self.d, q=orders[-1], components=self._pairs(), mean=self.mean, drift=self.drift)
        family, index = replace(family, gaps=series.gaps), np.arange(len(series))
        if self.method != "ml":
            optimiser = Em(self.method == "ecme", series.exog.shape[1] + 2)
        below = [orders[0] - 1] if orders[0] > 1 and not family.components and self.method == "ml" else []
        fits: list[Members] = []
        for order in (*below, *orders):

            def starts(prepared: Prepared) -> np.ndarray:
                even = family.starts(prepared)
                if not fits:
                    return even
                nested = _embed_lower_order(family, fits[-1], prepared)
                return np.concatenate([family.warm(nested)[None], even])

            fits.append(
                estimate(family, series, index, np.array([order], np.int16), optimiser, starts).members
            )
        joined = lanes.concatenate(fits[len(below) :])
        return [joined.take(lowest_of_each(joined.series, joined.statistics.criterion("aic")))]

    def with_method(self, method: str) -> Model:
        return replace(self, method=method)

    def fallbacks(self) -> tuple[Model, ...]:
        return (Arima((0, 1, 1)) if self.d else Arima(mean=self.mean),)

    def _pairs(self) -> tuple[components.Component, ...]:
        return self.order if np.ndim(self.order) == 2 else ()

    def _orders(self) -> list[int]:
        return [self._pairs()[-1][0]] if self._pairs() else np.ravel(self.order).tolist()


def read_isd(text: str) -> Isd | None:
    return read_call(Isd, text, ("d", "order"), ("mean", "drift"))


def _checked_order(order: Any) -> Any:
    if not isinstance(order, list | tuple | set):
        return whole_number("The order q", order, 1, limits.MAX_ORDER)
    if any(isinstance(item, list | tuple) for item in order):
        cover = tuple(components.minimal_cover(list(order)))
        if cover[-1][0]:
            return cover
    elif order:
        return tuple(sorted({_checked_order(item) for item in order}))
    raise InputError(f"A sum-difference model needs an order of 1 or more; got {order!r}.")


def _embed_lower_order(family: IsdFamily, lower: Members, prepared: Prepared) -> np.ndarray:
    """The free coordinates at which a higher order is the same process."""
    unit, order = prepared.data[1].unit, int(lower.settings[0, 0])
    variances = (lower.free * family.bases(lower.settings).unit)[: order + 1] ** 2
    variances = components.raise_order(variances, int(np.count_nonzero(unit[:, 0])) - 1 - order)
    return family.canonical(np.sqrt(padded_to(variances, len(unit))) / np.where(unit > 0, unit, 1))
