"""Fitting a panel that is in this process's memory, on any workers."""

from collections.abc import Callable
from functools import partial

import numpy as np

from jarima.cluster.workers import Result, ThisProcess, Workers, in_order
from jarima.data.panel import Panel
from jarima.engine.minimise import Optimiser
from jarima.fitting.cleaning import OutlierRows
from jarima.fitting.history import History
from jarima.fitting.outliers.iteration import OutlierAdjusted, fit_without_outliers
from jarima.fitting.panel_fit import Progress, fit_panel, lacks_training
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import merged
from jarima.protocol.model import Model

PART_ROWS = 2_000_000
PARTS_PER_WORKER = 2  # With several each, one slow part does not hold up the end.


def fit_on(
    workers: Workers,
    model: Model,
    optimiser: Optimiser,
    progress: Progress | None,
    outliers: bool,
    panel: Panel,
) -> tuple[Fitted, History]:
    if not outliers:
        parts, fits = _fit_in_parts(workers, fit_panel, model, optimiser, progress, panel)
        return _join_fits(parts, fits), History((panel,), np.ones(len(panel), bool))
    parts, cleaned = _fit_in_parts(workers, fit_without_outliers, model, optimiser, progress, panel)
    found = [c.outliers._replace(series=p[c.outliers.series]) for p, c in zip(parts, cleaned, strict=True)]
    fitted, values = (
        _join_fits(parts, [c.fitted for c in cleaned]),
        np.concatenate([c.values for c in cleaned]),
    )
    return fitted, OutlierAdjusted(fitted, values, OutlierRows.joined(found)).history(panel)


def _fit_in_parts(
    workers: Workers,
    fit: Callable[..., Result],
    model: Model,
    optimiser: Optimiser,
    progress: Progress | None,
    panel: Panel,
) -> tuple[list[np.ndarray], list[Result]]:
    if isinstance(workers, ThisProcess):
        return [np.arange(len(panel))], in_order(workers, [partial(fit, model, panel, optimiser, progress)])
    count = max(PARTS_PER_WORKER * workers.count, len(panel.values) // PART_ROWS)
    # Series that have yet to learn from each other stay together.
    is_pool = lacks_training(model) if model.trains else model.pools
    together = np.arange(len(panel)).reshape(-1, len(panel) if is_pool else len(panel.variables) or 1)
    parts = [part.ravel() for part in np.array_split(together, min(count, len(together)))]
    results: dict[int, Result] = {}
    for position, result in workers.run([partial(fit, model, panel.take(p), optimiser) for p in parts]):
        results[position] = result
        if progress:
            progress(sum(len(parts[done]) for done in results), len(panel))
    return parts, [results[position] for position in range(len(parts))]


def _join_fits(parts: list[np.ndarray], fits: list[Fitted]) -> Fitted:
    if len(fits) == 1:
        return fits[0]
    groups = [g.replace(series=part[g.series]) for part, f in zip(parts, fits, strict=True) for g in f.groups]
    return Fitted(
        merged(groups),
        np.concatenate([fit.first for fit in fits]),
        np.concatenate([fit.estimated for fit in fits]),
        np.concatenate([fit.observed for fit in fits]),
    )
