"""The smoothed components of fitted series, over their whole history."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.core.component_smoother import smoothed
from jarima.data.panel import Panel
from jarima.engine import lanes, workers
from jarima.engine.lanes import Kernel
from jarima.families.additive import signal_extraction
from jarima.families.additive.processes import state_space
from jarima.fitting.blocks import member_blocks, series_of
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimation import kernel
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.series import Series

LANES_AT_ONCE = 32  # Each lane holds several matrices, so few are smoothed at once.


class SmoothedComponents(NamedTuple):
    series: np.ndarray  # (lanes,)
    names: list[str]
    mean: np.ndarray  # (time, names, lanes) from each series' first observation, on the model's scale
    sd: np.ndarray


def components(fitted: Fitted, panel: Panel, noise: Any) -> Iterator[SmoothedComponents]:
    """The smoothed components of the leading models that have any."""
    groups = fitted.leaders_with(Capability.COMPONENTS, Capability.ARIMA)
    additive = any(g.has(Capability.COMPONENTS) for g in groups)

    def smooth(job: tuple[Members, int]) -> SmoothedComponents:
        members, steps = job
        series = series_of(members, panel, fitted.first, panel.lengths, steps)
        # An ARIMA model that stands in for one with named components has its default noise.
        asked = None if additive and members.has(Capability.ARIMA) else noise
        with np.errstate(all="ignore"):
            return _smooth_block(members, series.transformed(), asked, panel.exog_names)

    jobs = [
        (members.take(part), steps)
        for members, steps in member_blocks(
            replace(fitted, estimated=panel.lengths), groups, panel.exog.shape[1]
        )
        for part in np.split(np.arange(len(members)), range(LANES_AT_ONCE, len(members), LANES_AT_ONCE))
    ]
    return workers.in_parallel(smooth, jobs)


def _smooth_block(
    members: Members, series: Series, noise: Any, exog_names: tuple[str, ...]
) -> SmoothedComponents:
    family: Any = members.family
    if members.has(Capability.COMPONENTS):
        arima, decomposition = family.arima, family.decomposition(members, noise)
    else:
        arima, decomposition = family, signal_extraction.decomposition(family, members, noise)
    if not exog_names:
        decomposition.readouts.pop("regression", None)

    # What the model forecasts from an empty state at the first step is its deterministic part.
    empty = members.state.replace(mean=0 * members.state.mean, time=0 * members.state.time)
    deterministic = lanes.run(kernel(arima, "forecast", len(series.values)), empty, series.exog).mean
    terms = family.terms(exog_names)
    beta = np.nan_to_num(members.terms.estimates[[terms.index(name) for name in exog_names]])
    regression = (series.exog * beta).sum(1)

    scale = np.sqrt(members.statistics.sigma2)
    model = state_space(decomposition, scale)
    scratch = len(series.values) * (len(model.start) + 16) * (len(decomposition.readouts) + 2)
    mean, variance = lanes.run(
        Kernel(smoothed, (), False, scratch), model, (series.values - deterministic) / scale
    )
    mean *= scale
    for j, readout in enumerate(decomposition.readouts.values()):
        mean[:, j] += readout.trend * (deterministic - regression) + readout.regression * regression
    return SmoothedComponents(
        members.series, list(decomposition.readouts), mean, scale * np.sqrt(np.maximum(variance, 0))
    )
