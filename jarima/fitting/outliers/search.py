"""The outliers of fitted ARIMA members, with their AR and MA coefficients held where they are."""

from dataclasses import fields
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import stdtrit

from jarima.core import chandrasekhar, diffuse, kalman, outliers
from jarima.core.covariance import ma_covariances
from jarima.core.loops import scan
from jarima.core.outliers import KINDS, Selection
from jarima.core.polynomials import Factored, quotient, resize
from jarima.engine import lanes
from jarima.engine.lanes import Kernel
from jarima.families.arima import recursions
from jarima.families.arima.differencing import polynomial
from jarima.families.arima.shape import ArimaShape
from jarima.families.arima.state import ArimaCoefficients
from jarima.protocol.members import Members
from jarima.protocol.series import Series

# Outliers hide each other by inflating the variance, so they enter this far below the critical value,
# and must pass it once all are in.
EASIER_ENTRY = 0.4
LARGEST_SHARE, MOST = 0.1, 48  # of a series' observations that may be outliers
FEWEST_OBSERVATIONS = 10  # beyond the differences


class Rule(NamedTuple):
    kinds: tuple[str, ...] = KINDS
    critical: float | None = None  # of |t|; None takes the value that gives `false_alarms`
    decay: float = 0.7  # of a temporary change
    false_alarms: float = 0.07  # the share of Gaussian series in which something is found

    def thresholds(self, count: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The |t| to enter, and the |t| to stay.

        A given value is Chang, Tiao and Chen's, whose variance still holds the outlier in question.
        Otherwise it is Bonferroni's, with each further kind at a date counted as half a test.
        """
        if (c := self.critical) is not None:
            return c * np.sqrt((degrees - 1) / np.maximum(degrees - c * c, 1e-9)), np.full(len(count), c)
        tests = np.maximum(count, 1) * (1 + len(self.kinds)) / 2
        critical = -stdtrit(np.maximum(degrees - 1, 1), self.false_alarms / (2 * tests))
        return critical - EASIER_ENTRY, critical


class Outliers(NamedTuple):
    """Arrays (slots, lanes), on the scale of the members' transform."""

    step: np.ndarray  # from the first observation; -1 in an empty slot
    kind: np.ndarray
    effect: np.ndarray
    statistic: np.ndarray
    responses: np.ndarray  # (time, kinds, lanes) to an outlier of size 1 at step 0

    def total(self, shifts_backwards: bool) -> np.ndarray:
        """(time, lanes). A level shift can be taken out of the past instead, to keep the present level."""
        result, time = np.zeros_like(self.responses[:, 0]), np.arange(len(self.responses))[:, None]
        for step, kind, effect in zip(*self[:3], strict=True):
            lane = np.flatnonzero(step >= 0)
            since = time - step[lane]
            shape = np.where(since >= 0, self.responses[np.maximum(since, 0), kind[lane], lane], 0)
            result[:, lane] += effect[lane] * (shape - shifts_backwards * (kind[lane] == KINDS.index("LS")))
        return result


def outliers_of(members: Members, series: Series, rule: Rule) -> Outliers:
    """`series` has a lane for each member, and may be another than they were fitted to."""
    described: dict[str, Any] = {
        field.name: getattr(members.family, field.name) for field in fields(ArimaShape)
    }
    described["gaps"] = series.gaps
    shape, steps, ones = ArimaShape(**described), len(series.values), np.ones(len(series))
    most, count = int(min(LARGEST_SHARE * steps / 2, MOST)), members.statistics.observations
    entry, critical = rule.thresholds(count, members.statistics.degrees)
    limit = np.minimum(np.floor(LARGEST_SHARE * count), most) * (count >= FEWEST_OBSERVATIONS)
    known = members.state.narrowed(ArimaCoefficients)
    options = np.isin(KINDS, rule.kinds)[:, None] & (ones > 0), rule.decay * ones, entry, limit
    kernel = Kernel(_select, (shape, most), True, steps * (shape.size + most + 12) + shape.size**2)
    found, psi = lanes.run(kernel, known, series.transformed().values, series.exog, series.length, options)
    kept, effect, statistic = _pruned(found, critical)
    time = np.arange(steps)[:, None] * ones
    responses = np.stack([time == 0, time >= 0, rule.decay**time, psi], 1)
    step, kind = np.divmod(found.choices, len(KINDS))
    return Outliers(np.where(kept, step, -1), kind, effect * known.scale[0], statistic, responses)


def _pruned(found: Selection, critical: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Drop each lane's weakest outlier until all pass in their joint fit (Chen and Liu 1993)."""
    kept, (effect, statistic) = np.asarray(found.choices >= 0), np.zeros((2, *found.choices.shape))
    while len(lane := np.flatnonzero(kept.any(0) & (kept & (abs(statistic) < critical)).any(0))):
        width = np.flatnonzero(kept[:, lane].any(1))[-1] + 1
        use = kept[:width, lane].T
        columns, y = (
            found.triangle[:width, :, lane].T * use[:, None],
            found.projections[:, lane].T[:, :, None],
        )
        inverse = np.linalg.inv(columns.mT @ columns + np.eye(width) * ~use[:, None])
        sizes = inverse @ columns.mT @ y
        degrees = found.degrees[lane] + (found.choices[:, lane] >= 0).sum(0) - use.sum(1)
        variance = (found.squares[lane] + ((y - columns @ sizes) ** 2).sum((1, 2))) / degrees
        t = sizes[:, :, 0] / np.sqrt(variance[:, None] * np.einsum("ljj->lj", inverse))
        strength = np.where(use, np.nan_to_num(abs(t)), np.inf)
        weak = strength.min(1) < critical[lane]
        effect[:width, lane], statistic[:width, lane] = sizes[:, :, 0].T, np.where(weak, 0, t.T)
        kept[strength.argmin(1)[weak], lane[weak]] = False
    return kept, effect * kept, statistic * kept


def _select(
    shape: ArimaShape,
    most: int,
    state: ArimaCoefficients,
    values: Array,
    exog: Array,
    length: Array,
    options: tuple,
) -> tuple[Selection, Array]:
    kinds, decay, entry, limit = options
    state, observed = state.replace(time=0 * state.d), ~jnp.isnan(values)
    known = recursions.known_part(shape, state, exog)
    noise = recursions.standardised_noise(state, values, known)
    ar, ma = recursions.polynomials(shape, state.arma)
    differences = polynomial(shape, state.d, state.D)
    operator, shocks = ar.times(resize(differences, shape.size)), ma.expanded(shape.size)
    gains, weights = _gains(shape, ar, ma, differences, state.d + shape.season * state.D, observed, length)
    whiten = outliers.Filter(
        operator, shocks, gains, weights, jnp.stack([0 * decay, 1 + 0 * decay, decay]), length.max()
    )
    regressors = jnp.where(observed[:, None] & (state.beta != 0), known.x, 0)
    allowed = observed[:, None] & kinds
    found = outliers.select(whiten, noise, regressors, allowed, entry, limit, most)
    return found, quotient(shocks[:, None], operator, len(values))[:, 0]


def _gains(
    shape: ArimaShape,
    ar: Factored,
    ma: Factored,
    differences: Array,
    degree: Array,
    observed: Array,
    length: Array,
) -> tuple[Array, Array]:
    """The filter's gains, and the weights that standardise its errors."""
    generator, time = (
        chandrasekhar.stationary_generator(ar, ma, shape.size),
        jnp.cumsum(jnp.ones_like(observed, int), 0),
    )

    def results(column: Array, scored: Array, absorbing: Array) -> tuple[Array, Array]:
        return jnp.where(scored, column / column[0], absorbing), jnp.where(scored, column[0] ** -0.5, 0)

    def without_gaps(now: chandrasekhar.Generator, scored: Array) -> tuple[Any, tuple[Array, Array]]:
        following = (jnp.where(scored, new, old) for new, old in zip(now.observed(), now, strict=True))
        return chandrasekhar.Generator(*following), results(now.column, scored, ar.expanded(shape.size))

    def with_gaps(excess: Array, now: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        column = excess[0] + ma_covariances(ma, shape.size)
        gain, weight = results(column, now[1], ar.times(resize(now[0], shape.size)))
        return kalman.next_excess(excess, column, gain), (gain, weight)

    if not shape.gaps:
        return scan(without_gaps, generator, observed & (time > degree), length.max())[1]
    unknowns = diffuse.starting_unknowns(differences, degree)
    plan = diffuse.schedule(differences, unknowns, observed, time <= length, length.max())[1]
    return scan(with_gaps, kalman.excess_of(generator), (plan.direction, plan.scored), length.max())[1]
