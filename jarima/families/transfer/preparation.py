"""From series and inputs to what the likelihood sees. The noise model prepares the lagged inputs as its own.

An input's values before the sample are not known. So the first observations only start the lags, and the
filter's starting values are estimated. Conditional least squares starts it at rest, as Box and Jenkins do.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.families.arima.shape import Orders
from jarima.families.arima.state import ArimaFrame
from jarima.families.transfer import lags
from jarima.families.transfer.shape import TransferSettings, TransferShape, input_terms
from jarima.families.transfer.state import InputFrame
from jarima.protocol import status
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status


class LaggedInputs(NamedTuple):
    columns: Any  # (time, columns) each input at its lags, less its baseline; then pulses for starting values
    baseline: Any  # (columns,) the level at which an input stood before the sample
    length: Any


class TransferLossData(NamedTuple):
    inputs: LaggedInputs
    noise: Any  # what the noise model's `loss` takes
    frame: ArimaFrame  # the noise model's centres, scales and least-squares coefficients
    gaps: Any


class TransferData(NamedTuple):
    inputs: LaggedInputs
    noise: Any  # what the noise model's `filter` takes
    skip: Any  # how many observations only start the lags
    movable_deltas: Any  # (deltas,) which are estimated
    frame: InputFrame
    gaps: Any
    forecasters: list[tuple[Any, Any]]  # the free coordinates and the data of each input's own model


def fill_input_gaps(series: Series, is_event: np.ndarray | bool = False) -> np.ndarray:
    """The inputs, where one that is zero in a gap is taken as missing too, and keeps its last value."""
    known = series.observed[:, None] | (series.exog != 0) | is_event
    latest = np.maximum.accumulate(known * np.arange(len(known))[:, None, None], 0)
    return np.take_along_axis(series.exog, latest, 0)


def input_series(series: Series, x: np.ndarray) -> Series:
    live = np.arange(len(x))[:, None] < series.length
    no_regressors: Any = {
        "exog": series.exog[:, :0],
        "known": series.known[:0],
        "power": np.full(len(series), np.nan),
    }
    return replace(series, values=np.where(live, x, np.nan), gaps=False, **no_regressors)


def prepare(shape: TransferShape, series: Series, settings: TransferSettings) -> Prepared:
    orders, time = Orders(*settings.noise), np.arange(len(series.values))[:, None]
    is_event = np.array([input_orders.source == lags.EVENT for input_orders in shape.rooms])[:, None]
    x, live = fill_input_gaps(series, is_event), time < series.length
    mean = (x * live[:, None]).sum(0) / series.length
    baseline = np.where(orders.d + orders.D > 0, x[0], mean) * ~is_event
    later = series.observed & (time >= settings.skip)
    skip = later.argmax(0)
    inputs = _lagged_inputs(shape, x - baseline, baseline, settings, skip, series.length)

    values = np.where(time < inputs.length, lags.take_rows(np, series.values, time + skip), np.nan)
    shortened = replace(series, values=values, exog=inputs.columns + inputs.baseline, length=inputs.length)
    shortened = replace(shortened, known=series.known[:0])
    noise = shape.noise.prepare(shortened, settings.noise)
    unconstrained = (
        shape.noise.without_constraints().prepare(shortened, settings.noise)
        if shape.noise.constrained
        else noise
    )

    used = [
        unconstrained.data.used[part][: input_orders.s + 1].any(0)
        for input_orders, part in zip(shape.rooms, shape.columns, strict=True)
    ]
    movable_deltas = np.concatenate(
        [
            (np.arange(input_orders.r)[:, None] < r) & use
            for input_orders, r, use in zip(shape.rooms, settings.r, used, strict=True)
        ]
    )
    dropped = _dropped_terms(shape, noise, np.array(used))
    flags = noise.status & ~int(Status.DROPPED) | status.where(dropped.any(0), Status.DROPPED)
    parameters = noise.parameters + movable_deltas.sum(0)
    flags |= status.where(~later.any(0) | (noise.observations <= parameters), Status.TOO_SHORT)

    ends = series.length - shape.reach + np.arange(shape.reach)[:, None]
    frame = InputFrame(
        recent=np.where((ends >= 0)[:, None], lags.take_rows(np, x - baseline, ends), 0),
        rest=baseline,
        delays=1.0 * settings.b,
        wanted=1.0 * unconstrained.data.used[: len(inputs.baseline)],
    )
    forecasters = [
        (free, family.prepare(input_series(series, x[:, i]), settings.own[i]).data)
        for (i, family), free in zip(shape.forecasters, shape.known_parts(series.known), strict=True)
    ]
    assert noise.movable is not None
    return Prepared(
        TransferData(
            inputs, noise.data, skip, movable_deltas, frame, unconstrained.loss_data.gaps, forecasters
        ),
        noise.observations,
        parameters,
        np.concatenate([noise.movable, movable_deltas]),
        TransferLossData(inputs, noise.loss_data, unconstrained.data.frame, unconstrained.loss_data.gaps),
        flags,
        dropped,
    )


def _lagged_inputs(
    shape: TransferShape,
    x: np.ndarray,
    baseline: np.ndarray,
    settings: TransferSettings,
    skip: np.ndarray,
    length: np.ndarray,
) -> LaggedInputs:
    time, parts = np.arange(len(x))[:, None], []
    for i, input_orders in enumerate(shape.rooms):
        columns = lags.lagged_input(
            np, input_orders, np.zeros((shape.reach, len(skip))), x[:, i], settings.b[i]
        )
        begun = ((x[:, i] != 0) & (time <= skip)).any(0) | (input_orders.source != lags.EVENT)
        starts = (np.arange(input_orders.r)[:, None] < settings.r[i]) & begun & (shape.noise.method != "css")
        omegas = np.arange(input_orders.s + 1)[:, None] <= settings.s[i]
        pulses = (time == np.arange(input_orders.r))[:, :, None] & starts
        columns = np.concatenate([lags.take_rows(np, columns, time + skip) * omegas, pulses], 1)
        parts.append((columns, np.concatenate([baseline[i] * omegas, 0 * starts])))
    columns, levels = (np.concatenate(each, -2) for each in zip(*parts, strict=True))
    return LaggedInputs(columns * (time < length - skip)[:, None], levels, length - skip)


def _dropped_terms(shape: TransferShape, noise: Prepared, used: np.ndarray) -> np.ndarray:
    """Which terms are dropped. An input is dropped when none of its omegas can be estimated."""
    assert noise.dropped is not None
    first = sum(shape.noise.slots) + 2
    rows = [
        (np.arange(len(input_terms(r)))[:, None] == 0) & ~u for r, u in zip(shape.rooms, used, strict=True)
    ]
    return np.concatenate([noise.dropped[:first], *rows, noise.dropped[first + shape.columns[-1].stop :]])
