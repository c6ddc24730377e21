"""The conditional variances of a volatility model, in the past and ahead."""

from __future__ import annotations

import numpy as np

from jarima.analysis.shared import fits
from jarima.analysis.shared.fits import TablePart, fitted_groups, long_table
from jarima.data.panel import ranges
from jarima.data.tables.kinds import Columns, Table, of_fit
from jarima.engine import buckets, lanes
from jarima.fitting import inspection
from jarima.fitting.record import FitLike, record_of
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimation import kernel
from jarima.validation import limits
from jarima.validation.checks import whole_number


@of_fit
def volatility(fit: FitLike, horizon: int | None = None) -> Table | Columns:
    """The conditional variance of a volatility model's shocks, on the scale of its transform.

    Parameters
    ----------
    fit
        A fit of a model such as `garch(1,1)`.
    horizon
        The number of steps ahead. Without it, the variances are those of the history's one-step errors.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, variance`.

    Examples
    --------
    >>> import numpy as np
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> returns = 100 * np.diff(np.log(datasets.load("series_b")["y"].to_numpy()))
    >>> analysis.volatility(jarima.fit(returns, "garch(1,1)"), 2)["variance"].round(1)
    array([4.6, 4.6])
    """
    fit = record_of(fit)
    groups, parts = fitted_groups(fit, Capability.VOLATILITY), []
    if horizon is None:
        layout, fitted, panel = fits.opened(fit, Capability.VOLATILITY)
        series = np.concatenate([group.series for group in groups])
        lengths, sd = panel.lengths[series], inspection.one_step(fitted, panel).sd
        columns = {"variance": sd[ranges(panel.offsets[series], lengths)] ** 2}
        return long_table(layout, [TablePart(np.repeat(series, lengths), columns, ranges(0, lengths))])
    horizon = whole_number(
        "The horizon", horizon, 1, min(limits.MAX_HORIZON, limits.MAX_OUTPUT_ROWS // len(fit.layout))
    )
    steps = int(buckets.bucket(horizon, buckets.STEPS_AHEAD))
    for group in groups:
        found = lanes.run(
            kernel(group.family, "shock_variances", steps), group.state, np.zeros((steps, len(group)))
        )
        series = np.repeat(group.series, horizon)
        ahead = fit.layout.lengths[series] + np.tile(np.arange(horizon), len(group))
        parts.append(TablePart(series, {"variance": found[:horizon].T.ravel()}, ahead))
    return long_table(fit.layout, parts)
