"""From series and inputs to what the likelihood sees. The noise model prepares the lagged inputs as its own.

An input's values before the sample are not known. So the first observations only start the lags, and the
filter's starting values are estimated. Conditional least squares starts it at rest, as Box and Jenkins do.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.families.arima.shape import Orders
from jarima.families.transfer import lags
from jarima.families.transfer.shape import Settings, Shape, input_terms
from jarima.protocol import status
from jarima.protocol.records import Prepared, State
from jarima.protocol.series import Series
from jarima.protocol.status import Status


class Drive(NamedTuple):
    columns: Any  # (time, columns) each input at its lags, less its rest; then pulses for starting values
    rest: Any  # (columns,) the level that an input stood at before the sample
    length: Any


class Search(NamedTuple):
    drive: Drive
    noise: Any
    frame: State  # the noise model's centres, scales and least-squares coefficients
    gaps: Any


class Sample(NamedTuple):
    drive: Drive
    noise: Any
    skip: Any
    moves: Any  # (deltas,) which are estimated
    frame: State  # the part of the state that the free coordinates do not change
    gaps: Any
    own: list[tuple[Any, Any]]  # for each forecaster, its free coordinates and its data


def filled(series: Series, is_event: np.ndarray | bool = False) -> np.ndarray:
    """The inputs. One that is zero in a gap is taken as missing too, and keeps its last value."""
    known = series.observed[:, None] | (series.exog != 0) | is_event
    latest = np.maximum.accumulate(known * np.arange(len(known))[:, None, None], 0)
    return np.take_along_axis(series.exog, latest, 0)


def input_series(series: Series, x: np.ndarray) -> Series:
    live = np.arange(len(x))[:, None] < series.length
    nothing: Any = {
        "exog": series.exog[:, :0],
        "known": series.known[:0],
        "power": np.full(len(series), np.nan),
    }
    return replace(series, values=np.where(live, x, np.nan), gaps=False, **nothing)


def prepare(shape: Shape, series: Series, chosen: Settings) -> Prepared:
    orders, time = Orders(*chosen.noise), np.arange(len(series.values))[:, None]
    is_event = np.array([room.source == lags.EVENT for room in shape.rooms])[:, None]
    x, live = filled(series, is_event), time < series.length
    mean = (x * live[:, None]).sum(0) / series.length
    rest = np.where(orders.d + orders.D > 0, x[0], mean) * ~is_event
    later = series.observed & (time >= chosen.skip)
    skip = later.argmax(0)
    drive = _drive(shape, x - rest, rest, chosen, skip, series.length)

    values = np.where(time < drive.length, lags.rows(np, series.values, time + skip), np.nan)
    shortened = replace(series, values=values, exog=drive.columns + drive.rest, length=drive.length)
    shortened = replace(shortened, known=series.known[:0])
    noise = shape.noise.prepare(shortened, chosen.noise)
    plain = (
        replace(shape.noise, constrained=False).prepare(shortened, chosen.noise)
        if shape.noise.constrained
        else noise
    )

    used = [
        plain.data.used[part][: room.s + 1].any(0)
        for room, part in zip(shape.rooms, shape.columns, strict=True)
    ]
    moves = np.concatenate(
        [
            (np.arange(room.r)[:, None] < r) & use
            for room, r, use in zip(shape.rooms, chosen.r, used, strict=True)
        ]
    )
    dropped = _dropped(shape, noise, np.array(used))
    flags = noise.status & ~int(Status.DROPPED) | status.where(dropped.any(0), Status.DROPPED)
    parameters = noise.parameters + moves.sum(0)
    flags |= status.where(~later.any(0) | (noise.observations <= parameters), Status.TOO_SHORT)

    ends = series.length - shape.reach + np.arange(shape.reach)[:, None]
    frame = {
        "recent": np.where((ends >= 0)[:, None], lags.rows(np, x - rest, ends), 0),
        "rest": rest,
        "delays": 1.0 * chosen.b,
        "wanted": 1.0 * plain.data.used[: len(drive.rest)],
    }
    own = [
        (free, family.prepare(input_series(series, x[:, i]), chosen.own[i]).data)
        for (i, family), free in zip(shape.forecasters, shape.known_parts(series.known), strict=True)
    ]
    scaling = {name: plain.data.frame[name] for name in ("centre", "scale", "beta", "d", "D")}
    assert noise.movable is not None
    return Prepared(
        Sample(drive, noise.data, skip, moves, frame, plain.loss_data.gaps, own),
        noise.observations,
        parameters,
        np.concatenate([noise.movable, moves]),
        Search(drive, noise.loss_data, scaling, plain.loss_data.gaps),
        flags,
        dropped,
    )


def _drive(
    shape: Shape, x: np.ndarray, rest: np.ndarray, chosen: Settings, skip: np.ndarray, length: np.ndarray
) -> Drive:
    time, parts = np.arange(len(x))[:, None], []
    for i, room in enumerate(shape.rooms):
        columns = lags.lagged(np, room, np.zeros((shape.reach, len(skip))), x[:, i], chosen.b[i])
        begun = ((x[:, i] != 0) & (time <= skip)).any(0) | (room.source != lags.EVENT)
        starts = (np.arange(room.r)[:, None] < chosen.r[i]) & begun & (shape.noise.method != "css")
        omegas = np.arange(room.s + 1)[:, None] <= chosen.s[i]
        pulses = (time == np.arange(room.r))[:, :, None] & starts
        columns = np.concatenate([lags.rows(np, columns, time + skip) * omegas, pulses], 1)
        parts.append((columns, np.concatenate([rest[i] * omegas, 0 * starts])))
    columns, levels = (np.concatenate(each, -2) for each in zip(*parts, strict=True))
    return Drive(columns * (time < length - skip)[:, None], levels, length - skip)


def _dropped(shape: Shape, noise: Prepared, used: np.ndarray) -> np.ndarray:
    """In the order of the terms. An input is dropped when none of its omegas can be estimated."""
    assert noise.dropped is not None
    first = sum(shape.noise.slots) + 2
    rows = [
        (np.arange(len(input_terms(r)))[:, None] == 0) & ~u for r, u in zip(shape.rooms, used, strict=True)
    ]
    return np.concatenate([noise.dropped[:first], *rows, noise.dropped[first + shape.columns[-1].stop :]])
