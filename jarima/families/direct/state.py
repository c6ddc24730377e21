"""What a fitted member of `direct` holds."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jarima.core import root_scale
from jarima.families.drivers.state import DriverState
from jarima.protocol.state import StateRecord


class RootUnits(StateRecord):
    """The standard units in which both stages work. Each array is ()."""

    unit: Array
    bend: Array
    centre: Array
    scale: Array

    def standardised(self, values: Array) -> Array:
        """Zero in a gap."""
        z = (root_scale.forward(jnp, values / self.unit, self.bend) - self.centre) / self.scale
        return jnp.where(jnp.isnan(values), 0, z)

    def restored(self, z: Any) -> Array:
        """In the data's units."""
        return self.unit * root_scale.backward(self.centre + self.scale * z, self.bend)

    def slope(self, z: Any) -> Array:
        """The derivative of `restored`."""
        return self.unit * self.scale * root_scale.steepness(self.centre + self.scale * z, self.bend)


class Indicators(StateRecord):
    """The channels of `indicators`."""

    weights: Array  # (channels, past regressors)
    lags: Array  # (channels,)
    seasons: Array  # (channels, main cycle)
    totals: Array  # (channels + 1,) the last is of the weights
    recent: Array  # (channels, longest lag + 1)


class RunningTotals(StateRecord):
    """From which `leads` takes the means of what the first stage leaves."""

    usual: Array  # () the standard deviation of the first stage's errors
    level_totals: Array  # (half-lives, 3) of what it leaves, of the regressors' effect, and of the weights
    phase_totals: tuple[Array, ...]  # for each cycle (half-lives, 2, cycle)
    indicators: Indicators | None  # with past regressors


class DirectState(DriverState):
    units: RootUnits
    date_effects: Array  # (keys of dates,)

    # The second stage, as in `leads`.
    totals: RunningTotals
    lead_coefficients: Array  # (leads, features)
    since: Array  # () the steps since the last observation

    # The spread, as in `spread`.
    errors: Array  # (leads,) mean absolute errors
    error_totals: Array  # (2, 2) a quick and a slow total, of the errors' sizes and of their weights
    phase_factors: Array  # (main cycle,)
    widening: Array  # () from errors in the sample to those out of it
