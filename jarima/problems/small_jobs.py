"""Keeping a job on the CPU when an accelerator would not repay its start."""

import numpy as np

from jarima.data.panel import Panel
from jarima.engine.devices import Placement
from jarima.protocol.model import Model

# A core takes about this long for each number of each lane, and an ensemble makes about so many lanes.
SECONDS_EACH, ENSEMBLE_LANES = 1e-6, 30
START_SECONDS = 3.0  # that a card takes to open and to load its programs, which later calls spare
USEFUL_CORES = 4  # A job of a few seconds gains little from more.


def device_for(device: str, model: Model, numbers: int) -> str:
    """The device for a fit to so many values and regressors. Asking opens none."""
    lanes = ENSEMBLE_LANES if model.ensemble else model.lanes_each
    seconds = SECONDS_EACH * lanes * numbers / min(Placement().thread_count, USEFUL_CORES)
    return "cpu" if seconds < START_SECONDS and device == "auto" else device


def device_for_panel(device: str, model: Model, panel: Panel, fits: int = 1) -> str:
    """Values that already lie on a device stay there."""
    if not isinstance(panel.values, np.ndarray):
        return device
    return device_for(device, model, fits * (panel.values.size + panel.exog.size))
