"""The seasons and kinds of regressors of a batch, which fix the shape of its compiled programs."""

from dataclasses import dataclass

import numpy as np

from jarima.data.panel import Panel
from jarima.protocol.series import Series

YEAR = 365.25
MONTHLY_OR_SLOWER = (1, 2, 3, 4, 6, 12)
WEEKLY_SEASONS, YEARLY_SEASONS = (52, 53), (260, 261, 312, 313, 365, 366)
LONGEST_CYCLE = 2016  # a week of five-minute steps
FEWEST_CYCLES = 1.9  # with fewer, a random walk usually passes for a season
SIGNS = {"rising": 1.0, "falling": -1.0}  # the kinds of regressors whose effects have a given direction


@dataclass(frozen=True)
class DriverCalendar:
    season: int = 1
    longer_seasons: tuple[float, ...] = ()
    week: int = 0  # steps in seven days; zero without dates
    kinds: tuple[str, ...] = ()  # of the regressors, as in `Panel`
    finds_cycle: bool = False  # whether each lane has a further cycle, whose period is one of its settings
    # In a pool, whose priors are shares of the level: whether each regressor counts by its relative change.
    relative: tuple[bool, ...] | None = None

    @classmethod
    def of(cls, series: Series) -> "DriverCalendar":
        week = 0 if series.first_week is None else len(series.first_week)
        kinds = series.exog_kinds or ("number",) * series.exog.shape[1]
        return cls(series.season, series.longer_seasons, week, kinds)

    @classmethod
    def of_panel(cls, panel: Panel) -> "DriverCalendar":
        """Without its regressors."""
        return cls(
            panel.season, panel.longer_seasons, 0 if panel.first_week is None else panel.first_week.shape[1]
        )

    @property
    def is_fine(self) -> bool:
        """Whether the steps are weeks or shorter, as far as dates and seasons tell."""
        return bool(self.week or self.longer_seasons) or self.season not in MONTHLY_OR_SLOWER

    @property
    def cycles(self) -> tuple[int, ...]:
        """The seasons of a whole number of steps that come round often enough for a mean of each phase."""
        return cycles_of(self.season, self.longer_seasons)

    @property
    def cycle(self) -> int:
        """The time scale of the running means: the longest cycle, a quarter of weekly data, or 7 steps."""
        return 13 if self.season in WEEKLY_SEASONS else max((7, *self.cycles))

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasons that get waves. A year is not a whole number of weeks."""
        first = YEAR / 7 if self.week == 1 and self.season in WEEKLY_SEASONS else float(self.season)
        longest = history(self.season, self.longer_seasons) / FEWEST_CYCLES
        return tuple(period for period in (first, *self.longer_seasons) if 2 <= period <= longest)

    @property
    def has_dates(self) -> bool:
        """Whether a step is a day or a week, so that its place in the month may matter."""
        return 1 <= self.week <= 7

    @property
    def has_days(self) -> bool:
        return 2 <= self.week <= 7


def signs_of(kinds: tuple[str, ...]) -> np.ndarray:
    """Zero for a regressor whose effect may have either."""
    return np.array([SIGNS.get(kind, 0.0) for kind in kinds])


def cycles_of(season: int, longer_seasons: tuple[float, ...]) -> tuple[int, ...]:
    whole = [int(period) for period in (season, *longer_seasons) if period == int(period)]
    return tuple(period for period in whole if 1 < period <= LONGEST_CYCLE and period not in YEARLY_SEASONS)[
        :2
    ]


def history(season: int, longer_seasons: tuple[float, ...]) -> int:
    """The most recent steps that are fitted: a dozen weeks of hours, five years of days, ten of weeks."""
    if season in WEEKLY_SEASONS:
        return 512
    wanted = 12 * max(cycles_of(season, longer_seasons), default=1)
    return 2048 if wanted <= 2048 else 4096 if wanted <= 4096 else 8192


Calendar = DriverCalendar  # Earlier versions pickled it by this name.
