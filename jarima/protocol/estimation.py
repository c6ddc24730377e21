"""Maximum likelihood for any family, on lanes that each name a series and settings."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jarima.distributions import transform
from jarima.distributions.transform import Transform
from jarima.engine import devices, lanes, resident
from jarima.engine.arrays import highest, namespace, surely
from jarima.engine.curvature import propagated_variance
from jarima.engine.lanes import Kernel
from jarima.engine.minimise import Minimum, Optimiser, Problems, minimise
from jarima.protocol import float32_checks, status
from jarima.protocol.estimable import Estimable
from jarima.protocol.members import Members, Spread, Statistics, Stretch, Terms
from jarima.protocol.records import Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status

# A later start must win by this much, so that rounding does not choose between equal optima.
START_MARGIN = 1e-3
ABANDONED_LOSS_GAP = 1.0  # a later start is given up if it stays this far behind the first one's end
# A transform asked for by name is undone exactly up to this multiple of the series' largest value.
HEADROOM = 1e6
FEW, LONG = 32, 8192  # lanes and steps with which a filter that steps through time leaves a device idle


class Estimated(NamedTuple):
    members: Members
    steps: Steps  # on the transformed scale; `Resident` on an accelerator


class Begun(NamedTuple):
    """All that the search and the last pass need of some lanes."""

    prepared: Prepared  # with an array for `status`
    size: np.ndarray  # as in `Problems`
    values: np.ndarray  # in the data's units
    power: np.ndarray
    known: np.ndarray
    settings: np.ndarray


def kernel(family: Estimable, method: str | Callable[..., Any], steps: int) -> Kernel:
    """`method` is the name of one of the family's, or a function of the family and one lane."""
    function = getattr(type(family), method) if isinstance(method, str) else method
    broadcasts, traced = family.broadcasts and isinstance(method, str), family.as_traced()
    found = Kernel(function, (traced,), broadcasts, family.scratch(steps), by_threads=family.loops_over_time)
    if (arrays := family.shared_arrays) is None:
        return found
    return found._replace(function=_with_shared, static=(function, traced), shared=(arrays,))


def _with_shared(function: Callable[..., Any], family: Estimable, arrays: Any, *arguments: Any) -> Any:
    return function(family.with_shared_arrays(arrays), *arguments)


def _search_kernel(family: Estimable, series: Series) -> Kernel:
    placement, steps = devices.current(), len(series.values)
    is_idle = placement.memory and len(series) <= FEW and steps >= LONG
    if is_idle and (scratch := family.parallel_scratch(steps)):
        return Kernel(type(family).parallel_loss, (family.as_traced(),), False, scratch, by_threads=False)
    if placement.memory and (smaller := family.smaller()):
        return kernel(family, "loss", steps)._replace(smaller=(kernel(smaller[0], "loss", steps), smaller[1]))
    return kernel(family, "loss", steps)


def estimate(
    family: Estimable,
    series: Series,
    index: np.ndarray,
    settings: np.ndarray,
    optimiser: Optimiser,
    starts: Callable[[Prepared], Any] | None = None,
    tolerance: float | None = None,
) -> Estimated:
    """Fit `series[index]`. `settings` has a column a lane, or is one for all.

    The members of series that are on the device stay there, and the host reads nothing on the way.
    """
    count, stays = len(index), family.prepares_in_jax and resident.is_here(series.values)
    chosen = resident.sent(series) if family.prepares_in_jax else resident.fetched(series)
    if not (stays and np.array_equal(index, np.arange(len(series)))):
        chosen = lanes.take(chosen, index)
    if settings.ndim == 1:
        settings = np.broadcast_to(settings[:, None], (len(settings), count))
    begun = _begun_anywhere(family, chosen, settings, stays)
    prepared = begun.prepared
    first, *later = (starts or family.starts)(prepared)
    if len(first) and prepared.loss_data is None:  # The search and the filter take the same data.
        prepared = prepared._replace(data=resident.sent(prepared.data))
    begun = begun._replace(prepared=prepared._replace(loss_data=None))

    last_pass = kernel(family, "filter", len(chosen.values))
    finish = last_pass.around(_finished, (family, series.exog.shape[1]))
    if stays:
        searches = 1 + len(later) if len(first) else 0
        lanes.expect(finish, begun, first, [Minimum.blank(len(first))] * searches)
    else:
        lanes.expect(last_pass, first, prepared.data)
    loss, problems = _search_kernel(family, chosen), _problems(prepared, first, begun.size)
    ends = _ends(loss, problems, later, optimiser, tolerance or family.tolerance(), stays)
    found = lanes.run(finish, begun, first, ends, keep=True) if stays else finish.one(begun, first, ends)
    return found._replace(members=found.members.replace(series=index, weight=np.ones(count)))


def _begun_anywhere(family: Estimable, series: Series, settings: np.ndarray, stays: bool = False) -> Begun:
    """Unless the fit `stays` on the device, only the large arrays are left there."""
    if not family.prepares_in_jax:
        return _begun(family, series, settings)
    found = lanes.computed(_begun, (family,), series, settings, keep=True)
    if stays:
        return found
    large = {name: getattr(found.prepared, name) for name in ("data", "loss_data")}
    rest = resident.fetched(
        found._replace(prepared=found.prepared._replace(data=None, loss_data=None), values=None)
    )
    return rest._replace(prepared=rest.prepared._replace(**large), values=found.values)


