"""The slow, obvious twin: an ARIMA series as one multivariate normal."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from jarima.core import Parameters


def expand(short, seasonal, season):
    spaced = np.zeros(len(seasonal) * season + 1)
    spaced[::season] = [1, *seasonal]
    return np.convolve([1, *short], spaced)


def polynomials(p):
    differences = np.ones(1)
    for lag in [1] * p.d + [p.season] * p.D:
        differences = np.convolve(differences, expand([], [-1], lag))
    return expand(-np.array(p.ar), -np.array(p.sar), p.season), expand(p.ma, p.sma, p.season), differences


def level(p, steps, exog):
    return p.mean + p.drift * np.arange(1, steps + 1) + (0 if exog is None else exog @ np.array(p.beta))


def contrasts(p, noise):
    """Each value less its extrapolation from the first observations that fix the starting values.

    Returns the matrix that does it, the result's loadings on unit shocks, and the rows that are scored.
    """
    ar, ma, differences = polynomials(p)
    n, k = len(noise), len(differences) - 1
    psi = lfilter(ma, ar, np.eye(1, 20_000)[0])
    gamma = np.array([psi[j:] @ psi[: psi.size - j] for j in range(n - k)])
    integrate = lfilter([1], differences, np.eye(n), axis=0)
    free, driven = integrate[:, :k], integrate[:, k:]
    anchors = []
    for t in np.flatnonzero(np.isfinite(noise)):
        if len(anchors) < k and np.linalg.matrix_rank(free[[*anchors, t]]) > len(anchors):
            anchors.append(t)
    contrast = np.eye(n)
    if k:
        contrast[:, anchors] -= free @ np.linalg.pinv(free[anchors])
    loadings = contrast @ driven @ np.linalg.cholesky(p.sigma2 * toeplitz(gamma))
    scored = np.setdiff1d(np.flatnonzero(np.isfinite(noise)), anchors)
    return contrast, loadings, scored


def loglik(p, y, exog=None):
    noise = y - level(p, len(y), exog)
    contrast, loadings, scored = contrasts(p, noise)
    values = (contrast @ np.nan_to_num(noise))[scored]
    # A Cholesky factor of the covariance, without squaring the condition number of an integrated series.
    factor = np.linalg.qr(loadings[scored].T, mode="r").T
    whitened = np.linalg.solve(factor, values)
    return multivariate_normal(np.zeros(len(scored))).logpdf(whitened) - np.log(abs(np.diag(factor))).sum()


def forecast(p, y, horizon, exog=None):
    """Mean and covariance of the next values; `exog` runs through the horizon."""
    known = level(p, len(y) + horizon, exog)
    noise = np.append(y, np.full(horizon, np.nan)) - known
    contrast, loadings, scored = contrasts(p, noise)
    covariance = loadings @ loadings.T
    values, ahead = contrast @ np.nan_to_num(noise), np.arange(len(y), len(noise))
    gain = np.linalg.solve(covariance[np.ix_(scored, scored)], covariance[np.ix_(scored, ahead)]).T
    mean = known[ahead] - values[ahead] + gain @ values[scored]
    return mean, covariance[np.ix_(ahead, ahead)] - gain @ covariance[np.ix_(scored, ahead)]


def draw(rng, steps, exog=None, **parameters):
    """A path of the model with these `Parameters`, after a burn-in."""
    p = Parameters(**parameters)
    ar, ma, differences = polynomials(p)
    shocks = rng.normal(size=steps + 500) * np.sqrt(p.sigma2 or 1)
    return level(p, steps, exog) + lfilter([1], differences, lfilter(ma, ar, shocks)[500:])
