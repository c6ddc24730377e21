"""Fixed orders on one core: time a series, and the quality of each contender's optimum."""

import jax
import numpy as np
from scipy.signal import lfilter

from benchmarks import m3
from benchmarks.printing import table
from benchmarks.speed.processes import Bench
from jarima import core

PEERS = ["rustima", "rustima, concentrated", "R", "statsforecast", "pmdarima-rs", "statsmodels"]
AIRLINE = (0, 1, 1, 0, 1, 1)
Ratios = dict[str, tuple[float, float]]  # how many times faster, and the target


def spec(orders: tuple[int, ...], season: int) -> str:
    return "arima({},{},{})".format(*orders) + (
        "({},{},{})[{}]".format(*orders[3:], season) if any(orders[3:]) else ""
    )


def airline_series(count: int, steps: int, season: int) -> np.ndarray:
    rng = np.random.default_rng([count, steps, season])
    shocks = rng.normal(size=(count, steps + season + 1))
    shocks = shocks[:, 1:] - rng.uniform(0.2, 0.7, (count, 1)) * shocks[:, :-1]
    shocks = shocks[:, season:] - rng.uniform(0.4, 0.8, (count, 1)) * shocks[:, :-season]
    pattern = 20 * np.sin(2 * np.pi * np.arange(steps) / season)
    return 1000 + pattern + lfilter([1], [1, *[0] * (season - 1), -1], shocks).cumsum(1)


def differenced(y: np.ndarray, orders: tuple[int, ...], season: int) -> np.ndarray:
    w = np.diff(y[~np.isnan(y)], orders[1])
    return w[season:] - w[:-season] if orders[4] else w


def logliks(series: list[np.ndarray], values: list, orders: tuple[int, ...], season: int) -> np.ndarray:
    """Every contender's estimates go through this one function."""
    coefficients, result = np.array(values, float).reshape(len(series), -1), np.empty(len(series))
    ar, ma, sar, sma = np.split(coefficients, np.cumsum([orders[0], orders[2], orders[3]]), 1)
    w = np.full((len(series), max(map(len, series))), np.nan)
    for row, one in zip(w, series, strict=True):
        row[: len(one)] = one

    def one_loglik(ar: jax.Array, ma: jax.Array, sar: jax.Array, sma: jax.Array, w: jax.Array) -> jax.Array:
        return core.loglik(core.Parameters(ar=ar, ma=ma, sar=sar, sma=sma, season=season), w)

    with jax.enable_x64(True):
        result[:] = jax.jit(jax.vmap(one_loglik))(ar, ma, sar, sma, w)
    return np.where(np.isfinite(result), result, -np.inf)


def contest(
    bench: Bench, data: np.ndarray, orders: tuple[int, ...], season: int, samples: dict[str, slice]
) -> float:
    series = [differenced(y, orders, season) for y in data]
    ours = bench.jarima("warm", 1, data, model=spec(orders, season), season=season, quality=True).result
    our_time, our_logliks = ours["seconds"] / len(data), logliks(series, ours["values"], orders, season)
    rows, ratios = [["jarima", len(data), 1e3 * our_time, "", len(data) - ours["finite"], "", ""]], []
    for name, sample in samples.items():
        size, chosen = orders[0] + orders[2] + orders[3] + orders[5], series[sample]
        found = bench.peer(name, chosen, 1, orders=orders, season=season, size=size).result
        if not found:
            rows.append([name, len(chosen), f"no result in {bench.patience:.0f} s", "", "", "", ""])
            continue
        theirs, seconds = logliks(chosen, found["values"], orders, season), found["seconds"] / len(chosen)
        gain, fitted = our_logliks[sample] - theirs, np.isfinite(theirs)
        shares = (f"{np.mean(side & fitted):.1%}" for side in (gain < -0.1, gain > 0.1))
        rows.append(
            [name, len(chosen), 1e3 * seconds, f"{seconds / our_time:,.1f}", int((~fitted).sum()), *shares]
        )
        ratios += [seconds / our_time] * bool(fitted.any())
    print(f"{spec(orders, season)}, up to {data.shape[1]} points\n")
    table(["", "Series", "ms a series", "Times jarima's", "Failed", "jarima lower", "jarima higher"], rows)
    return min(ratios)


def on_m3(bench: Bench) -> Ratios:
    data, ratios = m3.load("monthly").training, {}
    for orders, target in (((1, 1, 1, 0, 0, 0), 5), (AIRLINE, 50), ((2, 1, 2, 1, 1, 1), 50)):
        samples = dict.fromkeys(PEERS, slice(None, None, 14 if orders[3] else 7)) | {
            "statsforecast": slice(None)
        }
        ratios[spec(orders, 12)] = contest(bench, data, orders, 12, samples), target
    return ratios


def long_seasons(bench: Bench) -> Ratios:
    ratios = {}
    for season, steps, sample in ((24, 480, 8), (52, 312, 3), (168, 840, 1)):
        data, samples = airline_series(256, steps, season), dict.fromkeys(PEERS, slice(sample))
        ratios[f"airline, season {season}"] = contest(bench, data, AIRLINE, season, samples), 30
    return ratios
