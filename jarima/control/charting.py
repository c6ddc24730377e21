"""Whole charts, point by point: of raw data, or of a fit's history."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Unpack

import numpy as np

from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, Batch, Reading, Reason, read, report
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.options import finite_numbers
from jarima.control import running, watch
from jarima.control.charts import WHITE, Chart
from jarima.control.specs import Charts, as_charts
from jarima.data.panel import Panel
from jarima.data.tables.kinds import Columns, Data, Table
from jarima.data.tables.layout import Layout
from jarima.data.tables.reading import read_new_rows
from jarima.errors import InputError
from jarima.fitting.record import FitLike, record_of

MEAN_RANGE = 2 / np.sqrt(np.pi)  # the mean range of two standard normal values


class InControlReference(NamedTuple):
    """How raw data behave while they are in control, and where their charts stand. Series are last."""

    mean: np.ndarray
    sd: np.ndarray
    state: np.ndarray


@dataclass(frozen=True, eq=False)
class Charted:
    """Control charts, point by point, as `chart` returns them.

    For an array, each path has the array's shape. For a table, the series lie end to end.

    Parameters
    ----------
    charts
        The chart objects.
    offsets
        In a table's paths, series i lies from `offsets[i]` to `offsets[i + 1]`.

    Examples
    --------
    >>> from jarima import control
    >>> charted = control.chart([0.2, -0.5, 4.1], control.Shewhart(limit=3), mean=0, sd=1)
    >>> charted.limits, charted.alarmed["shewhart"]
    ({'shewhart': 3.0}, array([False, False,  True]))
    """

    charts: tuple[Chart, ...]
    offsets: np.ndarray = field(repr=False)
    _errors: np.ndarray = field(repr=False)
    _statistics: np.ndarray = field(repr=False)
    _layout: Layout = field(repr=False)
    _reference: InControlReference | None = field(repr=False)

    @property
    def errors(self) -> np.ndarray:
        """The standardised errors that are charted."""
        return self._shaped(self._errors)

    @property
    def statistics(self) -> dict[str, np.ndarray]:
        """Each chart's statistic at each step, by the chart's name."""
        return self._named(self._statistics)

    @property
    def alarmed(self) -> dict[str, np.ndarray]:
        """Whether each step is an alarm, by the chart's name."""
        return self._named(running.is_alarm(self.charts, self._statistics))

    @property
    def limits(self) -> dict[str, float]:
        """The size that each chart's statistic may not pass, by the chart's name."""
        return {chart.name: chart.limit for chart in self.charts}

    def alarms(self) -> Table | Columns:
        """The points that lie beyond their limits.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, chart, statistic`.
        """
        return running.points_table(self.charts, self._statistics, self.offsets, self._layout)

    def table(self) -> Table | Columns:
        """Every point of every chart.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, chart, statistic, limit, alarm`.
        """
        return running.points_table(self.charts, self._statistics, self.offsets, self._layout, every=True)

    def update(self, new_rows: Any) -> Charted:
        """The charts of the next rows of raw data, with the same mean and sd, going on from these.

        Parameters
        ----------
        new_rows
            Data of the kind that was charted.
        """
        if self._reference is None:
            raise InputError("These are the charts of a fit. For its new rows, use fit.monitor(new_rows).")
        rows = read_new_rows(new_rows, self._layout)
        mean, sd, state = self._reference
        more = 0, len(rows.layout) - len(mean)
        mean, sd = (np.pad(known, more, constant_values=np.nan) for known in (mean, sd))
        report(np.where(np.arange(len(mean)) < len(self._layout), Reason.OK, Reason.EMPTY))
        return _chart_raw_data(
            self.charts, rows.panel, rows.layout, InControlReference(mean, sd, np.pad(state, ((0, 0), more)))
        )

    def _named(self, paths: np.ndarray) -> dict[str, np.ndarray]:
        return {chart.name: self._shaped(path) for chart, path in zip(self.charts, paths, strict=True)}

    def _shaped(self, path: np.ndarray) -> np.ndarray:
        layout = self._layout
        return layout.shaped(path.reshape(len(layout), self.offsets[1])) if layout.is_array else path


def chart(
    y: Data | FitLike, charts: Charts = None, *, mean: Any = None, sd: Any = None, **reading: Unpack[Reading]
) -> Charted:
    """Whole control charts: of raw data, or of the one-step errors over a fit's history.

    Parameters
    ----------
    y
        A long table, a pandas Series, an array (time,) or (series, time), or a fit.
    charts
        Specs such as "ewma(weight=0.1)", or objects. By default Shewhart, EWMA and CUSUM.
    mean, sd
        Those of raw data in control: one number, or one for each series. By default the series' own mean, and
        the sd that its changes from step to step imply.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    Charted
        Every point of every chart. Its `alarms()` lists those beyond the limits.

    Examples
    --------
    >>> from jarima import control
    >>> control.chart([0.2, -0.5, 4.1, 0.3], "shewhart", mean=0, sd=1).alarms()["ds"]
    array([2])
    """
    if isinstance(y, FitLike):
        if reading or mean is not None or sd is not None:
            raise InputError("A fit has read its data and knows their mean and sd. Give it only the charts.")
        parts, chosen = fits.opened(y), watch.chosen(record_of(y), charts)
        errors, statistics, _ = watch.chart_history(parts, chosen)
        return Charted(chosen, parts.panel.offsets, errors, statistics, parts.layout, None)
    batch, chosen = read(y, reading), as_charts(charts)
    known = {name: _by_series(name, v, batch) for name, v in (("mean", mean), ("sd", sd)) if v is not None}
    if "sd" in known and (known["sd"] <= 0).any():
        raise InputError(f"sd must be above zero; got {known['sd'].min():g}.")
    if len(known) < 2:
        estimates = batch.map(_in_control_moments, 1 + (sd is None), constant=sd is not None)
        unknown = np.isnan(estimates.arrays["sd"]) & (estimates.reasons == 0) & (sd is None)
        report(np.where(unknown, Reason.GAPS, estimates.reasons))
        known = estimates.arrays | known
    reference = InControlReference(known["mean"], known["sd"], running.no_state(chosen, len(batch)))
    return _chart_raw_data(chosen, batch.panel, batch.layout, reference)


def _chart_raw_data(
    charts: tuple[Chart, ...], panel: Panel, layout: Layout, reference: InControlReference
) -> Charted:
    mean, sd = (np.repeat(known, panel.lengths) for known in reference[:2])
    with np.errstate(all="ignore"):
        errors = (panel.values - mean) / sd
    statistics, state = running.run(charts, errors, panel.offsets, reference.state, WHITE)
    return Charted(charts, panel.offsets, errors, statistics, layout, reference._replace(state=state))


def _in_control_moments(block: Block) -> Arrays:
    """A shift of the level hardly enters the moving ranges, as it would the variance."""
    ranges = abs(np.diff(block.centred, axis=0))
    return {
        "mean": block.unit * (np.nansum(block.values / block.unit, 0) / block.count),
        "sd": block.unit * (np.nansum(ranges, 0) / (~np.isnan(ranges)).sum(0) / MEAN_RANGE),
    }


def _by_series(name: str, given: Any, batch: Batch) -> np.ndarray:
    if len(values := finite_numbers(name, given)) not in (1, len(batch)):
        raise InputError(f"{name} has {len(values):,} values for {len(batch):,} series.")
    return values + np.zeros(len(batch))
