"""Where the roots of 1 + c[0] z + c[1] z^2 + ... lie, for coefficients (order, lanes) in NumPy."""

import numpy as np

from jarima.core.constraints import stepped_down


def outside(coefficients: np.ndarray, radius: float = 1.0) -> np.ndarray:
    """Whether every root is beyond `radius`, by the Schur-Cohn test."""
    scaled = coefficients * radius ** np.arange(1, len(coefficients) + 1)[:, None]
    with np.errstate(all="ignore"):
        return (abs(stepped_down(np, -scaled)) < 1).all(0)


def reflected(coefficients: np.ndarray) -> np.ndarray:
    """The polynomial with its inner roots mirrored in the unit circle: the same spectrum, rescaled."""
    order, lanes = (
        len(coefficients),
        np.flatnonzero(~outside(coefficients) & np.isfinite(coefficients).all(0)),
    )
    if not len(lanes):
        return coefficients
    companion = np.tile(np.eye(order, k=-1), (len(lanes), 1, 1))
    companion[:, 0] = -coefficients[:, lanes].T
    product = np.eye(order + 1, 1) * np.ones(len(lanes), complex)
    for inverse_root in np.linalg.eigvals(companion).T:
        product[1:] -= inverse_root / np.maximum(abs(inverse_root), 1) ** 2 * product[:-1]
    result = coefficients.copy()
    result[:, lanes] = product[1:].real
    return result
