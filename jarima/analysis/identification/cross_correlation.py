"""How an input leads a series (Box et al., chapter 12). `exog` names the input, as for `jarima.fit`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtrc

from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, Batch, BatchResults, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.catalogue.specs import as_model
from jarima.data.panel import Panel
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.engine.bfgs import Bfgs
from jarima.errors import InputError
from jarima.families.arima.correlations import lagged
from jarima.fitting import inspection
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.record import FitLike
from jarima.protocol.model import Model
from jarima.validation.checks import whole_number


@of_data
def ccf(y: Data, lags: int | None = None, *, exog: Any = None, **reading: Unpack[Reading]) -> Table | Columns:
    """Cross-correlations of a series with an input. At a positive lag the input leads, unlike in R.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time).
    lags
        The lags run from minus this to this. By default 20 or two seasons.
    exog
        The one input: a column's name, or an array as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, ccf, error`. The error is Bartlett's for two unrelated series, so it allows for the
        autocorrelation of each.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> furnace = datasets.load("gas_furnace")
    >>> analysis.ccf(furnace, 8, exog="gas_rate").sort("ccf")["lag"][0]
    5
    """
    batch = _read_with_input(y, exog, reading)
    last = batch.lags(lags)

    def work(output: Block, x: Block) -> Arrays:
        r, pairs = _cross_correlations(x, output, last)
        shared = 2 * np.nansum(x.autocorrelations(last) * output.autocorrelations(last), 0) - 1
        return {"ccf": r, "error": np.sqrt(np.maximum(shared, 1 / x.count) / pairs)}

    return batch.result(_map_pairs(batch, work), {"lag": np.arange(-last, last + 1)})


@of_data
def prewhiten(
    y: Data, model: str | Model = "best", *, exog: Any = None, **reading: Unpack[Reading]
) -> Table | Columns:
    """An input and a series, each through the filter that turns the input into white noise.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time).
    model
        The input's model, without a transform.
    exog
        The one input: a column's name, or an array as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, input, output`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> furnace = datasets.load("gas_furnace")
    >>> round(analysis.prewhiten(furnace, "arima(3,0,0)", exog="gas_rate")["input"].var(), 3)
    0.035
    """
    batch = _prewhitened(_read_with_input(y, exog, reading), model)

    def work(output: Block, x: Block) -> Arrays:
        return {"input": x.values, "output": output.values}

    return batch.dated(_map_pairs(batch, work))


@of_data
def impulse_estimates(
    y: Data,
    lags: int | None = None,
    model: str | Model = "best",
    *,
    exog: Any = None,
    **reading: Unpack[Reading],
) -> Table | Columns:
    """Rough responses of a series to an input, from their prewhitened cross-correlations.

    A response at a negative lag is a sign of feedback, which calls for a vector model.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time).
    lags
        The lags run from minus this to this. By default 20 or two seasons.
    model
        The input's model, without a transform.
    exog
        The one input: a column's name, or an array as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, response, error, ccf`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> furnace = datasets.load("gas_furnace")
    >>> found = analysis.impulse_estimates(furnace, 5, "arima(3,0,0)", exog="gas_rate")
    >>> found["response"][-3:].round(1).to_list()
    [-0.6, -0.6, -0.9]
    """
    batch = _read_with_input(y, exog, reading)
    last = batch.lags(lags)

    def work(output: Block, x: Block) -> Arrays:
        (r, pairs), ratio = _cross_correlations(x, output, last), _sd(output) / _sd(x)
        return {"response": r * ratio, "error": ratio / np.sqrt(pairs), "ccf": r}

    return batch.result(_map_pairs(_prewhitened(batch, model), work), {"lag": np.arange(-last, last + 1)})


@of_data
def cross_spectrum(
    y: Data, span: int | None = None, *, exog: Any = None, **reading: Unpack[Reading]
) -> Table | Columns:
    """How a series follows an input at each frequency, from averaged periodograms.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time).
    span
        An odd number of harmonics to average. By default about the square root of n.
    exog
        The one input: a column's name, or an array as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, harmonic, frequency, gain, phase, coherency`. The coherency is squared. The phase is in
        radians, and negative for a delay.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> furnace = datasets.load("gas_furnace")
    >>> round(analysis.cross_spectrum(furnace, exog="gas_rate")["gain"][0], 1)
    2.8
    """
    if span is not None and whole_number("span", span, 3, 10**6) % 2 == 0:
        raise InputError(f"span must be odd, so that it has a centre; got {span}.")

    def work(output: Block, x: Block) -> Arrays:
        n = len(x.values)
        width = min(span or 2 * int(np.sqrt(n) / 2) + 1, n - 1 + n % 2)
        frequency = np.fft.rfftfreq(n)[1:, None]
        fx, fy = (np.fft.fft(block.deviations, axis=0) for block in (x, output))
        xx, xy, yy = (
            uniform_filter1d(a.conj() * b, width, 0, mode="wrap")[1 : len(frequency) + 1]
            for a, b in ((fx, fx), (fx, fy), (fy, fy))
        )
        return {
            "frequency": frequency + 0 * x.count,
            "gain": abs(xy) / xx.real * output.unit / x.unit,
            "phase": np.angle(xy),
            "coherency": abs(xy) ** 2 / (xx * yy).real,
        }

    batch = _read_with_input(y, exog, reading)
    found = _map_pairs(batch, work, span or 5, same_length=True)
    return batch.result(found, {"harmonic": np.arange(1, len(found.arrays["frequency"]) + 1)}, "frequency")


def input_check(
    fit: FitLike, lags: int = 12, model: str | Model = "best", *, name: str | None = None
) -> TestResult:
    """Box and Jenkins' S test of a fit's residuals against a prewhitened input.

    A wrong transfer function fails this and `ljung_box`; a wrong noise model fails only that.

    Parameters
    ----------
    fit
        A fit that has the input, with its history.
    lags
        The last lag of the input that is tested.
    model
        The input's model, without a transform.
    name
        That of the input, if the fit has several regressors.

    Returns
    -------
    TestResult
        A small `p_value` means that the fit misses part of the input's effect.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("gas_furnace"), "arima(2,0,0)", exog="gas_rate")
    >>> analysis.input_check(fit, model="arima(3,0,0)").p_value.round(3)
    array([0.])
    """
    parts, residuals = fits.opened(fit), read(fit, {})
    names, last = parts.layout.exog_names, residuals.lags(lags)
    if name not in names and (name is not None or len(names) != 1):
        raise InputError(f"name= must be one of the fit's regressors ({', '.join(names)}); got {name!r}.")
    name, n_estimated = name or names[0], np.zeros(len(residuals))
    for group in parts.fitted.leaders:
        is_input_term = [
            t == name or t.startswith((f"{name}.omega", f"{name}.delta")) for t in group.family.terms(names)
        ]
        n_estimated[group.series] = np.isfinite(group.terms.estimates[is_input_term]).sum(0)
    x = _without_regressors(
        parts.panel, np.where(np.isnan(parts.panel.values), np.nan, parts.panel.exog[:, names.index(name)])
    )
    (shocks,) = _whitened(as_model(model), x, x)
    batch = replace(residuals, panel=replace(residuals.panel, exog=shocks[:, None]))

    def work(errors: Block, x: Block) -> Arrays:
        r, pairs = (array[last:] for array in _cross_correlations(x, errors, last))
        statistic, degrees = x.count * (x.count + 2) * (r**2 / pairs).sum(0), last + 1 - n_estimated[x.series]
        p_value = chdtrc(np.where(degrees > 0, degrees, np.nan), statistic)
        return {
            "statistic": statistic,
            "p_value": p_value,
            "n": x.count,
            "lags": last + 0 * x.count,
            "degrees": degrees,
        }

    null = "The residuals are not correlated with the input's present and past."
    return as_test_result(batch, _map_pairs(batch, work, last + 2), "Residual cross-correlation", null)


def _read_with_input(y: Any, exog: Any, reading: Reading) -> Batch:
    batch = read(y, reading, exog)
    if (count := batch.panel.exog.shape[1]) != 1 or batch.estimated is not None:
        raise InputError(f"Give the data, and one input as exog=; got {count}. Take several inputs in turn.")
    return batch


def _map_pairs(
    batch: Batch, work: Callable[[Block, Block], Arrays], least: int = 3, same_length: bool = False
) -> BatchResults:
    """Run `work(output, input)` on every block, at the steps that have both."""
    panel, first = batch.panel, batch.span[0]

    def both(block: Block) -> Arrays:
        rows = (panel.offsets[:-1] + first)[block.series] + np.arange(len(block.values))[:, None]
        x = block.with_values(np.where(block.seen, panel.exog[:, 0].take(rows, mode="clip"), np.nan))
        return work(block.with_values(np.where(x.seen, block.values, np.nan)), x) | {
            "reason": Reason.CONSTANT * x.constant
        }

    return batch.map(both, least, same_length=same_length, copies=4)


def _cross_correlations(x: Block, y: Block, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """The correlations at the lags from -lags to lags, and the number of pairs behind each."""

    def products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        ahead, behind = ([(lagged(p, k, 0) * q).sum(0) for k in range(lags + 1)] for p, q in ((a, b), (b, a)))
        return np.array(behind[:0:-1] + ahead)

    pairs = products(1.0 * x.seen, 1.0 * y.seen)
    pairs = np.where(pairs > 0, pairs, np.nan)
    covariances = products(x.deviations, y.deviations) / (pairs + abs(np.arange(-lags, lags + 1))[:, None])
    return np.clip(covariances * x.unit / _sd(x) * y.unit / _sd(y), -1, 1), pairs


def _sd(block: Block) -> np.ndarray:
    return block.unit * np.sqrt((block.deviations**2).sum(0) / block.count)


def _without_regressors(panel: Panel, values: np.ndarray) -> Panel:
    return replace(panel, values=values, exog=panel.exog[:, :0], exog_names=(), exog_kinds=())


def _prewhitened(batch: Batch, model: str | Model) -> Batch:
    panel = batch.panel
    x = _without_regressors(panel, np.where(np.isnan(panel.values), np.nan, panel.exog[:, 0]))
    y = _without_regressors(panel, panel.values)
    alpha, beta = _whitened(as_model(model), x, x, y)
    return replace(batch, panel=replace(panel, values=beta, exog=alpha[:, None]))


def _whitened(model: Model, x: Panel, *panels: Panel) -> list[np.ndarray]:
    """The panels' one-step errors under the model of `x`. The first vary more, and are scaled down."""
    model.check(x.season)
    fitted, results = fit_panel(model, x, Bfgs()), []
    if not fitted.leading_transform.is_identity.all():
        raise InputError(f"Prewhitening needs a linear filter, and {model.spec()} has a transform. Try best.")
    for panel in panels:
        mean, sd = inspection.one_step(fitted, panel)
        least = np.fmin.reduceat(np.append(sd, np.nan), np.minimum(panel.offsets[:-1], len(sd)))
        with np.errstate(all="ignore"):
            results.append((panel.values - mean) * np.where(sd > 0, np.repeat(least, panel.lengths) / sd, 1))
    return results