def _begun(family: Estimable, series: Series, settings: np.ndarray) -> Begun:
    xp, settings = namespace(series.values), settings.copy()
    prepared = family.prepare(series.transformed(), settings)
    flags = xp.zeros(len(series), int) | prepared.status
    is_searched = (flags & int(Status.TOO_SHORT | Status.EXACT)) == 0
    if prepared.movable is not None:
        is_searched &= prepared.movable.any(0)
    size = is_searched * xp.maximum(prepared.observations, 1.0)
    return Begun(prepared._replace(status=flags), size, series.values, series.power, series.known, settings)


def _ends(
    loss: Kernel, problems: Problems, later: Sequence[Any], optimiser: Optimiser, tolerance: float, keep: bool
) -> list[Minimum]:
    """Where the search from each start ends."""
    if not len(problems.start):
        return []
    first, count = minimise(loss, problems, optimiser, tolerance, keep=keep), len(problems.size)
    if not later:
        return [first]
    bar = lanes.computed_in_place(_bar, first.loss, keep=True)
    again, bar = lanes.take((problems, bar), np.tile(np.arange(count), len(later)))
    found = minimise(loss, again._replace(start=lanes.concatenate(later)), optimiser, tolerance, 0, bar, keep)
    return [first, *(lanes.take(found, own) for own in np.arange(len(later) * count).reshape(-1, count))]


def _bar(loss: np.ndarray) -> np.ndarray:
    return loss + ABANDONED_LOSS_GAP


def _best_end(start: np.ndarray, ends: list[Minimum]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The free coordinates, whether their search converged, and whether it was redone."""
    xp, count = namespace(start), start.shape[1]
    best = xp.nan_to_num(start), xp.ones(count, bool), xp.zeros(count, bool), xp.full(count, np.inf)
    for position, end in enumerate(ends):
        own = end.free, end.converged, end.redone, end.loss + START_MARGIN * position
        is_better = own[-1] < best[-1]
        best = jax.tree.map(lambda new, old, is_better=is_better: xp.where(is_better, new, old), own, best)
    return best[:-1]


def _finished(
    family: Estimable, regressors: int, begun: Begun, start: np.ndarray, ends: list[Minimum]
) -> Estimated:
    """The last pass, and the members without their series and weights."""
    (free, converged, redone), prepared = _best_end(start, ends), begun.prepared
    xp, free, count = namespace(free), family.canonical(free), len(converged)
    final, resolved = (
        kernel(family, "filter", len(begun.values)),
        float32_checks.of_filter(regressors, redone),
    )
    filtered = lanes.run(final, free, prepared.data, resolved=resolved, keep=True)
    steps, filtered = filtered.steps, resident.fetched(filtered._replace(steps=None))

    ones, shape = xp.ones(count), filtered.estimates.shape
    flags = prepared.status | _given(filtered.status, 0)
    loglik = filtered.loglik + jacobian(begun.values, steps, begun.power)
    finite = [xp.isfinite(leaf).reshape(-1, count).all(0) for leaf in jax.tree.leaves(filtered.state)]
    usable = xp.array(finite).all(0) & (loglik > -np.inf) & (flags & int(Status.TOO_SHORT) == 0)
    observations = ones * _given(filtered.observations, prepared.observations)
    parameters = ones * prepared.parameters + _given(filtered.more_parameters, 0)
    largest = lanes.computed_in_place(highest, begun.values)
    absent: Any = None
    members = Members(
        family=family,
        series=absent,
        weight=absent,
        component=xp.zeros(count, np.int16),
        status=flags | status.where(~converged, Status.NOT_CONVERGED),
        settings=begun.settings,
        known=begun.known,
        stretch=Stretch.whole(count, xp),
        free=free,
        state=filtered.state,
        transform=Transform(begun.power, HEADROOM * xp.minimum(largest, 1e300)),
        spread=Spread.plain(count, xp),
        terms=Terms(
            filtered.estimates,
            errors=xp.broadcast_to(np.float64(np.nan), shape),
            dropped=_given(filtered.dropped, _given(prepared.dropped, xp.zeros(shape, bool))),
        ),
        statistics=Statistics(
            loglik=xp.where(usable, loglik, np.nan),
            sigma2=filtered.sigma2,
            observations=observations,
            parameters=parameters,
            degrees=observations - parameters + 1,
            origin_error=ones * _given(filtered.origin_error, np.nan),
        ),
    )
    return Estimated(members, steps)


def _given(value: Any, otherwise: Any) -> Any:
    return otherwise if value is None else value


def jacobian(values: np.ndarray, steps: Steps, power: np.ndarray) -> np.ndarray | float:
    return (
        0.0
        if surely(namespace(power).isnan(power))
        else lanes.computed(_log_slopes, (), values, steps.mean, power)
    )


def _log_slopes(values: np.ndarray, predictions: np.ndarray, power: np.ndarray) -> np.ndarray:
    xp = namespace(values)
    return xp.where(xp.isnan(values + predictions), 0, transform.log_slope(values, power)).sum(0)


def standard_errors(members: Members, series: Series) -> np.ndarray:
    """(terms, lanes), for `series` with a lane for each member."""
    with devices.current().exact().active():  # differences of gradients need every digit
        return _standard_errors(members, series)


def _standard_errors(members: Members, series: Series) -> np.ndarray:
    family, steps = members.family, len(series.values)
    prepared = _begun_anywhere(family, series, members.settings).prepared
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
    return _problems(prepared, start, np.maximum(prepared.observations, 1.0))


def _problems(prepared: Prepared, start: np.ndarray, size: np.ndarray) -> Problems:
    movable = _given(prepared.movable, np.broadcast_to(True, start.shape))
    return Problems(start, movable, size, _given(prepared.loss_data, prepared.data))
