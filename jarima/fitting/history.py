"""The observations behind a fit, kept as they arrived so that an update never copies the old ones."""

from dataclasses import dataclass, replace

import numpy as np

from jarima.data.panel import Panel, offsets_of, ranges
from jarima.fitting.cleaning import Cleaning


@dataclass(frozen=True, eq=False)
class History:
    pieces: tuple[Panel, ...]  # each continues the one before, and may have more series
    kept: np.ndarray  # (series,) False where the history was left out of a saved file
    cleaning: Cleaning | None = None  # what was taken out of the pieces, in a fit that resists outliers

    def with_rows(self, new: Panel) -> "History":
        kept = np.pad(self.kept, (0, len(new) - len(self.kept)), constant_values=True)
        return History((*self.pieces, new), kept, self.cleaning)

    def panel(self, series: np.ndarray | None = None) -> Panel:
        """These series, or all; those that are not kept are empty."""
        if series is None and len(self.pieces) == 1:
            return self.pieces[0]
        series = np.arange(len(self.kept)) if series is None else series
        lengths = [
            np.pad(p.lengths, (0, len(self.kept) - len(p)))[series] * self.kept[series] for p in self.pieces
        ]
        offsets, last = offsets_of(np.sum(lengths, 0)), self.pieces[-1]
        values, exog = np.empty(offsets[-1]), np.empty((offsets[-1], last.exog.shape[1]))
        position = offsets[:-1].copy()
        for piece, length in zip(self.pieces, lengths, strict=True):
            source, target = (
                ranges(piece.offsets[np.minimum(series, len(piece))], length),
                ranges(position, length),
            )
            values[target], exog[target] = piece.values[source], piece.exog[source]
            position += length
        timed = last.timed_from(series, lengths[-1] - np.diff(offsets))
        return replace(timed, values=values, exog=exog, offsets=offsets)

    def original(self, series: np.ndarray | None = None) -> Panel:
        """As `panel`, with the outliers put back."""
        panel, cleaning = self.panel(series), self.cleaning
        if cleaning is None:
            return panel
        position, values = np.full(len(self.kept), -1), panel.values.copy()
        position[slice(None) if series is None else series] = np.arange(len(panel))
        use = position[cleaning.series] >= 0
        values[panel.offsets[position[cleaning.series[use]]] + cleaning.step[use]] = cleaning.original[use]
        return replace(panel, values=values)

    def only(self, kept: np.ndarray) -> "History":
        panel, kept = self.panel(), kept & self.kept
        windows = panel.windows(np.arange(len(panel)), 0, panel.lengths * kept)
        return History((windows,), kept, self.cleaning and self.cleaning.only(kept))
