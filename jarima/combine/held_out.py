"""What origins that a global model was not trained on say of its spread, its paths and its weight."""

from functools import partial

import numpy as np

from jarima.core.origins import PROBABILITIES, pinball
from jarima.data.panel import Panel
from jarima.families.global_model.tuning import GLOBAL
from jarima.fitting.rolling import Rolling
from jarima.protocol.model import Model, PanelFitter

MOST_SERIES, WINDOWS, MOST_ORIGINS = 96, 192, 16
UPPER_DECILE = 1.2816  # of a standard normal
WEIGHTS = np.linspace(0, 1, 21)


class HeldOut:
    """The last steps of a sample, with a few origins in each of its first series."""

    def __init__(self, sample: Panel, horizon: int) -> None:
        series = np.arange(min(len(sample), MOST_SERIES))
        count = min(WINDOWS // len(series), MOST_ORIGINS)
        held = np.minimum(count * horizon // 2, sample.lengths // 4)
        self.lengths = sample.lengths - held  # of all the series, which training may see
        self.panel, self.horizon = sample.take(series), horizon
        self.stops = self.panel.lengths[:, None] - -(-held[series, None] * np.arange(count, 0, -1) // count)
        steps = self.stops[..., None] + np.arange(horizon)
        is_scored = (steps < self.panel.lengths[:, None, None]) & (np.diff(self.stops, prepend=-1) > 0)[
            ..., None
        ]
        rows = self.panel.offsets[:-1, None, None] + steps
        self.outcomes = np.where(is_scored, self.panel.values.take(rows, mode="clip"), np.nan)
        # Series of one batch share their shocks, so each further one adds less evidence than the last.
        self.origins = (~np.isnan(self.outcomes)).any(2).sum(1).mean() * len(series) ** 0.5

    def quantiles(self, model: Model, fit: PanelFitter) -> np.ndarray:
        """(probabilities, series, origins, leads), and NaN where the model could not be fitted."""
        rolling = Rolling(partial(fit, model), self.panel, self.horizon, PROBABILITIES, ())
        done, values = rolling.refitted(self.stops)
        return np.where(done[..., None], values, np.nan)

    @np.errstate(all="ignore")
    def calibration(self, quantiles: np.ndarray) -> dict[str, np.ndarray]:
        """The `width` and the `correlations` of `Learnt`."""
        low, median, high = quantiles[[0, len(quantiles) // 2, -1]]
        errors = self.outcomes - median
        # Steps that are closed or held at zero say nothing of the spread.
        ratios = np.where(low != 0, errors / np.where(errors < 0, median - low, high - median), np.nan)
        sizes, belief = abs(ratios[np.isfinite(ratios)]), self.origins / (self.origins + GLOBAL.prior_origins)
        width = np.clip(np.quantile(sizes, 0.8), 0.5, 3) ** belief if len(sizes) else 1.0
        scores = np.where(high > low, np.clip(2 * UPPER_DECILE * errors / (high - low), -3, 3), np.nan)
        # Each series' mean score is a bias of its own, which the sum of a path has too.
        products = [scores[..., lag:] * scores[..., : self.horizon - lag] for lag in range(self.horizon)]
        sums, counts = np.array([[np.nansum(each), np.isfinite(each).sum()] for each in products]).T
        far, variance = slice(max(self.horizon // 4, 1), None), (sums[0] + 1) / (counts[0] + 1)
        common = np.clip((sums[far].sum() / variance + 1) / (counts[far].sum() + 4), 0, 0.95)
        near = (sums[1] / variance + 2) / (counts[1] + 4)
        return {
            "width": np.array(width),
            "correlations": np.array([common, np.clip((near - common) / (1 - common), 0, 0.98)]),
        }

    @np.errstate(all="ignore")
    def weight(self, own: np.ndarray, others: np.ndarray) -> float:
        """The posterior mean of the weight of the `own` quantiles, from the loss of each blend."""
        losses = np.array([pinball(self.outcomes, w * own + (1 - w) * others) for w in WEIGHTS])
        # A short lead counts for more, as in the training, and every series for as much as another.
        totals = np.nansum(losses / (np.arange(self.horizon) + self.horizon / 4), (2, 3))
        relative = (
            np.nan_to_num(np.nanmean(np.log(totals / totals[len(WEIGHTS) // 2]).clip(-1, 1), 1))
            if totals.any()
            else 0
        )
        prior = ((WEIGHTS - GLOBAL.prior_weight) / GLOBAL.prior_weight_spread) ** 2 / 2
        log_odds = -prior - GLOBAL.loss_power * self.origins * relative
        return float(np.average(WEIGHTS, weights=np.exp(log_odds - log_odds.max())))
