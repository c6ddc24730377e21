"""An ARIMA model as a signal plus white noise (Box, Jenkins and Reinsel, section 9.4.3)."""

from typing import Any

import numpy as np

from jarima.core.arima import difference_polynomial
from jarima.families.additive.processes import ONE, ComponentProcess, Decomposition, Readout
from jarima.families.arima.family import ArimaFamily
from jarima.families.lag_polynomials import padded_to, product
from jarima.protocol.members import Members
from jarima.validation.checks import between

FREQUENCIES = 4096


def decomposition(family: ArimaFamily, members: Members, noise: Any) -> Decomposition:
    """Split the model into a signal and white noise whose variance is `noise`.

    The default is the largest variance that the model allows (Hillmer and Tiao 1982).
    """
    limit = min(
        between("For an ARIMA model, noise is the variance of the white noise", noise, 0, np.inf) or [np.inf]
    )
    ar, ma, sar, sma = family.parts(members.state.arma)
    ar = product(_lag_polynomial(-ar, 1), _lag_polynomial(-sar, family.season))
    ma = product(_lag_polynomial(ma, 1), _lag_polynomial(sma, family.season))
    orders, which = np.unique([members.state.d, members.state.D], axis=1, return_inverse=True)
    distinct = [difference_polynomial(d, big_d, family.season) for d, big_d in orders.T.astype(int)]
    differences = np.stack([padded_to(each, family.degree + 1) for each in distinct], 1)[:, which]
    operator = product(ar, differences)

    size = FREQUENCIES * -(-max(len(ma), len(operator)) // 64)
    gains = [abs(np.fft.rfft(polynomial, size, 0)) ** 2 for polynomial in (ma, operator)]
    variance = np.minimum(members.statistics.sigma2 * np.fmin.reduce(gains[0] / gains[1]), limit)
    # The smoother needs only the signal's covariances, so the noise is taken out as a negative variance.
    signal = ComponentProcess([(ma, members.statistics.sigma2), (operator, -variance)], differences, ar)
    readouts = {"signal": Readout([(0, 0, 1)], True, True), "noise": Readout([(1, 0, 1)])}
    return Decomposition([signal, ComponentProcess([(ONE, variance)])], readouts)


def _lag_polynomial(coefficients: np.ndarray, stride: int) -> np.ndarray:
    polynomial = np.zeros((1 + stride * len(coefficients), coefficients.shape[1]))
    polynomial[0], polynomial[stride::stride] = 1, coefficients
    return polynomial
