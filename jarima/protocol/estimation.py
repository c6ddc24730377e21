"""Maximum likelihood for any family, on lanes that each name a series and settings."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jarima.distributions import transform
from jarima.distributions.transform import Transform
from jarima.engine import devices, lanes, resident
from jarima.engine.arrays import namespace
from jarima.engine.curvature import propagated_variance
from jarima.engine.lanes import Kernel
from jarima.engine.minimise import Optimiser, Problems, minimise
from jarima.protocol import float32_checks, status
from jarima.protocol.estimable import Estimable
from jarima.protocol.members import Members, Spread, Statistics, Stretch, Terms, lowest_of_each
from jarima.protocol.records import Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status

# A later start must win by this much, so that rounding does not choose between equal optima.
START_MARGIN = 1e-3
HOPELESS = 1.0  # a later start is given up if it stays this far behind the first one's end
# A transform asked for by name is undone exactly up to this multiple of the series' largest value.
HEADROOM = 1e6
FEW, LONG = 32, 8192  # lanes and steps with which a filter that steps through time leaves a device idle


class Estimated(NamedTuple):
    members: Members
    steps: Steps  # on the transformed scale; `Resident` on an accelerator


def kernel(family: Estimable, method: str, steps: int) -> Kernel:
    broadcasts = family.broadcasts and method != "simulate"
    return Kernel(getattr(type(family), method), (family.as_traced(),), broadcasts, family.scratch(steps))


def _search_kernel(family: Estimable, series: Series) -> Kernel:
    placement, steps = devices.current(), len(series.values)
    is_idle = placement.memory and len(series) <= FEW * placement.count and steps >= LONG
    if is_idle and (scratch := family.parallel_scratch(steps)):
        return Kernel(type(family).parallel_loss, (family.as_traced(),), False, scratch)
    return kernel(family, "loss", steps)


def estimate(
    family: Estimable,
    series: Series,
    index: np.ndarray,
    settings: np.ndarray,
    optimiser: Optimiser,
    starts: Callable[[Prepared], np.ndarray] | None = None,
    tolerance: float | None = None,
) -> Estimated:
    """Fit `series[index]`. `settings` has a column a lane, or is one for all."""
    chosen = lanes.take(resident.sent(series) if family.prepares_in_jax else series, index)
    settings = settings if settings.ndim == 2 else np.repeat(settings[:, None], len(index), 1)
    prepared = _prepared(family, chosen, settings)
    count, flags = prepared.observations, np.zeros(len(chosen), int) | prepared.status
    points = (starts or family.starts)(prepared)
    if len(points[0]) and prepared.loss_data is None:  # The search and the filter take the same data.
        prepared = prepared._replace(data=resident.sent(prepared.data))
    final = kernel(family, "filter", len(chosen.values))
    lanes.expect(final, points[0], prepared.data)
    searched = (flags & (Status.TOO_SHORT | Status.EXACT)) == 0
    tolerance = tolerance or family.tolerance()
    free, converged, redone = _best_end(family, chosen, prepared, points, searched, optimiser, tolerance)
    resolved = float32_checks.of_filter(chosen, redone)
    filtered = lanes.run(final, free, prepared.data, resolved=resolved, keep=True)
    steps, filtered = filtered.steps, resident.fetched(filtered._replace(steps=None))

    loglik = filtered.loglik + jacobian(chosen.values, steps, chosen.power)
    largest = np.fmax.reduce(series.values)[index]
    finite = [np.isfinite(leaf).reshape(-1, len(chosen)).all(0) for leaf in jax.tree.leaves(filtered.state)]
    usable = np.all(finite, 0) & (loglik > -np.inf) & (flags & Status.TOO_SHORT == 0)
    ones = np.ones(len(chosen))
    shape = filtered.estimates.shape
    parameters = prepared.parameters + (0 if filtered.more_parameters is None else filtered.more_parameters)
    members = Members(
        family=family,
        series=index,
        weight=ones,
        component=np.zeros(len(chosen), np.int16),
        status=flags | status.where(~converged, Status.NOT_CONVERGED),
        settings=settings,
        known=np.asarray(chosen.known),
        stretch=Stretch.whole(len(chosen)),
        free=free,
        state=filtered.state,
        transform=Transform(chosen.power, HEADROOM * np.minimum(largest, 1e300)),
        spread=Spread.plain(len(chosen)),
        terms=Terms(
            filtered.estimates,
            errors=np.broadcast_to(np.float64(np.nan), shape),
            dropped=np.zeros(shape, bool) if prepared.dropped is None else prepared.dropped,
        ),
        statistics=Statistics(
            loglik=np.where(usable, loglik, np.nan),
            sigma2=filtered.sigma2,
            observations=count * ones,
            parameters=parameters * ones,
            degrees=count - parameters + ones,
            origin_error=ones * (np.nan if filtered.origin_error is None else filtered.origin_error),
        ),
    )
    return Estimated(members, steps)


def _prepared(family: Estimable, series: Series, settings: np.ndarray) -> Prepared:
    if not family.prepares_in_jax:
        return _transformed_and_prepared(family, series, settings)
    found = lanes.computed(_transformed_and_prepared, (family,), series, settings, keep=True)
    rest = resident.fetched(found._replace(data=None, loss_data=None))
    return rest._replace(data=found.data, loss_data=found.loss_data)


def _transformed_and_prepared(family: Estimable, series: Series, settings: np.ndarray) -> Prepared:
    return family.prepare(series.transformed(), settings)


def jacobian(values: np.ndarray, steps: Steps, power: np.ndarray) -> np.ndarray | float:
    return 0.0 if np.isnan(power).all() else lanes.computed(_log_slopes, (), values, steps.mean, power)


def _log_slopes(values: np.ndarray, predictions: np.ndarray, power: np.ndarray) -> np.ndarray:
    xp = namespace(values)
    return xp.where(xp.isnan(values + predictions), 0, transform.log_slope(values, power)).sum(0)


def standard_errors(members: Members, series: Series) -> np.ndarray:
    """(terms, lanes), for `series` with a lane for each member."""
    with devices.current().exact().active():  # differences of gradients need every digit
        return _standard_errors(members, series)


def _standard_errors(members: Members, series: Series) -> np.ndarray:
    family, steps = members.family, len(series.values)
    prepared = _prepared(family, series, members.settings)
    prepared = prepared._replace(
        data=resident.sent(prepared.data), loss_data=resident.sent(prepared.loss_data)
    )

    def filtered(free: np.ndarray) -> Any:
        return lanes.run(kernel(family, "filter", steps), free, prepared.data, keep=True)

    def estimates(free: np.ndarray) -> np.ndarray:
        return np.asarray(filtered(free).estimates)

    variance = np.asarray(filtered(members.free).conditional_variance)
    if len(members.free):
        optimum = problems_of(prepared, members.free)
        loss = kernel(family, "loss", steps)
        variance = variance + propagated_variance(loss, optimum, estimates)
    return np.where((members.status & Status.EXACT == 0) & (variance > 0), np.sqrt(abs(variance)), np.nan)


def problems_of(prepared: Prepared, start: np.ndarray) -> Problems:
    movable = np.ones(start.shape, bool) if prepared.movable is None else prepared.movable
    data = prepared.data if prepared.loss_data is None else prepared.loss_data
    return Problems(start, movable, np.maximum(prepared.observations, 1.0), data)


def _best_end(
    family: Estimable,
    series: Series,
    prepared: Prepared,
    starts: np.ndarray,
    searched: np.ndarray,
    optimiser: Optimiser,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    free, converged, redone = (
        np.nan_to_num(starts[0]),
        np.ones(len(series), bool),
        np.zeros(len(series), bool),
    )
    problems = problems_of(prepared, free)
    loss, lowest = _search_kernel(family, series), np.full(len(series), np.inf)
    for points in (starts[:1], starts[1:]):
        which, lane = np.nonzero(np.isfinite(points).all(1) & searched & problems.movable.any(0))
        if len(lane):
            tried = lanes.take(problems, lane)._replace(start=np.ascontiguousarray(points[which, :, lane].T))
            found = minimise(loss, tried, optimiser, tolerance, bar=lowest[lane] + HOPELESS)
            best = lowest_of_each(lane, found.loss + START_MARGIN * which)
            best = best[found.loss[best] + START_MARGIN < lowest[lane[best]]]
            free[:, lane[best]], converged[lane[best]] = found.free[:, best], found.converged[best]
            lowest[lane[best]], redone[lane[best]] = found.loss[best], found.redone[best]
    return family.canonical(free), converged, redone
