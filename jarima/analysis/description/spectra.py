"""Estimates of the spectrum. Frequencies are cycles a step, from 0 to 1/2, and the area is the variance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from scipy.special import chdtri, kolmogorov, ndtri

from jarima.analysis.shared.batch import Arrays, Batch, Reading, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.options import checked_frequencies, tail_probability
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.errors import InputError
from jarima.families.arima import operators
from jarima.families.arima.correlations import durbin_levinson
from jarima.fitting.record import FitLike
from jarima.validation.checks import whole_number


@of_data
def periodogram(y: Data | FitLike, **reading: Unpack[Reading]) -> Table | Columns:
    """How much of a series' variation lies at each frequency i / n. A gap counts as the mean.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, harmonic, frequency, intensity, cosine, sine, cumulative`. `cosine` and `sine` are the
        wave's coefficients, with time from 1. The intensities add up to the sum of squares about the mean,
        and `cumulative` is their running share.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> found = analysis.periodogram(lynx)
    >>> print(1 / found["frequency"][found["intensity"].argmax()])
    9.5
    """

    def work(block: Block) -> Arrays:
        frequency, transform = _fourier(block)
        weight = np.where(frequency == 0.5, 1, 2) / block.count
        wave = weight * transform * np.exp(-2j * np.pi * frequency) * block.unit
        power = weight * abs(transform) ** 2
        return {
            "frequency": frequency + 0 * block.count,
            "intensity": power * block.unit * block.unit,
            "cosine": wave.real,
            "sine": -wave.imag,
            "cumulative": power.cumsum(0) / power.sum(0),
        }

    return _by_harmonic(read(y, reading), work, 2)


@of_data
def smoothed_spectrum(
    y: Data | FitLike, span: int | None = None, *, level: float = 95, **reading: Unpack[Reading]
) -> Table | Columns:
    """The periodogram, averaged over neighbouring harmonics.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    span
        An odd number of harmonics. By default about the square root of n.
    level
        The level of the band, in percent.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, harmonic, frequency, spectrum, lo, hi`. The band is chi-squared, at each frequency alone.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> found = analysis.smoothed_spectrum(lynx, 3)
    >>> print(found["frequency"][found["spectrum"].argmax()].round(2))
    0.1
    """
    from scipy.ndimage import uniform_filter1d  # slow to import

    tail = tail_probability(level)
    if span is not None and whole_number("span", span, 1, 10**6) % 2 == 0:
        raise InputError(f"span must be odd, so that it has a centre; got {span}.")

    def work(block: Block) -> Arrays:
        n, (frequency, _) = len(block.values), _fourier(block)
        width = min(span or 2 * int(np.sqrt(n) / 2) + 1, n - 1 + n % 2)
        power = 2 * abs(np.fft.fft(block.deviations, axis=0)) ** 2 / block.count
        power[0] = power[min(1, n - 1)]  # Taking out the mean emptied frequency zero.
        spectrum = (
            uniform_filter1d(power, width, 0, mode="wrap")[1 : len(frequency) + 1] * block.unit * block.unit
        )
        # Near either end the window folds back, and meets the same ordinates twice.
        distance = np.minimum(frequency, 0.5 - frequency) * n
        degrees = 2 * width**2 / (width + np.maximum(width - 2 * distance, 0))
        lo, hi = (spectrum * degrees / chdtri(degrees, p) for p in (tail, 1 - tail))
        return {"frequency": frequency + 0 * block.count, "spectrum": spectrum, "lo": lo, "hi": hi}

    return _by_harmonic(read(y, reading), work, span or 3)


@of_data
def ar_spectrum(
    y: Data | FitLike,
    order: int | None = None,
    *,
    frequencies: Any = 101,
    level: float = 95,
    **reading: Unpack[Reading],
) -> Table | Columns:
    """The spectrum of a Yule-Walker autoregression.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    order
        That of the autoregression. By default AIC chooses it, up to 10 log10(n).
    frequencies
        A list of them in cycles a step, or how many to spread from 0 to 1/2.
    level
        The level of the band, in percent.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, frequency, spectrum, lo, hi, order`. The band is the delta method's on the logarithm, at
        each frequency alone.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> found = analysis.ar_spectrum(lynx)
    >>> print(found["frequency"][found["spectrum"].argmax()], found["order"][0])
    0.105 11.0
    """
    batch, grid, z = read(y, reading), checked_frequencies(frequencies), -ndtri(tail_probability(level))
    order = None if order is None else batch.lags(order)

    def work(block: Block) -> Arrays:
        n = block.count
        most = np.minimum(10 * np.log10(n + 1), n // 2).astype(int) if order is None else order + 0 * n
        covariances, lag = block.autocovariances(int(most.max())), np.arange(most.max() + 1)[:, None]
        aic = n * np.log(durbin_levinson(covariances, 1).variances) + 2 * lag
        chosen = np.where((lag <= most) & np.isfinite(aic), aic, np.inf).argmin(0) if order is None else most
        spectrum, log_variance = np.empty((2, len(grid), len(n)))
        for p in np.unique(chosen):
            spectrum[:, chosen == p], log_variance[:, chosen == p] = _yule_walker_spectrum(
                covariances[: p + 1, chosen == p], grid
            )
        spectrum, factor = spectrum * block.unit * block.unit, np.exp(z * np.sqrt(log_variance / n))
        return {
            "spectrum": spectrum,
            "lo": spectrum / factor,
            "hi": spectrum * factor,
            "order": chosen + 0 * factor,
        }

    return batch.result(batch.map(work, (order or 0) + 2, copies=8), {"frequency": grid})


def cumulative_periodogram(y: Data | FitLike, **reading: Unpack[Reading]) -> TestResult:
    """Bartlett's test: the cumulative periodogram's largest distance from a line. Gaps are closed up.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` speaks against a flat spectrum.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> round(analysis.cumulative_periodogram(noise).p_value, 2)
    0.53
    """
    batch = read(y, reading)
    return as_test_result(
        batch,
        batch.map(cumulative_periodogram_statistic, 7),
        "Cumulative periodogram",
        "The spectrum is flat.",
    )


def cumulative_periodogram_statistic(block: Block) -> Arrays:
    """The running shares of q Gaussian ordinates are q - 1 ordered uniform numbers."""
    block = block.without_gaps()
    statistic, p_value = np.full((2, len(block.series)), np.nan)
    for n in np.unique(block.count[block.count >= 7]):
        lanes, q = block.count == n, (n - 1) // 2
        power = abs(np.fft.rfft(block.deviations[:n, lanes], axis=0)[1 : q + 1]) ** 2
        shares, steps = (power.cumsum(0) / power.sum(0))[:-1], np.arange(q)[:, None] / (q - 1)
        statistic[lanes] = np.maximum(steps[1:] - shares, shares - steps[:-1]).max(0)
        root = np.sqrt(q - 1)  # Stephens' (1970) factor makes the limiting distribution serve short series.
        p_value[lanes] = kolmogorov(statistic[lanes] * (root + 0.12 + 0.11 / root))
    return {"statistic": statistic, "p_value": p_value, "n": block.count}


def _fourier(block: Block) -> tuple[np.ndarray, np.ndarray]:
    return np.fft.rfftfreq(len(block.values))[1:, None], np.fft.rfft(block.deviations, axis=0)[1:]


def _by_harmonic(batch: Batch, work: Callable[[Block], Arrays], least: int) -> Any:
    found = batch.map(work, least, same_length=True)
    return batch.result(found, {"harmonic": np.arange(1, len(found.arrays["frequency"]) + 1)}, "frequency")


def _yule_walker_spectrum(covariances: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum, and n times the variance of its logarithm."""
    ar, _, variances = durbin_levinson(covariances, 1)
    waves = np.exp(-2j * np.pi * grid[:, None] * np.arange(len(covariances)))
    response = waves @ operators.monic(-ar)
    slopes = 2 * (waves[:, 1:] / response.T[:, :, None]).real
    lag = np.arange(len(ar))
    matrix = np.nan_to_num(covariances[abs(lag[:, None] - lag)] / variances[-1], posinf=0, neginf=0)
    log_variance = 2 + ((slopes @ np.linalg.pinv(matrix.T, hermitian=True)) * slopes).sum(2).T
    return 2 * variances[-1] / abs(response) ** 2, log_variance
