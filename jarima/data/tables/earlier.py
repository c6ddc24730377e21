"""The refusal of rows from before a series began, which a revision can take in."""

import numpy as np

from jarima.errors import InputError


class EarlierRows(InputError):
    steps: np.ndarray  # (ids,) by how many steps each series would have to begin earlier
