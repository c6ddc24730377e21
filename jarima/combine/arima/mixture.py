"""The ARIMA members of `auto`, which differ in differencing, drift, season, scale and order."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jarima.combine.arima.candidate_list import candidate_list
from jarima.combine.arima.candidates import CandidateFitter, unseen_phases, without_own_drops
from jarima.combine.arima.options import ArimaSearch
from jarima.combine.arima.scoring import CandidateScorer, normalised
from jarima.combine.arima.tuning import MIXTURE
from jarima.distributions.transform import LEAST_HEADROOM
from jarima.engine import arrays, lanes, resident
from jarima.engine.arrays import namespace
from jarima.engine.minimise import Optimiser
from jarima.families.arima.model import LastResort
from jarima.protocol import status
from jarima.protocol.members import Members, Stretch, lowest_of_each
from jarima.protocol.series import Series
from jarima.protocol.status import Status

FEWEST_SPIKE_SEASONS, MOST_SPIKE_SEASONS = 3, 6  # that are searched for a spike


class Traits(NamedTuple):
    """What all the members of a series take from it. Each array is (series,)."""

    stretch: Stretch
    status: np.ndarray
    floor: np.ndarray
    ceiling: np.ndarray


class Scales(NamedTuple):
    """The series, and then the logarithms of some."""

    series: Series
    owner: np.ndarray  # whose each lane is
    observed: np.ndarray  # how many observations each lane has


@dataclass(frozen=True, kw_only=True)
class ArimaMixture(ArimaSearch):
    """Its options are those of `auto`."""

    negative: bool = False
    pool: bool = False

    def spec(self) -> str:
        return self._written("auto")

    @property
    def lanes_each(self) -> int:
        return 16

    @property
    def pools(self) -> bool:
        return self.pool

    @property
    def stays_on_device(self) -> bool:
        return True

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        stays, static = resident.is_here(series.values), (self.arima_season(series.season), self.negative)
        series, traits, logged, observed = lanes.computed(_surveyed, static, series, keep=True)
        owner = np.concatenate([np.arange(len(series)), np.flatnonzero(logged)])
        observed, is_log = np.asarray(observed)[owner], np.arange(len(owner)) >= len(series)
        both = lanes.computed(_with_logs, (), lanes.take(series, owner), is_log, keep=True)
        groups = [self._mixed(Scales(both, owner, observed), optimiser)]
        if len(rest := np.flatnonzero(np.bincount(groups[0].series, minlength=len(series)) == 0)):
            (walk,) = LastResort(1).fit(lanes.take(series, rest), optimiser)
            groups.append(walk.replace(series=rest, status=walk.status | Status.TOO_SHORT))
        groups = [g.changed(_with_traits, (), lanes.take(traits, g.series)) for g in groups if len(g)]
        return groups if stays else resident.fetched(groups)

    def fitter(self, series: Series, optimiser: Optimiser, waves: bool = True) -> CandidateFitter:
        # The user knows that an intervention happened, and wants its effect as it is.
        kinds = series.exog_kinds or ("number",) * series.exog.shape[1]
        shrunk = tuple(kind != "intervention" for kind in kinds)
        damping = MIXTURE.drift_damping / series.season**0.5
        return CandidateFitter.of(
            self, series, optimiser, waves, uncertain=True, exclusive=True, damping=damping, shrunk=shrunk
        )

    def _mixed(self, scales: Scales, optimiser: Optimiser) -> Members:
        """One order for every structure, more for likely ones, and large ones where residuals ask."""
        (series, owner, observed), fitter = scales, self.fitter(scales.series, optimiser)
        listed = candidate_list(fitter.family.season, fitter.family.slots, self.d, self.D)
        is_tried = listed.first(observed, is_log=owner != np.arange(len(owner)))
        lane, which = np.nonzero(is_tried)
        first = fitter.fit_listed(lane, listed.settings, which)
        scorer = CandidateScorer(series, owner, first, listed.most_first, self.criterion)
        fits, scores = [first.members], scorer(first)
        for others in (listed.small, listed.large):
            if others is listed.small:
                weight = normalised(owner[lane], scores.log_odds)
                parents = np.flatnonzero(weight > MIXTURE.least_refined_weight)
            else:
                leaders = lowest_of_each(owner[lane], -scores.log_odds)
                parents = leaders[scores.correlated[leaders]]
            parents, was_tried = parents[scores.has_room[parents]], is_tried.copy()
            is_tried[lane[parents], others[:, which[parents]]] = True
            new = np.divmod(np.flatnonzero(is_tried & ~was_tried), is_tried.shape[1])
            if len(new[0]):
                more = fitter.fit_listed(new[0], listed.settings, new[1])
                lane, which, scores = lanes.concatenate([(lane, which, scores), (*new, scorer(more))])
                fits.append(more.members)
        return weighted(lanes.concatenate(fits), owner, scores.log_odds, MIXTURE.least_weight)


def weighted(candidates: Members, owner: np.ndarray, log_odds: np.ndarray, smallest: float) -> Members:
    """The candidates with at least the `smallest` weight, as members of their owners, and in their order."""
    series = owner[candidates.series]
    weight = normalised(series, log_odds)
    heavy = np.flatnonzero(weight >= smallest)
    heavy = heavy[np.argsort(series[heavy], kind="stable")]
    series, weight = series[heavy], weight[heavy]
    return candidates.take(heavy).replace(series=series, weight=weight / np.bincount(series, weight)[series])


def _surveyed(season: int, negative: bool, series: Series) -> tuple[Series, Traits, Any, Any]:
    """The series without their spikes, their traits, which are worth logging, and their observations."""
    xp, odd = namespace(series.values), _without_spike(series, season)
    series = replace(series, values=odd.applied(series.values))
    lowest, highest = arrays.lowest(series.values), arrays.highest(series.values)
    flags = unseen_phases(series) | status.where(odd.spike >= 0, Status.ODD_VALUE)
    traits = Traits(
        odd, flags, xp.where((lowest >= 0) & (not negative), 0.0, -np.inf), LEAST_HEADROOM * highest
    )
    logged = (lowest > 0) & (highest > MIXTURE.least_logged_range * lowest) & xp.isnan(series.power)
    return series, traits, logged, series.observed.sum(0, np.int32)


def _with_logs(series: Series, is_log: np.ndarray) -> Series:
    return replace(series, power=namespace(is_log).where(is_log, 0, series.power))


def _with_traits(members: Members, traits: Traits) -> Members:
    members = without_own_drops(members)
    return members.replace(
        stretch=traits.stretch,
        status=members.status | traits.status,
        spread=members.spread._replace(floor=traits.floor, student_t=members.spread.student_t | True),
        transform=members.transform._replace(ceiling=traits.ceiling),
    )


def _without_spike(series: Series, season: int) -> Stretch:
    """Replace one odd value in the last season, which a seasonal ARIMA would repeat in every later season.

    Earlier ones are contradicted by the seasons after them. The rule is strict, since it discards recent
    data. A surprise is a change over one season, less the usual change.
    """
    xp, lane = namespace(series.values), np.arange(len(series))
    stretch = Stretch.whole(len(series), xp)
    if season < 4:
        return stretch
    rows = series.length - 1 - np.arange(MOST_SPIKE_SEASONS * season)[:, None]
    recent = xp.where(rows >= 0, series.values[xp.maximum(rows, 0), lane], np.nan)
    changes = recent[:-season] - recent[season:]
    count = (~xp.isnan(changes)).sum(0)
    usual = xp.sort(changes, 0)[count // 2, lane]
    surprises = xp.nan_to_num(abs(changes - usual))
    age, largest = surprises.argmax(0), surprises.max(0)
    second = xp.where(np.arange(len(changes))[:, None] == age, 0, surprises).max(0)
    is_odd = (age < season) & (largest > MIXTURE.spike_factor * second) & (second > 0)
    is_odd &= count >= max((FEWEST_SPIKE_SEASONS - 1) * season, 16)
    replacement = xp.maximum(recent[age + season, lane] + usual, arrays.lowest(series.values))
    spike = xp.where(is_odd, rows[age, lane], -1).astype(np.int32)
    return stretch._replace(spike=spike, replacement=xp.where(is_odd, replacement, 0))
