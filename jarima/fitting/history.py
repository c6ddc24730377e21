"""The observations behind a fit, kept as they arrived so that an update never copies the old ones."""

from dataclasses import dataclass, replace

import numpy as np

from jarima.data.panel import Panel, offsets_of, ranges
from jarima.errors import InputError
from jarima.fitting.cleaning import Cleaning, OutlierRows


@dataclass(frozen=True, eq=False)
class History:
    pieces: tuple[Panel, ...]  # each continues the one before, and may have more series
    kept: np.ndarray  # (series,) False where the history was left out of a saved file
    cleaning: Cleaning | None = None  # what was taken out of the pieces, in a fit that resists outliers
    since: np.ndarray | None = None  # (series,) the first piece that counts, once some have been replaced

    def with_rows(self, new: Panel) -> "History":
        kept = np.pad(self.kept, (0, len(new) - len(self.kept)), constant_values=True)
        since = None if self.since is None else np.pad(self.since, (0, len(new) - len(self.since)))
        return History((*self.pieces, new), kept, self.cleaning, since)

    def take(self, series: np.ndarray) -> "History":
        """The history of these series, in this order."""
        position = np.full(len(self.kept), -1)
        position[series] = np.arange(len(series))
        cleaning = self.cleaning and _joined([_renumbered(self.cleaning, position)])
        return History((self.panel(series),), self.kept[series], cleaning)

    def replacing(self, series: np.ndarray, other: "History") -> "History":
        """With `other` as the whole history of these series, which ascend. No other series is copied."""
        last, new, every = self.pieces[-1], other.panel(), np.arange(len(self.kept))
        lengths = np.zeros_like(every)
        since = np.zeros_like(every) if self.since is None else self.since.copy()
        lengths[series], since[series] = new.lengths, len(self.pieces)
        timed = last.timed_from(every, last.lengths - lengths)
        piece = replace(timed, values=new.values, exog=new.exog, offsets=offsets_of(lengths))
        cleaning = self.cleaning
        if cleaning is not None:
            others = _renumbered(cleaning, np.where(since == len(self.pieces), -1, every))
            cleaning = _joined([others, *([_renumbered(other.cleaning, series)] if other.cleaning else [])])
        return History((*self.pieces, piece), self.kept, cleaning, since)

    def panel(self, series: np.ndarray | None = None) -> Panel:
        """These series, or all; those that are not kept are empty."""
        if series is None and len(self.pieces) == 1:
            return self.pieces[0]
        series = np.arange(len(self.kept)) if series is None else series
        since = np.where(self.kept[series], 0 if self.since is None else self.since[series], len(self.pieces))
        lengths = [_lengths(piece, series) * (since <= k) for k, piece in enumerate(self.pieces)]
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


def require_history(history: History, subject: str) -> None:
    if not history.kept.all():
        raise InputError(
            f"{subject} the history, and this model was saved without it. Fit it again from the data."
        )


def _lengths(piece: Panel, series: np.ndarray) -> np.ndarray:
    """Zero for the series that came after the piece."""
    return piece.offsets.take(series + 1, mode="clip") - piece.offsets.take(series, mode="clip")


def _renumbered(cleaning: Cleaning, position: np.ndarray) -> Cleaning:
    """Series whose new `position` is negative are left out."""
    found, series = cleaning.outliers, position[cleaning.series]
    found = found._replace(series=position[found.series])
    changes = (column[series >= 0] for column in (series, cleaning.step, cleaning.original))
    return Cleaning(found.take(found.series >= 0), *changes)


def _joined(parts: list[Cleaning]) -> Cleaning:
    series, step, original = map(np.concatenate, zip(*(part[1:] for part in parts), strict=True))
    order, outliers = np.lexsort((step, series)), OutlierRows.joined([part.outliers for part in parts])
    return Cleaning(outliers, series[order], step[order], original[order])
