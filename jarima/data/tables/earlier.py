"""The refusal of rows from before a series began, which a revision can take in.

It is apart from `later`, which imports Polars, since an update of arrays needs it too.
"""

import numpy as np

from jarima.errors import InputError


class EarlierRows(InputError):
    steps: np.ndarray  # (ids,) by how many steps each series would have to begin earlier
