"""The algebra of components. The component (q, k) is (1 - B)^k (1 + B)^(q - k) applied to white noise."""

from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np

from jarima.errors import InputError
from jarima.families.lag_polynomials import ma_autocovariances, sums_and_differences
from jarima.validation import limits
from jarima.validation.checks import whole_number

Component = tuple[int, int]
REDUNDANCY_TOLERANCE = 1e-9  # A component is dropped if the others leave less than this share of its length.


def checked_components(components: Any) -> tuple[Component, ...]:
    pairs = []
    for pair in components if isinstance(components, Sequence | set) else [components]:
        if np.shape(pair) != (2,):
            raise InputError(f"A component is a pair (q, k), written q:k in a spec; got {pair!r}.")
        q = whole_number("A component's order q", pair[0], 0, limits.MAX_ORDER)
        pairs.append((q, whole_number(f"The k of a component of order {q}", pair[1], 0, q)))
    return tuple(sorted(set(pairs)))


def full_set(q: int) -> tuple[Component, ...]:
    return tuple((q, k) for k in range(q + 1))


def covariances(components: Sequence[Component], size: int) -> np.ndarray:
    """The components' autocovariances at unit variance, as (components, lags)."""
    return np.array([ma_autocovariances(sums_and_differences(q - k, k), size) for q, k in components])


def spectra(components: Sequence[Component], frequencies: np.ndarray) -> np.ndarray:
    """The components' spectra at unit variance, as (components, frequencies).

    They are one-sided: from 0 to 1/2 they integrate to a variance.
    """
    sine, cosine = 4 * np.sin(np.pi * frequencies) ** 2, 4 * np.cos(np.pi * frequencies) ** 2
    return np.array([2 * sine**k * cosine ** (q - k) for q, k in components])


def raise_order(variances: np.ndarray, steps: int = 1) -> np.ndarray:
    """The variances of a full set as those of the same process in a higher order, since sin² + cos² = 1."""
    for _ in range(steps):
        zero = np.zeros_like(variances[:1])
        variances = (np.concatenate([variances, zero]) + np.concatenate([zero, variances])) / 4
    return variances


def from_covariances(autocovariances: np.ndarray) -> np.ndarray:
    """The full set's variances, some negative if the moving average is not a sum of components.

    With c = 4 cos², s = 4 sin² and half the frequency, 2 cos(j w) is a form of degree j in c and s.
    """
    variances = autocovariances[:1]
    for lag in range(1, len(autocovariances)):
        form = [2 * (-1) ** k * comb(2 * lag, 2 * k) / 4**lag for k in range(lag + 1)]
        variances = raise_order(variances) + np.multiply.outer(form, autocovariances[lag])
    return variances


def minimal_cover(components: Sequence[Component]) -> list[Component]:
    """The (q, k) that are left when each one that is a non-negative mixture of the others is dropped."""
    from scipy.optimize import nnls

    kept = list(checked_components(components))
    order = max((q for q, _ in kept), default=0)
    # In the full set of the highest order a mixture is linear, and exact. Each entry is weighed by its size.
    sizes = covariances(full_set(order), 1)[:, 0]
    vectors = {(q, k): sizes * raise_order(np.eye(q + 1)[k], order - q) for q, k in kept}
    vectors = {pair: vector / np.linalg.norm(vector) for pair, vector in vectors.items()}
    for pair in list(kept):
        others = [vectors[other] for other in kept if other != pair]
        if others and nnls(np.column_stack(others), vectors[pair])[1] < REDUNDANCY_TOLERANCE:
            kept.remove(pair)
    return kept
