"""Every candidate that the ARIMA mixture may try, so that a choice among them is a mask."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from jarima.combine.arima.tuning import MIXTURE
from jarima.families.arima.shape import Orders

# (d, D, constant, whether it has seasonal ARMA terms)
STRUCTURES = [(0, 0, 1, 0), (1, 0, 0, 0), (1, 0, 1, 0), (2, 0, 0, 0)]
SEASONAL_STRUCTURES = [(0, 0, 1, 1), (1, 0, 0, 1), (1, 0, 1, 1), (0, 1, 1, 1), (1, 1, 0, 1)]
SMALL_ORDERS = [(0, 1), (1, 1), (2, 0)]


class CandidateList(NamedTuple):
    season: int
    settings: np.ndarray  # (fields of `Orders`, candidates)
    # (has room for ARMA terms, has two seasons, is a logarithm, candidates) which are tried first
    is_first: np.ndarray
    small: np.ndarray  # (orders, candidates) the candidates of the same structure with other small orders
    large: np.ndarray

    def first(self, observed: np.ndarray, is_log: np.ndarray) -> np.ndarray:
        """(lanes, candidates)."""
        has_arma, has_season = observed >= MIXTURE.fewest_for_arma, observed >= 2 * self.season
        return self.is_first[1 * has_arma, 1 * has_season, 1 * is_log]

    @property
    def most_first(self) -> int:
        """For a series and its logarithm together."""
        return int(self.is_first.sum((2, 3)).max())


@lru_cache(maxsize=64)
def candidate_list(
    season: int, slots: tuple[int, ...], d: int | None, seasonal_d: int | None
) -> CandidateList:
    """`slots` are the largest p, q, P and Q. A difference that is not None is fixed."""
    structures = STRUCTURES + SEASONAL_STRUCTURES * (season > 1)
    firsts = [
        {
            _first_orders(structure, has_arma, slots, d, seasonal_d)
            for structure in structures
            if (has_seasons or not structure[3]) and (structure[0] < 2 or (has_arma and not is_log))
        }
        for has_arma, has_seasons, is_log in product((False, True), repeat=3)
    ]
    large = [(2, 2), (slots[0], 0), (0, slots[1])]
    others = [{"p": min(p, slots[0]), "q": min(q, slots[1])} for p, q in SMALL_ORDERS + large]
    listed = sorted(
        {orders._replace(**other) for first in firsts for orders in first for other in [{}, *others]}
    )
    is_first = np.reshape([[orders in first for orders in listed] for first in firsts], (2, 2, 2, -1))
    relatives = np.array([[listed.index(orders._replace(**other)) for orders in listed] for other in others])
    return CandidateList(
        season, np.array(listed, np.int16).T, is_first, *np.split(relatives, [len(SMALL_ORDERS)])
    )


def _first_orders(
    structure: tuple[int, ...],
    has_arma: bool,
    slots: tuple[int, ...],
    fixed_d: int | None,
    fixed_seasonal_d: int | None,
) -> Orders:
    d, seasonal_d, constant, seasonal = structure
    d = d if fixed_d is None else fixed_d
    seasonal_d = seasonal_d if fixed_seasonal_d is None else fixed_seasonal_d
    # An undifferenced series starts as AR(2), or a cycle would lose to a second difference at once.
    p, q = has_arma * (0 if d else 2 - seasonal), has_arma * (d > 0 or seasonal)
    p, q, big_p, big_q = map(min, (p, q, seasonal * (1 - seasonal_d), seasonal), slots)
    return Orders(p, d, q, big_p, seasonal_d, big_q, (1, constant, 0)[min(d + seasonal_d, 2)])
