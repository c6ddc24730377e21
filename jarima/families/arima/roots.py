"""Where the roots of 1 + c[0] z + c[1] z^2 + ... lie, for coefficients (order, lanes) in NumPy."""

import numpy as np

from jarima.core.constraints import stepped_down


def outside(coefficients: np.ndarray, radius: float = 1.0) -> np.ndarray:
    """Whether every root is beyond `radius`, by the Schur-Cohn test."""
    scaled = coefficients * radius ** np.arange(1, len(coefficients) + 1)[:, None]
    with np.errstate(all="ignore"):
        return (abs(stepped_down(np, -scaled)) < 1).all(0)


def inverse_roots(coefficients: np.ndarray) -> np.ndarray:
    """(lanes, order)."""
    companion = np.tile(np.eye(len(coefficients), k=-1), (coefficients.shape[1], 1, 1))
    companion[:, :1] = -coefficients.T[:, None]
    return np.linalg.eigvals(companion)


def reflected(coefficients: np.ndarray) -> np.ndarray:
    """The polynomial with its inner roots mirrored in the unit circle: the same spectrum, rescaled."""
    order, lanes = (
        len(coefficients),
        np.flatnonzero(~outside(coefficients) & np.isfinite(coefficients).all(0)),
    )
    if not len(lanes):
        return coefficients
    product = np.eye(order + 1, 1) * np.ones(len(lanes), complex)
    for inverse_root in inverse_roots(coefficients[:, lanes]).T:
        product[1:] -= inverse_root / np.maximum(abs(inverse_root), 1) ** 2 * product[:-1]
    result = coefficients.copy()
    result[:, lanes] = product[1:].real
    return result
