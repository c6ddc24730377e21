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

AT_ONCE = 32  # lanes, each of which holds several matrices


class Components(NamedTuple):
    series: np.ndarray  # (lanes,)
    names: list[str]
    mean: np.ndarray  # (time, names, lanes) from each series' first observation, on the model's scale
    sd: np.ndarray


def components(fitted: Fitted, panel: Panel, noise: Any) -> Iterator[Components]:
    """For the leading models that have any."""
    groups = fitted.leaders_with(Capability.COMPONENTS, Capability.ARIMA)
    additive = any(g.has(Capability.COMPONENTS) for g in groups)

    def smooth(job: tuple[Members, int]) -> Components:
        members, steps = job
        series = series_of(members, panel, fitted.first, panel.lengths, steps)
        # An ARIMA model that stands in for one with named components has its default noise.
        asked = None if additive and members.has(Capability.ARIMA) else noise
        with np.errstate(all="ignore"):
            return _smoothed(members, series.transformed(), asked, panel.exog_names)

    jobs = [
        (members.take(part), steps)
        for members, steps in member_blocks(
            replace(fitted, estimated=panel.lengths), groups, panel.exog.shape[1]
        )
        for part in np.split(np.arange(len(members)), range(AT_ONCE, len(members), AT_ONCE))
    ]
    return workers.in_parallel(smooth, jobs)


def _smoothed(members: Members, series: Series, noise: Any, exog_names: tuple[str, ...]) -> Components:
    family: Any = members.family
    if members.has(Capability.COMPONENTS):
        arima, parts = family.arima, family.decomposition(members, noise)
    else:
        arima, parts = family, signal_extraction.decomposition(family, members, noise)
    if not exog_names:
        parts.readouts.pop("regression", None)

    # What the model forecasts from an empty state at the first step is its deterministic part.
    empty = members.state | {"mean": 0 * members.state["mean"], "time": 0 * members.state["time"]}
    known = lanes.run(kernel(arima, "forecast", len(series.values)), empty, series.exog).mean
    terms = family.terms(exog_names)
    beta = np.nan_to_num(members.terms.estimates[[terms.index(name) for name in exog_names]])
    regression = (series.exog * beta).sum(1)

    scale = np.sqrt(members.statistics.sigma2)
    blocks = state_space(parts, scale)
    scratch = len(series.values) * (len(blocks.start) + 16) * (len(parts.readouts) + 2)
    mean, variance = lanes.run(Kernel(smoothed, (), False, scratch), blocks, (series.values - known) / scale)
    mean *= scale
    for j, readout in enumerate(parts.readouts.values()):
        mean[:, j] += readout.trend * (known - regression) + readout.regression * regression
    return Components(members.series, list(parts.readouts), mean, scale * np.sqrt(np.maximum(variance, 0)))
