"""The posterior density of one series' ARIMA coefficients under Jeffreys' prior."""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jarima.core.arima import Parameters, loglik
from jarima.core.constraints import roots_outside
from jarima.core.polynomials import Factored, delay, one, quotient


def log_posterior(parameters: Parameters, y: ArrayLike, exog: ArrayLike | None = None) -> Array:
    """log p(coefficients | y) up to a constant, with the shock variance integrated out under 1 / sigma.

    The prior is the root of the determinant of the information on ar, ma, sar and sma (Box, Jenkins and
    Reinsel, section 7.6), and flat in mean, drift and beta.

    Parameters
    ----------
    parameters
        The model, whose `sigma2` is not used.
    y
        One series, (time,), in which NaN marks a gap. `jax.vmap` makes a batch.
    exog
        The regressors that `beta` weighs, (time,) or (time, k).

    Returns
    -------
    Array
        A scalar, which is minus infinity unless the model is stationary and invertible.

    Examples
    --------
    >>> from jarima import core
    >>> round(float(core.log_posterior(core.Parameters(ar=0.5), [1.0, 2.0, 0.0, 4.0])), 2)
    -8.9
    """
    p, y = parameters, jnp.asarray(y, float)
    steps, columns, allowed = len(y) - p.d - p.season * p.D + 1, [], jnp.array(True)
    for given, sign, stride in ((p.ar, -1, 1), (p.ma, 1, 1), (p.sar, -1, p.season), (p.sma, 1, p.season)):
        if len(part := sign * jnp.atleast_1d(jnp.asarray(given, float))):
            allowed &= roots_outside(jnp.concatenate([jnp.ones_like(part[:1]), part]))
            poly = Factored(part[:0], part, stride).expanded(stride * len(part) + 1)
            response = quotient(one(len(poly), part)[:, None], poly, steps)[:, 0]
            columns += [delay(response, stride * (j + 1)) for j in range(len(part))]
    derivatives = jnp.reshape(jnp.array(columns, y.dtype), (len(columns), steps))
    density = (
        loglik(replace(p, sigma2=None), y, exog) + jnp.linalg.slogdet(derivatives @ derivatives.T)[1] / 2
    )
    return jnp.where(allowed, density, -jnp.inf)
