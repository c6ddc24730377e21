"""The mean time for which z[t] = ar z[t - 1] + drift + a standard normal shock stays in an interval.

The process starts at z = 0. The integral equation is solved at Gauss-Legendre nodes (Nyström's method).
"""

import numpy as np
from scipy.special import ndtr, roots_legendre


def expected_exit(
    low: float, high: float, ar: float = 1, drift: float = 0, resets: bool = False
) -> tuple[float, float]:
    """The expected number of steps, and the expected sum of z² before each of them.

    If `resets`, a z below `low` is put back to zero, and only `high` ends the walk.
    """
    nodes, weights = roots_legendre(24 + int(2.5 * (high - low)))
    z = np.append(0, low + (high - low) * (nodes + 1) / 2)
    centres = ar * z + drift
    density = np.exp(-((z[1:] - centres[:, None]) ** 2) / 2) / np.sqrt(2 * np.pi)
    transitions = np.column_stack([resets * ndtr(low - centres), density * weights * (high - low) / 2])
    # The nudge keeps a walk that all but never ends from being singular, at about 1e14 steps.
    matrix = (1 + 1e-14) * np.eye(len(z)) - transitions
    steps, squares = abs(np.linalg.solve(matrix, np.column_stack([np.ones_like(z), z * z]))[0])
    return steps, squares
