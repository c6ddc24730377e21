"""Paths on which a lull ends, as when an item that was out of stock comes back.

A level that follows the counts takes a run of zeros for low demand. That costs single steps little, but the
upper quantiles of a sum, from which stock is ordered, would often be zero.
"""

import numpy as np
from scipy.special import ndtr

from jarima.protocol.records import Steps

SHARE = 0.25  # of the paths, on which the level returns in the end
STEPS = 10.0  # that they wait for it on average


def with_recoveries(steps: Steps, usual: np.ndarray, normals: np.ndarray) -> Steps:
    """`steps` and the `usual` means are (paths, horizon). A path's normal says when it returns."""
    returned = SHARE * -np.expm1(-np.arange(1, usual.shape[1] + 1) / STEPS)
    more = np.maximum(usual - steps.mean, 0) * (ndtr(normals)[:, None] < returned)
    return Steps._make((steps.mean + more, np.sqrt(steps.sd**2 + more)))
