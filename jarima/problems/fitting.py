"""Fitting a problem that has been read, in this process or on a cluster."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from jarima.cluster.panels import fit_on
from jarima.cluster.workers import ThisProcess, Workers, driver_placement, worker_pool
from jarima.data.panel import Panel
from jarima.data.tables.request import UNBOUNDED
from jarima.engine import devices
from jarima.fitting.history import History
from jarima.fitting.panel_fit import Progress
from jarima.fitting.record import FitRecord
from jarima.fitting.seasons import fit_with_history
from jarima.problems.reading import Problem
from jarima.problems.requests import as_optimiser
from jarima.problems.small_jobs import device_for_panel
from jarima.protocol.fitted import Fitted

Fitter = Callable[[Panel], tuple[Fitted, History]]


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

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> "FitOptions":
        return FitOptions(keywords.get("outliers", False), keywords.get("optimizer"), Resources.of(keywords))


def fit_problem(problem: Problem, options: FitOptions) -> FitRecord:
    model, panel, layout = problem
    with fitter(problem, options) as (fit, placement):
        fitted, history = fit(panel)
    return FitRecord(model, layout, fitted, history, None, as_optimiser(options.optimizer), placement)


@contextmanager
def fitter(
    problem: Problem, options: FitOptions, fits: int = 1
) -> Iterator[tuple[Fitter, devices.Placement]]:
    """A function that fits the problem's model to a panel, and where this process is to compute.

    `fits` is about how often the problem's panel will be fitted, which tells whether a GPU would repay.
    """
    optimiser = as_optimiser(options.optimizer)
    progress = None if options.resources is None else options.resources.progress

    def fit(pool: Workers, panel: Panel) -> tuple[Fitted, History]:
        on_pool = partial(fit_on, pool, problem.model, optimiser, progress, options.outliers)
        fitted, history = fit_with_history(on_pool, panel)
        return bounded(fitted, problem.layout.bounds), history

    if options.resources is None:
        yield partial(fit, ThisProcess(devices.current())), devices.current()
        return
    ray, device, precision = options.resources.ray, options.resources.device, options.resources.precision
    devices.check(device, precision)
    if ray is None:
        device = device_for_panel(device, problem.model, problem.panel, fits)
    placement = driver_placement(ray, device, precision)
    with options.resources._replace(device=device).pool() as pool:
        yield partial(fit, pool), placement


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
