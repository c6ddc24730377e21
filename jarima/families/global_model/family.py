"""The global model behind the model protocol. A member's state is the last steps of its series."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core import lag_features, network, root_scale
from jarima.core.lag_features import NetworkShape, Targets, Window
from jarima.core.network import Weights
from jarima.distributions.base import Distribution
from jarima.distributions.student_t import TwoPieceT
from jarima.distributions.transformed import FromRoots, Rounded
from jarima.engine.arrays import namespace
from jarima.families.drivers import closures, lead_times
from jarima.families.drivers.calendar import YEAR, DriverCalendar, signs_of
from jarima.families.drivers.sample import DriverLane, at_end
from jarima.families.drivers.state import CalendarState
from jarima.families.global_model import inputs
from jarima.protocol.capabilities import Capability
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.shared import Shared
from jarima.protocol.state import StateRecord

STEPS_AT_ONCE = 32  # that are predicted side by side, each from a window of its own
NEW_LEVEL_SHARE = 0.7  # of the variance of a series without history, which is that of its unknown level


class SkewedSteps(NamedTuple):
    """In the data's units."""

    mean: Array  # the median
    sd: Array  # the distance from there to one scale above
    below: Array  # and to one scale below


class Learnt(NamedTuple):
    """The arrays that all lanes share."""

    weights: Weights
    scaling: Array  # as from `inputs.scaling_of`
    width: Array  # (1,) a factor on the scales
    correlations: Array  # (2,) of the errors: the part that all leads share, and neighbours' in the rest


class Borrowed(NamedTuple):
    """What a series takes from those like it. A member holds these end to end, as its `known`."""

    level: Any  # (1,)
    groups: Any  # (static columns,) as in `network.predicted`
    effects: Any  # (regressors,) as in `lent_effects`
    usual: Any
    is_relative: Any
    closed_switch: Any  # as in `closures`
    closing_value: Any
    closed_phase: Any  # (steps in the longest cycle,)


class SignedEffects(StateRecord):
    """As `inputs.signed_factor` takes them. Each array is (regressors whose sign is given,)."""

    effects: Array
    usual: Array
    is_relative: Array


class GlobalState(CalendarState):
    like_level: Array  # () that of the series like it
    groups: Array  # (static columns,)
    signed: SignedEffects
    times: Array  # as from `inputs.times_of`
    values: Array  # (context,) the last ones, less the signed effects; zero where they are not `seen`
    seen: Array  # (context,)
    inputs: Array  # (input context, detailed and past regressors)
    has_inputs: Array  # (input context,)
    unit: Array  # () of the scale of roots, as from `lag_features.scale_of`
    bend: Array  # ()
    loglik: Array  # () always zero


