"""The way from each total down to its parts."""

import numpy as np

from jarima.data.tables.totals import Totals


def below(totals: Totals, listed: np.ndarray) -> dict[int, list[int]]:
    """For each of the `listed` totals, the listed series of the next finer levels that it holds."""
    places = np.vstack([totals.parents, totals.parts])
    sizes = [np.unique(own).size for own in places]

    def divides(fine: int, coarse: int) -> bool:
        """Whether each series of one level lies within one of the other. Of equals, the later is finer."""
        pairs = np.unique(places[fine] * len(totals) + places[coarse]).size
        return pairs == sizes[fine] and (sizes[fine], fine) > (sizes[coarse], coarse)

    is_finer = np.array(
        [[divides(fine, coarse) for fine in range(len(places))] for coarse in range(len(places))]
    )
    is_listed = np.isin(np.arange(len(totals)), listed)
    result: dict[int, list[int]] = {}
    for coarse, fine in np.argwhere(is_finer & ~(is_finer @ is_finer)):
        children, first = np.unique(places[fine], return_index=True)
        kept = is_listed[children] & is_listed[places[coarse, first]]
        for parent, child in zip(places[coarse, first][kept].tolist(), children[kept].tolist(), strict=True):
            result.setdefault(parent, []).append(child)
    return result
