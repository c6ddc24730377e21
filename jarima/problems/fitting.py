"""Fitting a problem that has been read, in this process or on a cluster."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jarima.cluster.panels import fit_on
from jarima.cluster.workers import ThisProcess, Workers, driver_placement, in_order, worker_pool
from jarima.data.panel import Panel
from jarima.data.tables.request import UNBOUNDED
from jarima.engine import devices
from jarima.engine.devices import Placement
from jarima.fitting.history import History
from jarima.fitting.panel_fit import Progress, trained
from jarima.fitting.record import FitRecord
from jarima.fitting.sampling import Sample
from jarima.fitting.seasons import fit_with_history
from jarima.problems.reading import Problem
from jarima.problems.requests import as_optimiser
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model

# For a model, and whether it is in a backtest: that model trained at each origin.
Trainings = Mapping[tuple[Model, bool], Sequence[Model]]
# A core takes about this long for each number of each lane, and an ensemble makes about so many lanes.
SECONDS_EACH, ENSEMBLE_LANES = 1e-6, 30
START_SECONDS = 3.0  # that a card takes to open and to load its programs, which later calls spare
USEFUL_CORES = 4  # A job of a few seconds gains little from more.


class Resources(NamedTuple):
    """Where to compute, and who is told how far the work is."""

    ray: str | None = None
    workers: int | None = None
    device: str = "auto"
    precision: str | None = None
    progress: Progress | None = None
    placed: Callable[[str], None] | None = None  # is told the kind of device that the workers have

    @contextmanager
    def pool(self) -> Iterator[Workers]:
        with worker_pool(self.ray, self.device, self.precision, self.workers) as workers:
            if self.placed is not None:
                self.placed(workers.platform)
            yield workers

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> "Resources":
        return Resources(**{name: keywords[name] for name in Resources._fields if name in keywords})


class FitOptions(NamedTuple):
    """The keywords of `jarima.fit` that do not concern the data."""

    outliers: bool = False
    optimizer: Any = None
    resources: Resources | None = None  # None on a run's worker, which computes where it has been placed
    trainings: Trainings | None = None  # on a whole table, of which the problem is a partition

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> "FitOptions":
        return FitOptions(keywords.get("outliers", False), keywords.get("optimizer"), Resources.of(keywords))


class Fitter(NamedTuple):
    """Trains and fits models for one problem."""

    workers: Workers
    options: FitOptions
    bounds: tuple[float, float]

    def __call__(self, model: Model, panel: Panel) -> tuple[Fitted, History]:
        optimiser, resources = as_optimiser(self.options.optimizer), self.options.resources
        given = self.workers, model, optimiser, resources and resources.progress, self.options.outliers
        fitted, history = fit_with_history(partial(fit_on, *given), panel)
        return bounded(fitted, self.bounds), history

    def trained(self, model: Model, panel: Panel, stops: np.ndarray | None = None) -> Sequence[Model]:
        """On the whole panel, or up to each of a backtest's origins, which are `stops`, (series, windows)."""
        if known := (self.options.trainings or {}).get((model.untrained(), stops is not None)):
            return known
        return trained_on(self.workers, model, samples_of(panel, stops), self.options.optimizer)


def samples_of(panel: Panel, stops: np.ndarray | None) -> list[Sample]:
    if stops is None:
        return [Sample.of(panel)]
    return [Sample.of(panel.windows(np.arange(len(panel)), 0, column)) for column in stops.T]


def trained_on(workers: Workers, model: Model, samples: Sequence[Sample], optimizer: Any) -> list[Model]:
    return in_order(workers, [partial(trained, model, each, as_optimiser(optimizer)) for each in samples])


def fit_problem(problem: Problem, options: FitOptions) -> FitRecord:
    model, panel, layout = problem
    with fitter(problem, options) as (fit, placement):
        if model.trains:
            (model,) = fit.trained(model, panel)
        fitted, history = fit(model, panel)
    return FitRecord(model, layout, fitted, history, None, as_optimiser(options.optimizer), placement)


@contextmanager
def fitter(
    problem: Problem, options: FitOptions, fits: int = 1
) -> Iterator[tuple[Fitter, devices.Placement]]:
    """What fits the problem's panel, and where this process is to compute.

    `fits` is about how often that panel will be fitted, which tells whether a GPU would repay.
    """
    if options.resources is None:
        yield Fitter(ThisProcess(devices.current()), options, problem.layout.bounds), devices.current()
        return
    ray, device, precision = options.resources.ray, options.resources.device, options.resources.precision
    devices.check(device, precision)
    if ray is None:
        device = device_for_panel(device, problem.model, problem.panel, fits)
    placement = driver_placement(ray, device, precision)
    with options.resources._replace(device=device).pool() as pool, placement.active():
        yield Fitter(pool, options, problem.layout.bounds), placement


def bounded(fitted: Fitted, bounds: tuple[float, float]) -> Fitted:
    """Whatever makes or continues members ends with this, since an update may lift a member's floor."""
    if bounds == UNBOUNDED:
        return fitted
    groups = [
        g.replace(
            spread=g.spread._replace(floor=g.spread.floor.clip(*bounds), cap=g.spread.cap.clip(*bounds))
        )
        for g in fitted.groups
    ]
    return replace(fitted, groups=groups)


def device_for(device: str, model: Model, numbers: int) -> str:
    """The device for a fit to so many values and regressors. Asking opens none."""
    lanes = ENSEMBLE_LANES if model.ensemble else model.lanes_each
    seconds = SECONDS_EACH * lanes * numbers / min(Placement().thread_count, USEFUL_CORES)
    return "cpu" if seconds < START_SECONDS and device == "auto" else device


def device_for_panel(device: str, model: Model, panel: Panel, fits: int = 1) -> str:
    """Values that already lie on a device stay there."""
    if not isinstance(panel.values, np.ndarray):
        return device
    return device_for(device, model, fits * (panel.values.size + panel.exog.size))