@dataclass(frozen=True)
class GlobalFamily(Family):
    calendar: DriverCalendar
    shape: NetworkShape
    static: int = 0  # columns
    is_monthly: bool = False
    is_whole: bool = False  # whether its forecasts are whole numbers
    replays: bool = False
    shared: Any = None  # a `Shared`; inside a program, the `Learnt` arrays

    state_type: ClassVar = GlobalState
    loops_over_time: ClassVar[bool] = False
    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.MARGINALS, Capability.SKEW})

    def spec(self) -> str:
        return "global"

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return ["level", *exog_names]

    @property
    def shared_arrays(self) -> Learnt | None:
        if not isinstance(self.shared, Shared):
            return None
        weights = Weights(**self.shared.section("network"))  # type: ignore[arg-type]
        return Learnt(weights, *(self.shared[name] for name in ("scaling", "width", "correlations")))  # type: ignore[arg-type]

    def with_shared_arrays(self, arrays: Any) -> Self:
        return replace(self, shared=arrays)

    def as_traced(self) -> Self:
        return replace(self, shared=None, is_whole=False)

    def replaying(self) -> Self:
        return replace(self, replays=True)

    def scratch(self, steps: int) -> int:
        windows = min(steps, STEPS_AT_ONCE) if self.replays else 1
        return 8 * windows * self.shape.context + 256 * min(steps, 64)

    @property
    def prepares_in_jax(self) -> bool:
        return True

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        rows = DriverLane.of(series)
        return Prepared(
            (rows, series.first_month),
            0 * series.length,
            np.ones(len(series)),
            status=np.zeros(len(series), int),
        )

    def starts(self, prepared: Prepared) -> np.ndarray:
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free: Array, data: Any) -> Array:
        return -self.filter(free, data).loglik

    def filter(self, free: Array, data: Any) -> Filtered:
        """The weights have no likelihood, so the log-likelihood is zero, of no observations."""
        (rows, month), calendar, shape = data, self.calendar, self.shape
        values, exog, week = at_end(calendar, rows)
        lent, steps = self._borrowed(rows.prior), len(values)
        rules, is_open = closures.detect(jnp, calendar, values, exog, week)
        start = CalendarState(time=np.float64(-steps), week=week, rules=rules)
        theirs = rules.replace(
            closed_switch=(lent.closed_switch > 0).astype(jnp.int8),
            closing_value=lent.closing_value,
            closed_phase=(lent.closed_phase > 0).astype(jnp.int8),
        )
        start = start.replace(rules=closures.with_lent(calendar, start, theirs, exog, abs(values) > 0))
        is_closed = closures.was_closed(calendar, start, exog)
        is_open &= ~is_closed
        count, signed = is_open.sum(), np.flatnonzero(signs_of(calendar.kinds))
        usual = jnp.where(is_open, exog[signed], 0).sum(1) / jnp.maximum(count, 1)
        times = jnp.zeros(1)
        if calendar.week or self.is_monthly:
            times = (
                inputs.times_of(week, None) if calendar.week else inputs.times_of(None, month + rows.length)
            )
        state = GlobalState(
            **vars(start),
            like_level=lent.level[0],
            groups=lent.groups,
            signed=SignedEffects(
                effects=lent.effects[signed] * ~(values < 0).any(),
                usual=jnp.where(count > 0, usual, lent.usual[signed]),
                is_relative=lent.is_relative[signed] > 0,
            ),
            times=times,
            values=jnp.zeros(shape.context),
            seen=jnp.zeros(shape.context, bool),
            inputs=jnp.zeros((shape.input_context, shape.detailed + shape.past)),
            has_inputs=jnp.zeros(shape.input_context, bool),
            unit=jnp.ones(()),
            bend=jnp.zeros(()),
            loglik=jnp.zeros(()),
        )
        state, predictions = self._through(state, values, exog.T, is_open, is_closed, steps, self.replays)
        predictions = Steps._make(
            lead_times.window(jnp.pad(x, (0, steps), constant_values=np.nan), steps - rows.length, steps)
            for x in predictions
        )
        level, per_unit = state.unit, jnp.where(state.signed.is_relative, 1 / state.signed.usual, 1)
        effects = jnp.full(len(exog), np.nan).at[signed].set(state.signed.effects * per_unit * level)
        changes = jnp.diff(jnp.where(state.seen, state.values, np.nan))
        estimates, sigma2 = jnp.append(level, effects), jnp.nan_to_num(jnp.nanmean(changes**2))
        return Filtered(state, predictions, state.loglik, sigma2, estimates, jnp.zeros(len(estimates)))

    def extend(
        self, state: GlobalState, values: Array, exog: Array, length: Array
    ) -> tuple[GlobalState, Steps]:
        (rules, is_open), is_closed = closures.through(self.calendar, state, values, exog.T, length)
        state, predictions = self._through(state, values, exog, is_open, is_closed, length, True)
        return state.replace(rules=rules), predictions

    def forecast(self, state: GlobalState, future: Array) -> Any:
        lead = jnp.arange(len(future))
        window = self._window(state, *_recent(state))
        is_closed = closures.is_closed(self.calendar, state, future.T)
        found = self._predicted(state, window, future, lead, lead)
        return SkewedSteps._make(jnp.where(is_closed, 0, part) for part in found)

    def simulate(self, state: GlobalState, future: Array, normals: Array) -> Array:
        """Normal scores that are the sum of a part for the whole path and an AR(1) process."""
        (common, neighbours), count = self.shared.correlations, len(future)
        common += (1 - common) * NEW_LEVEL_SHARE * 2 / (2 + state.seen.sum())
        shocks = normals[:count] * jnp.where(np.arange(count) > 0, jnp.sqrt(1 - neighbours**2), 1)
        own = lax.scan(lambda last, new: (neighbours * last + new,) * 2, jnp.zeros(()), shocks)[1]
        return jnp.sqrt(common) * normals[-1] + jnp.sqrt(1 - common) * own

    @property
    def marginals_in_jax(self) -> bool:
        return not self.is_whole

    def marginals(self, state: GlobalState, steps: Any) -> Distribution:
        xp = namespace(steps.mean)
        bend = (xp.asarray(state.bend) / xp.asarray(state.unit))[:, None]
        low, centre, high = (
            root_scale.forward(xp, steps.mean + part, bend) for part in (-steps.below, 0, steps.sd)
        )
        above, degrees = xp.maximum(high - centre, 0), xp.full_like(bend, network.T_DEGREES)
        lower = xp.maximum(centre - low, 1e-6 * above) / xp.where(above > 0, above, 1)
        found = FromRoots(TwoPieceT(centre, above, degrees, lower), bend)
        return Rounded(found) if self.is_whole else found

    def _borrowed(self, known: Array) -> Borrowed:
        sizes = [1, self.static, *[len(self.calendar.kinds)] * 5]
        return Borrowed(*jnp.split(known, np.cumsum(sizes)))

    def _factor(self, state: GlobalState, exog: Array) -> Array:
        given = state.signed.effects, state.signed.usual, state.signed.is_relative
        return inputs.signed_factor(exog[:, np.flatnonzero(signs_of(self.calendar.kinds))], *given)

    def _window(self, state: GlobalState, values: Array, raw_inputs: Array) -> Window:
        return Window(values, inputs.standardised(self.shared.scaling, raw_inputs), state.like_level)

    def _predicted(
        self, state: GlobalState, window: Window, exog: Array, step: Array, lead: Array
    ) -> SkewedSteps:
        """For steps, counted from the state's time, that lie at these leads from the window's end."""
        now = inputs.standardised(self.shared.scaling, inputs.chosen(self.calendar.kinds, exog))
        period = 7 if self.calendar.week else YEAR
        day = inputs.days_at(state.times, period, state.time.astype(int) + step)
        targets = Targets(lead, now, jnp.roll(now[:, : self.shape.detailed], 1, 0), day)
        rows = lag_features.rows(self.shape, window, targets)
        found = network.predicted(self.shared.weights, rows, state.groups.astype(int))
        # Beyond the leads that were trained, errors grow as far as they persist.
        beyond = jnp.maximum((lead + 1) / self.shape.longest_lead, 1) ** jnp.clip(
            self.shared.correlations[0], 0.1, 0.5
        )
        median, width = rows.baseline + rows.error * found.median, rows.error * self.shared.width * beyond
        low, middle, high = (
            rows.scale.backward(median + width * part) * self._factor(state, exog)
            for part in (-found.below, 0, found.above)
        )
        return SkewedSteps(middle, high - middle, middle - low)

    def _through(
        self,
        state: GlobalState,
        values: Array,
        exog: Array,
        is_open: Array,
        is_closed: Array,
        length: Any,
        predicts: bool,
    ) -> tuple[GlobalState, Steps]:
        """The state after `length` of these steps, and the predictions of all of them or of none."""
        shape, (old_values, old_inputs) = self.shape, _recent(state)
        raw = inputs.chosen(self.calendar.kinds, exog)[:, : shape.detailed + shape.past]
        all_values = jnp.concatenate(
            [old_values, jnp.where(is_open, values / self._factor(state, exog), np.nan)]
        )
        all_inputs = jnp.concatenate([old_inputs, jnp.where(jnp.isnan(values)[:, None], np.nan, raw)])

        def before(step: Any) -> tuple[Array, Array]:
            return (
                lax.dynamic_slice_in_dim(all_values, step, shape.context),
                lax.dynamic_slice_in_dim(all_inputs, step, shape.input_context),
            )

        def one_step(step: Array) -> Steps:
            window = self._window(state, *before(step))
            found = self._predicted(state, window, exog[step][None], step[None], jnp.zeros(1, int))
            return Steps(
                jnp.maximum(found.mean[0], jnp.where((window.values < 0).any(), -np.inf, 0)), found.sd[0]
            )

        predictions = Steps._make([jnp.full(len(values), np.nan)] * 2)
        if predicts:
            found = lax.map(one_step, jnp.arange(len(values)), batch_size=min(STEPS_AT_ONCE, len(values)))
            predictions = Steps._make(jnp.where(is_closed, 0, part) for part in found)
        last_values, last_inputs = before(length)
        unit, bend = lag_features.scale_of(Window(last_values, last_inputs, state.like_level))
        return state.replace(
            values=jnp.nan_to_num(last_values),
            seen=~jnp.isnan(last_values),
            inputs=jnp.nan_to_num(last_inputs),
            has_inputs=~jnp.isnan(last_inputs).any(1),
            unit=unit,
            bend=bend,
            time=state.time + length,
        ), predictions


def _recent(state: GlobalState) -> tuple[Array, Array]:
    """The values and the raw inputs, with NaN where they are not known."""
    return jnp.where(state.seen, state.values, np.nan), jnp.where(
        state.has_inputs[:, None], state.inputs, np.nan
    )
