"""From a sample of a batch to the arrays that the network is trained on, and the stages of its training."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jarima.core import network, network_training
from jarima.core.lag_features import Cycle, NetworkShape
from jarima.core.network_training import LEADS, ORIGINS, TrainingStage
from jarima.data.panel import Panel, ranges
from jarima.engine import devices, lanes
from jarima.engine.programs import program
from jarima.families.drivers.calendar import YEAR, signs_of
from jarima.families.drivers.latest import latest_closures
from jarima.families.drivers.lent_effects import Lent
from jarima.families.drivers.state import ClosureRules
from jarima.families.global_model import inputs, lent_closures
from jarima.families.global_model.tuning import GLOBAL
from jarima.protocol.shared import Shared, named

OWNERS = 8192  # places among which the series are drawn
FEWEST_IN_GROUP = 8  # series with a static value, for it to get weights of its own
AT_ONCE = 2**18  # values whose closures are sought together


class Training:
    def __init__(
        self,
        sample: Panel,
        shape: NetworkShape,
        lent: dict[str, np.ndarray],
        like_level: np.ndarray,
        seed: int,
    ) -> None:
        """`lent` and `like_level` are as from `lent_effects.learnt`."""
        own = Lent(lent, None if sample.static is None else sample.static.T, len(sample), sample.kinds)
        counts = np.bincount(own.groups.ravel(), minlength=len(lent["groups"]))
        has_row = (counts >= FEWEST_IN_GROUP) & (np.arange(len(counts)) > 0)
        group_rows, scaling = np.cumsum(has_row) * has_row, inputs.scaling_of(sample)
        is_open, rules = _open_rows(sample)
        self.shape, self.seed = shape, seed
        self.arrays = named("lent", lent) | named(
            "closed", lent_closures.learnt(sample, rules, own.groups, len(counts))
        )
        self.arrays |= named("shape", _written(shape)) | {"scaling": scaling, "group_rows": group_rows}
        self.series = _series(sample, shape, scaling, is_open, own, like_level, group_rows[own.groups].T)
        year = inputs.steps_in_year(sample) or 8 * max([52, *(cycle.steps for cycle in shape.cycles)])
        self.age = GLOBAL.origin_years * max(year, 4 * shape.longest_lead)
        recent = np.minimum(sample.lengths, self.age).sum()
        self.steps = np.clip(
            GLOBAL.passes * recent / (ORIGINS * LEADS), GLOBAL.fewest_steps, GLOBAL.most_steps
        )
        with jax.enable_x64(False):
            rows = jax.eval_shape(
                lambda x: network_training.rows_at(shape, x, 0, 0, 0, jax.numpy.arange(1)), self.series
            )
        sizes = (
            rows.features.shape[-1],
            rows.forecasts.shape[-1],
            _rounded(group_rows.max() + 1, 16),
            GLOBAL.width,
        )
        self.weights = network.initial(np.random.default_rng(seed), *sizes)

    def run(self, lengths: np.ndarray, share: float, rate: float) -> None:
        """Go on for this share of the steps, with the first `lengths` steps of the series."""
        sizes = np.cumsum(np.minimum(lengths, 2 * self.age))
        owners = np.searchsorted(sizes, (np.arange(OWNERS) + 0.5) / OWNERS * sizes[-1])
        numbers = self.age, rate * GLOBAL.rate, GLOBAL.weight_decay, GLOBAL.dropout, GLOBAL.cut_share
        age, *settings = (np.array(number, np.float32) for number in numbers)
        steps, seed = np.array(share * self.steps, np.int32), np.array(self.seed, np.int32)
        plan: Any = (
            _padded(lengths, len(self.series.first)),
            owners.astype(np.int32),
            age,
            steps,
            *settings,
            seed,
        )
        arguments, self.seed = (self.weights, self.series, TrainingStage(*plan)), self.seed + 1
        with replace(devices.current(), precision="float32").active():
            self.weights = program(network_training.trained, (self.shape,), arguments, False)(*arguments)

    def shared(self, **others: Any) -> Shared:
        """With the weights as they are now."""
        return Shared(self.arrays | named("network", self.weights._asdict()) | others)


def shape_in(shared: Shared) -> NetworkShape:
    saved = shared.section("shape")
    lead, detailed, past = saved["sizes"].tolist()
    return NetworkShape(
        tuple(map(Cycle._make, saved["cycles"].tolist())),
        lead,
        tuple(saved["waves"].tolist()),
        detailed,
        past,
    )


def _written(shape: NetworkShape) -> dict[str, np.ndarray]:
    sizes = np.array([shape.longest_lead, shape.detailed, shape.past])
    return {
        "cycles": np.array(shape.cycles, int).reshape(-1, 3),
        "waves": np.array(shape.waves, float),
        "sizes": sizes,
    }


@np.errstate(all="ignore")
def _open_rows(sample: Panel) -> tuple[np.ndarray, ClosureRules]:
    """Which rows are observed and not closed, and the series' rules."""
    is_open, rules, order = np.zeros(len(sample.values), bool), [], np.argsort(sample.lengths, kind="stable")
    for block in np.split(order, np.flatnonzero(np.diff(np.cumsum(sample.lengths[order]) // AT_ONCE)) + 1):
        length = sample.lengths[block]
        _, own, steps = latest_closures(sample, block, length)
        is_open[ranges(sample.offsets[block], length)] = steps.T[
            np.arange(len(steps))[::-1] < length[:, None]
        ]
        rules.append(own)
    return is_open, lanes.take(lanes.concatenate(rules), np.argsort(order))


def _series(
    sample: Panel,
    shape: NetworkShape,
    scaling: np.ndarray,
    is_open: np.ndarray,
    lent: Lent,
    like_level: np.ndarray,
    groups: np.ndarray,
) -> network_training.TrainingSeries:
    """Each series is in units of its mean size, so that float32 can hold it."""
    owner, step = np.repeat(np.arange(len(sample)), sample.lengths), ranges(0, sample.lengths)

    def means(rows: np.ndarray) -> np.ndarray:
        return np.bincount(owner, np.where(is_open, rows, 0), len(sample)) / np.maximum(
            np.bincount(owner, is_open), 1
        )

    values = np.where(is_open, sample.values, np.nan)
    if len(signed := np.flatnonzero(signs_of(sample.kinds))):
        exog, effects = sample.exog[:, signed], lent.effects[signed] * (means(values < 0) == 0)
        usual = np.stack([means(column) for column in exog.T], 1)
        values /= inputs.signed_factor(exog, effects.T[owner], usual[owner], lent.is_relative[signed, 0])
    unit = np.where((unit := means(abs(values))) > 0, unit, like_level)
    known = inputs.standardised(scaling, inputs.chosen(sample.kinds, sample.exog))
    known[np.isnan(sample.values)] = np.nan
    day = np.zeros(len(step))
    if inputs.steps_in_year(sample):
        times = inputs.times_of(
            None if sample.first_week is None else sample.first_week.T, sample.first_month
        )
        day = inputs.days_at(times, YEAR if sample.first_week is None else 7, step, (owner,))
    front, count = max(shape.context, shape.input_context), _rounded(len(sample), 16)
    size = _rounded(front + len(step) + shape.longest_lead, 2**14)
    rows: Any = (_padded(each, size, front) for each in (values / unit[owner], known, day))
    like_level = np.clip(like_level / unit, 1e-6, 1e6)
    by_series: Any = (_padded(each, count) for each in (front + sample.offsets[:-1], like_level, groups))
    return network_training.TrainingSeries(*rows, *by_series)


def _rounded(count: int, least: int) -> int:
    """Few sizes, since each is compiled."""
    return max(1 << (int(count) - 1).bit_length(), least)


def _padded(array: np.ndarray, size: int, front: int = 0) -> np.ndarray:
    found = np.zeros((size, *array.shape[1:]), np.float32 if array.dtype.kind == "f" else np.int32)
    found[front : front + len(array)] = array
    return found
