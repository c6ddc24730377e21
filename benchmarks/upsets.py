"""`auto` on simulated series with upsets, against the quantiles of their last twelve values."""

import argparse
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

import jarima
from benchmarks.printing import table

LEVELS = np.array([0.025, 0.1, 0.3, 0.5, 0.7, 0.9, 0.975])


class Shape(NamedTuple):
    step: str
    season: int
    length: int
    horizon: int


SHAPES = (
    Shape("1d", 7, 400, 28),
    Shape("1w", 52, 156, 13),
    Shape("1mo", 12, 72, 12),
    Shape("1h", 24, 500, 48),
)

# Each takes a steady series, its steps counted so that -1 is the last one seen, and random numbers.
Upset = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]
KINDS: dict[str, Upset] = {
    "none": lambda y, t, rng: y,
    "keying error": lambda y, t, rng: np.where(t == rng.integers(t[0], 0), 1e12, y),
    "refund": lambda y, t, rng: np.where(t == rng.integers(t[0], 0), -10 * y, y),
    "spike at the end": lambda y, t, rng: np.where(t == -1, 20 * y, y),
    "unfinished last step": lambda y, t, rng: np.where(t == -1, 0.2 * y, y),
    "bulk order": lambda y, t, rng: np.where(t == -rng.integers(3, 30), 500, rng.poisson(5, len(t))),
    "outage": lambda y, t, rng: y * ((t < -rng.integers(7, 20)) | (t >= -4)),
    "rise": lambda y, t, rng: np.where(t >= -rng.integers(8, 24), rng.uniform(2, 10) * y, y),
    "fall": lambda y, t, rng: np.where(t >= -rng.integers(8, 24), rng.uniform(0.1, 0.5) * y, y),
    "end": lambda y, t, rng: y * (t < -rng.integers(16, 60)),
    "take-off": lambda y, t, rng: np.where(t >= -rng.integers(8, 24), y, rng.poisson(0.3, len(t))),
    "launch": lambda y, t, rng: y * np.clip((t + 30) / rng.uniform(8, 20), 0, 1),
    "S-curve": lambda y, t, rng: (y.mean() + 0.05 * (y - y.mean())) / (1 + np.exp(10 * t / t[0] - 4)),
}


class Scores(NamedTuple):
    """Each array is (kinds, series)."""

    ratio: np.ndarray  # of the quantile loss to the yardstick's
    is_wrong: np.ndarray  # the median errs by half the outcomes' size, at twice the yardstick's loss
    is_ok: np.ndarray  # by its status


def drawn(shape: Shape, each: int, seed: int) -> np.ndarray:
    """(kinds * each, length + horizon)."""
    rng, t, rows = np.random.default_rng([seed, shape.season]), np.arange(-shape.length, shape.horizon), []
    for upset in KINDS.values():
        for _ in range(each):
            season = 1 + rng.uniform(0, 0.3) * np.sin(2 * np.pi * (t / shape.season + rng.random()))
            steady = 10 ** rng.uniform(1.5, 4) * season * rng.lognormal(0, rng.uniform(0.03, 0.15), len(t))
            rows.append(np.round(upset(steady, t, rng)))
    return np.array(rows, float)


def scores(shape: Shape, each: int, seed: int) -> Scores:
    past, outcomes = np.split(drawn(shape, each, seed), [shape.length], 1)
    start = pl.datetime(2019, 3, 1)
    end = start.dt.offset_by(f"{shape.length - 1}{shape.step[1:]}")
    stamps = pl.datetime_range(start, end, shape.step, eager=True).to_numpy()
    ids = np.arange(len(past)).repeat(shape.length)
    with warnings.catch_warnings(action="ignore", category=jarima.SeriesWarning):
        fit = jarima.fit(
            pl.DataFrame({"unique_id": ids, "ds": np.tile(stamps, len(past)), "y": past.ravel()})
        )
    found = fit.forecast(shape.horizon, level=None, quantiles=list(LEVELS)).select("^.*-q-.*$").to_numpy()
    ours, usual = found.reshape(len(past), shape.horizon, -1), np.median(abs(past), 1)

    def loss(quantiles: np.ndarray) -> np.ndarray:
        errors = outcomes[..., None] - quantiles
        return (errors * (LEVELS - (errors < 0))).mean((1, 2)) + usual / 1000 + 0.01

    ratio = loss(ours) / loss(np.quantile(past[:, -12:], LEVELS, 1).T[:, None])
    size = abs(outcomes).mean(1) + usual / 20 + 0.5
    is_wrong = (abs(outcomes - ours[..., len(LEVELS) // 2]).mean(1) > size / 2) & (ratio > 2)
    is_ok = (fit.summary()["status"] == "ok").to_numpy()
    return Scores(*(array.reshape(len(KINDS), each) for array in (ratio, is_wrong, is_ok)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=25, help="series of each kind and frequency")
    parser.add_argument("--seed", type=int, default=1)
    flags = parser.parse_args()
    ratio, is_wrong, is_ok = np.concatenate([scores(shape, flags.each, flags.seed) for shape in SHAPES], 2)
    columns = (
        np.exp(np.log(ratio).mean(1)),
        (is_wrong > 0).mean(1),
        (is_wrong * is_ok).mean(1),
        1 - is_ok.mean(1),
    )
    rows = [list(row) for row in zip(KINDS, *columns, strict=True)]
    table(["Upset", "Loss over the yardstick's", "Wrong", "Wrong and `ok`", "Not `ok`"], rows)
