"""Some series of similar length, as every analysis sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jarima.families.arima.correlations import lagged_products

ROUNDING = 1e-14  # A series that varies by less than this share of its largest value is constant.


@dataclass(frozen=True, eq=False)
class Block:
    values: np.ndarray  # (time, lanes) from each series' first observation; NaN in gaps and after the end
    length: np.ndarray  # (lanes,) steps up to the last observation
    series: np.ndarray  # (lanes,) positions in the batch

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @cached_property
    def _lowest(self) -> np.ndarray:
        """Each lane's minimum. It is NaN in a lane that has one, which saves a pass to look for them."""
        return self.values.min(0)

    @cached_property
    def is_complete(self) -> bool:
        return not np.isnan(self._lowest).any()

    @cached_property
    def count(self) -> np.ndarray:
        return self.length if self.is_complete else self.seen.sum(0)

    @cached_property
    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        if self.is_complete:
            return self._lowest, self.values.max(0)
        return np.fmin.reduce(self.values), np.fmax.reduce(self.values)

    @cached_property
    def unit(self) -> np.ndarray:
        """The largest magnitude. Dividing by it keeps squares in range, whatever the data's units."""
        largest = np.maximum(-self.extremes[0], self.extremes[1])
        return np.where(largest > 0, largest, 1)

    @property
    def constant(self) -> np.ndarray:
        return self.extremes[1] - self.extremes[0] <= ROUNDING * self.unit

    @cached_property
    def deviations(self) -> np.ndarray:
        """The deviations from the mean, in `unit`s, with zero where nothing is observed."""
        scaled = self.values * (1 / self.unit)
        if not self.is_complete:
            np.copyto(scaled, 0, where=~self.seen)
        scaled -= scaled.sum(0) / self.count
        return scaled if self.is_complete else scaled * self.seen

    @property
    def centred(self) -> np.ndarray:
        """The `deviations`, with NaN where nothing is observed."""
        return self.deviations if self.is_complete else np.where(self.seen, self.deviations, np.nan)

    def pairs(self, lags: int) -> np.ndarray:
        """How many observations lie each lag apart, as (lags + 1, lanes), with NaN for none."""
        if (self.count == self.length).all():
            pairs = self.length - np.arange(lags + 1.0)[:, None]
        else:
            pairs = lagged_products(1.0 * self.seen, lags)
        return np.where(pairs > 0, pairs, np.nan)

    def autocovariances(self, lags: int) -> np.ndarray:
        """The autocovariances in squared `unit`s.

        The divisor is the number of pairs plus the lag, which without gaps is n.
        """
        return lagged_products(self.deviations, lags) / (self.pairs(lags) + np.arange(lags + 1)[:, None])

    def autocorrelations(self, lags: int) -> np.ndarray:
        covariances = self.autocovariances(lags)
        return np.clip(covariances / covariances[0], -1, 1)

    def with_values(self, values: np.ndarray) -> "Block":
        return Block(values, self.length, self.series)

    def without_gaps(self) -> "Block":
        """The observations in their order, without the gaps between them."""
        if (self.count == self.length).all():
            return self
        order = np.argsort(~self.seen, 0, kind="stable")
        return Block(np.take_along_axis(self.values, order, 0), self.count, self.series)
