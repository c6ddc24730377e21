"""The few lengths that programs are compiled for."""

import numpy as np

# Coarse, because a shape costs seconds to compile and the search stops at the true length anyway.
SERIES = np.array([160, *(512 * 2 ** np.arange(16))])
STEPS_AHEAD = np.array([1, *(32 * 2 ** np.arange(20))])


def bucket(length: np.ndarray | int, sizes: np.ndarray = SERIES) -> np.ndarray:
    return sizes[np.searchsorted(sizes, length)]
