"""What a fitted transfer function-noise model holds."""

from typing import Any

from jax import Array

from jarima.families.arima.state import ArimaState
from jarima.protocol.state import StateRecord


class InputFrame(StateRecord):
    """The part that the free coordinates do not change."""

    recent: Any  # (reach, inputs) the last values of the inputs, less their `rest`
    rest: Any  # (inputs,) the level at which each stood before the sample
    delays: Any  # (inputs,) b
    wanted: Any  # (columns,) which lags the lane has


class TransferState(InputFrame):
    noise: ArimaState
    deltas: Array  # (deltas of all inputs,)
    outputs: tuple[Array, ...]  # for each input (r, columns), its filter's last ones
    forecasters: dict[int, ArimaState]  # of the inputs that have a model of their own
