"""The observations behind a fit, kept as they arrived so that an update never copies the old ones."""

from dataclasses import dataclass, replace

import numpy as np

from jarima.data.panel import Panel, offsets_of, ranges


@dataclass(frozen=True, eq=False)
class History:
    pieces: tuple[Panel, ...]  # each continues the one before, and may have more series
    kept: np.ndarray  # (series,) False where the history was left out of a saved file

    def with_rows(self, new: Panel) -> "History":
        return History(
            (*self.pieces, new), np.pad(self.kept, (0, len(new) - len(self.kept)), constant_values=True)
        )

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
        return replace(last, values=values, exog=exog, offsets=offsets)

    def only(self, kept: np.ndarray) -> "History":
        panel, kept = self.panel(), kept & self.kept
        return History((panel.windows(np.arange(len(panel)), 0, panel.lengths * kept),), kept)
