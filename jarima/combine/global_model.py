"""The model `global`, and its place beside the other members of `auto`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jarima.combine.held_out import HeldOut
from jarima.combine.routing import small_counts
from jarima.combine.tuning import AUTO
from jarima.data.panel import Panel
from jarima.engine import lanes, resident
from jarima.engine.arrays import namespace
from jarima.engine.minimise import Optimiser
from jarima.families.counts.model import are_counts
from jarima.families.drivers import calendar, hidden_cycles, lent_effects
from jarima.families.drivers.calendar import SIGNS, DriverCalendar, signs_of
from jarima.families.drivers.dates import week_after
from jarima.families.drivers.lent_effects import Lent
from jarima.families.global_model import inputs, lent_closures
from jarima.families.global_model.family import Borrowed, GlobalFamily
from jarima.families.global_model.training import Training, shape_in
from jarima.families.global_model.tuning import GLOBAL
from jarima.families.grammar import options_of, written_call
from jarima.families.plain.family import Plain
from jarima.protocol import status
from jarima.protocol.estimation import estimate
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.model import Model, PanelFitter
from jarima.protocol.series import Series
from jarima.protocol.shared import Shared
from jarima.protocol.status import Status
from jarima.validation.checks import switch, whole_number

LEAST_WEIGHT = 0.1  # of either side


@dataclass(frozen=True, kw_only=True)
class Global(Model):
    """A small quantile autoregression whose weights all series share, trained on the batch's own past.

    Parameters
    ----------
    seed
        The same seed and batch give the same weights.
    negative
        Whether a series that has never been negative may get a negative forecast.
    shared
        What was learnt from a batch. A fit sets it, so leave it out.

    Examples
    --------
    >>> from jarima import models
    >>> models.Global(seed=3).spec()
    'global(seed=3)'
    """

    seed: int = 0
    negative: bool = False
    shared: Shared | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number("The seed", self.seed, 0, 2**30))
        switch("negative", self.negative)

    def spec(self) -> str:
        return written_call("global", self, (), options_of(self))

    @property
    def pools(self) -> bool:
        return True

    @property
    def trains(self) -> bool:
        return True

    @property
    def keeps_structure(self) -> bool:
        return False

    @property
    def fits_constants(self) -> bool:
        return self.shared is not None

    def fallbacks(self) -> tuple[Model, ...]:
        return (Plain(),)

    @property
    def stays_on_device(self) -> bool:
        return True

    @property
    def regressor_kinds(self) -> frozenset[str]:
        return frozenset({"past", *SIGNS})

    @property
    def for_new_series(self) -> Model | None:
        return self if self.shared is not None and self.shared["young_steps"] > 0 else None

    def history(self, panel: Panel) -> int | None:
        context = shape_in(self.shared).context if self.shared else 0
        return max(calendar.history(panel.season, panel.longer_seasons), context)

    def untrained(self) -> "Global":
        return replace(self, shared=None)

    def trained(self, sample: Panel, fit: PanelFitter, rival: Model | None = None) -> "Global":
        """The last steps are held out at first, to calibrate it and to weigh it against any `rival`."""
        if np.isfinite(sample.values).sum() < GLOBAL.fewest_values:
            return self.untrained()
        shape = inputs.shape_of(sample, hidden_cycles.common(sample))
        training = Training(sample, shape, *lent_effects.learnt(sample), self.seed)
        held_out = HeldOut(sample, shape.longest_lead)
        # A batch can only teach what follows a short history if its other series have longer ones.
        young = min(GLOBAL.young_steps, np.median(sample.lengths) / 4) * (len(sample) > 1)
        found: dict[str, Any] = {"young_steps": young, "has_counts": small_counts(sample).mean() > 0.5}
        training.run(held_out.lengths, GLOBAL.first_stage_share, 1.0)
        early = replace(self, shared=training.shared(width=1.0, correlations=np.zeros(2), **found))
        found |= held_out.calibration(own := held_out.quantiles(early, fit))
        if rival is not None:
            found["weight"] = held_out.weight(own, held_out.quantiles(rival, fit))
        training.run(sample.lengths, 1 - GLOBAL.first_stage_share, GLOBAL.second_stage_rate)
        return replace(self, shared=training.shared(**found))

    def weights_beside(self, others: Fitted) -> np.ndarray:
        """(series,) its own, in a mixture with the members of this fit. It grows as a history shortens."""
        assert self.shared is not None
        weight, young = self.shared["weight"], self.shared["young_steps"]
        odds = weight / (1 - weight) * (1 + (young / np.maximum(others.observed, 1)) ** 2)
        found, is_young = odds / (1 + odds), others.observed < young
        found = np.where(found < LEAST_WEIGHT, 0, np.where(found > 1 - LEAST_WEIGHT, 1, found))
        # A constant series stays constant, and a model that only stands in for want of data gives way.
        is_certain = others.status & (Status.CONSTANT | Status.EXACT) > 0
        return np.where(is_young & others.provisional, 1, found * ~is_certain) * (others.observed > 0)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        if self.shared is None:
            return []
        count, lowest, is_small = resident.fetched(lanes.computed_in_place(_traits, series.values))
        own, known = DriverCalendar.of(series), self._borrowed(series, count == 0)
        family = GlobalFamily(own, shape_in(self.shared), len(known.groups), series.first_month is not None)
        series = replace(series, known=np.concatenate(known, dtype=float), static=None)
        members = estimate(family, series, np.arange(len(series)), np.zeros(0, np.int16), optimiser).members
        is_young, is_unknown = (
            count < self.shared["young_steps"],
            (signs_of(own.kinds) != 0)[:, None] & (known.effects == 0),
        )
        is_constant = _never_varied(own.kinds, self.shared["scaling"])[:, None] & (count >= 0)
        flags = status.where(is_young, Status.NEW) | status.where(is_unknown.any(0), Status.UNKNOWN_EFFECT)
        members = members.replace(
            family=replace(family, shared=self.shared),
            status=flags | status.where(is_constant.any(0), Status.DROPPED),
            spread=members.spread._replace(floor=np.where((lowest < 0) | self.negative, -np.inf, 0.0)),
            terms=members.terms._replace(dropped=np.pad(is_unknown | is_constant, ((1, 0), (0, 0)))),
            transform=members.transform._replace(ceiling=np.full(len(series), np.inf))
            if not count.all()
            else members.transform,
        )
        is_whole = is_small & (~is_young | self.shared["has_counts"]) & np.isnan(series.power)
        if not is_whole.any():
            return [members]
        whole = members.take(is_whole).replace(family=replace(family, shared=self.shared, is_whole=True))
        return [members.take(~is_whole), whole]

    def _borrowed(self, series: Series, is_empty: np.ndarray) -> Borrowed:
        assert self.shared is not None
        own, week = DriverCalendar.of(series), week_after(series.first_week, series.length)
        lent = Lent(self.shared.section("lent"), series.static, len(series), own.kinds)
        is_relative = np.broadcast_to(lent.is_relative, lent.effects.shape)
        closed = lent_closures.lent(self.shared.section("closed"), own, lent.groups, week)
        rows = self.shared["group_rows"][lent.groups]
        effects = lent.effects * np.where(is_empty, lent.change_shares, 1)
        return Borrowed(lent.level[None], rows, effects, lent.usual, is_relative, *closed)


def _traits(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The observations of each lane, its lowest value or zero, and whether it has only small counts."""
    xp = namespace(values)
    filled = xp.nan_to_num(values)
    is_small = are_counts(values) & (filled.sum(0) <= AUTO.small_count * (filled > 0).sum(0))
    return (~xp.isnan(values)).sum(0), filled.min(0), is_small


def _never_varied(kinds: tuple[str, ...], scaling: np.ndarray) -> np.ndarray:
    """(regressors,) the numbers that were the same in all of the sample."""
    found = np.zeros(len(kinds) + 1, bool)
    found[np.concatenate(inputs.RegressorPositions.of(kinds))] = scaling[2] == 0
    return found[:-1] & np.array([kind == "number" for kind in kinds], bool)
