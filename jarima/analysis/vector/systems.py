"""The way in and out of the analyses of systems: blocks of them, and their matrices as arrays or tables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jarima.analysis.shared.batch import (
    BLOCK_NUMBERS,
    Arrays,
    Batch,
    BatchResults,
    Reading,
    Reason,
    gathered,
    read,
    report,
)
from jarima.data.tables.layout import Labels, Layout
from jarima.data.tables.systems import require_systems
from jarima.engine import workers
from jarima.errors import InputError
from jarima.families.vector.preparation import StandardisedSystem
from jarima.fitting.record import FitRecord
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.series import Series, padded_systems

SIGNS = ["-", ".", "+"]
VARIABLE_PAIRS = {"variable": None, "other": None}  # axes that run over the variables


def read_systems(y: Any, reading: Reading, exog: Any = None) -> Batch:
    batch = read(y, reading, exog, joint=True)
    require_systems(batch.layout, "This analysis")
    return batch


def standardised_levels(series: Series) -> StandardisedSystem:
    return StandardisedSystem(series, np.ones((1, len(series.variables))), True)


def map_systems(batch: Batch, work: Callable[[Series], Arrays], least: int, copies: int = 1) -> BatchResults:
    """Run `work` as `Batch.map` does, with a lane for each system. `least` counts complete rows."""
    panel, k = batch.panel, batch.layout.width
    lengths = panel.lengths[::k]

    def run(systems: np.ndarray) -> tuple[Arrays, np.ndarray]:
        series = padded_systems(
            panel, k * systems, 0 * systems, lengths[systems], int(lengths[systems].max())
        )
        values = series.system
        with np.errstate(all="ignore"):
            arrays = work(series)
        refusals = {
            Reason.EMPTY: np.isnan(values).all((0, 1)),
            Reason.TOO_SHORT: (~np.isnan(values)).all(1).sum(0) < least,
            Reason.CONSTANT: (np.fmin.reduce(values) == np.fmax.reduce(values)).any(0),
        }
        return arrays, np.select(list(refusals.values()), list(refusals), arrays.pop("reason", 0))

    kind = np.ceil(np.log2(lengths))
    groups = [
        group
        for size in np.unique(kind)
        for group in workers.split(
            np.flatnonzero(kind == size), int(8 * BLOCK_NUMBERS / (2**size * k * copies))
        )
    ]
    return gathered(len(lengths), groups, list(workers.in_parallel(run, groups)))


def leaders(record: FitRecord) -> list[Members]:
    """A member for each system that has a joint model."""
    groups = [g.take(g.settings[0] == 0) for g in record.fitted.leaders_with(Capability.SYSTEM)]
    if not groups:
        raise InputError("This needs a model of several variables, such as var(2), and the fit has none.")
    return groups


def gather_members(layout: Layout, parts: list[tuple[Members, Arrays]]) -> BatchResults:
    """The members' results side by side. A system that is in no part had no joint model."""
    count, systems = len(layout) // layout.width, [members.series // layout.width for members, _ in parts]
    arrays, _ = gathered(count, systems, [(found, np.zeros(len(members), int)) for members, found in parts])
    return BatchResults(
        arrays, np.where(np.isin(np.arange(count), np.concatenate(systems)), 0, Reason.STAND_IN)
    )


def signs(ratios: np.ndarray) -> np.ndarray:
    """Codes into `SIGNS` of estimates over their standard errors (Tiao and Box 1981)."""
    return 1.0 + (ratios > 2) - (ratios < -2)


def as_result(layout: Layout, found: BatchResults, axes: Mapping[str, np.ndarray | None]) -> Any:
    """The one array or a dict of them, systems first, if arrays went in; or else a long table."""
    report(found.reasons)
    arrays: dict[str, Any] = {name: np.moveaxis(array, -1, 0) for name, array in found.arrays.items()}
    words = [*SIGNS, ""]
    if "sign" in arrays:
        arrays["sign"] = np.nan_to_num(arrays["sign"], nan=len(SIGNS)).astype(int)
    if layout.is_array:
        if "sign" in arrays:
            arrays["sign"] = np.array(words)[arrays["sign"]]
        plain = {name: array if layout.is_stacked else array[0] for name, array in arrays.items()}
        numbered = {name: values for name, values in axes.items() if values is not None}
        return next(iter(plain.values())) if len(plain) == 1 else numbered | plain
    systems, *index = np.indices(next(iter(arrays.values())).shape, np.int32).reshape(1 + len(axes), -1)
    columns: dict[str, Any] = {
        name: Labels(at, list(layout.variables)) if values is None else values[at]
        for (name, values), at in zip(axes.items(), index, strict=True)
    }
    columns |= {name: Labels(a.ravel(), words) if name == "sign" else a.ravel() for name, a in arrays.items()}
    return layout.of_variable().table(systems, columns)
