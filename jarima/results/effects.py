"""What the interventions and inputs of a fit did: their sizes, and the path without them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jarima.data.panel import Panel, ranges
from jarima.data.tables.layout import Labels, Layout
from jarima.distributions import transform
from jarima.errors import InputError
from jarima.fitting.record import FitRecord
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members


def effects(record: FitRecord) -> Any:
    layout = record.layout
    if not layout.exog_names:
        raise InputError(
            "The fit has no interventions, holidays or regressors, so it has no effects to report."
        )
    kinds = {event.name: event.kind for event in layout.interventions.each} if layout.interventions else {}
    sources = _sources(record.fitted, layout)
    fits = [replace(record, fitted=fitted).with_errors() for fitted in sources]
    rows = []
    for name in layout.exog_names:
        first, gain = (_term(fits, layout, name, f"{name}.{term}") for term in ("omega0", "gain"))
        if kinds.get(name) == "pulse":
            gain = 0 * abs(gain)
        elif kinds.get(name) == "ramp":
            gain = np.stack(
                [np.where(gain[0] == 0, 0, np.copysign(np.inf, gain[0]) + 0 * gain[0]), np.nan * gain[1]]
            )
        rows.append([*first, *gain, *_term(fits, layout, f"{name}.delta1")])
    values = np.array(rows).transpose(1, 2, 0)
    series, which = np.nonzero(~np.isnan(values[0]))
    names = "effect", "std_error", "long_run", "long_run_std_error", "delta", "delta_std_error"
    columns: dict[str, Any] = {"term": Labels(which, list(layout.exog_names))}
    return layout.table(series, columns | dict(zip(names, values[:, series, which], strict=True)))


def counterfactual(fitted: Fitted, layout: Layout, panel: Panel, names: Any) -> Any:
    known = layout.interventions.names if layout.interventions else ()
    names = known if names is None else (names,) if isinstance(names, str) else tuple(names)
    if not known:
        raise InputError("The fit has no interventions. Give them to jarima.fit as interventions=.")
    if strange := [name for name in names if name not in known]:
        raise InputError(f"There is no intervention {strange[0]!r}; the fit has {', '.join(known)}.")
    total, fitted = (
        np.zeros(len(panel.values)),
        _heaviest(fitted, [_has(g, layout, names).any(0) for g in fitted.groups]),
    )
    for name in names:
        omega, delta = (
            _term([fitted], layout, *terms)[0] for terms in ((name, f"{name}.omega0"), (f"{name}.delta1",))
        )
        total += _response(panel, layout.exog_names.index(name), np.nan_to_num(omega), np.nan_to_num(delta))
    power, ceiling = (np.repeat(array, panel.lengths) for array in fitted.leading_transform)
    without = transform.backward(transform.forward(panel.values, power) - total, power, ceiling)
    without = np.where(total == 0, panel.values, without)
    columns = {"y": panel.values.copy(), "without": without, "effect": panel.values - without}
    return layout.table(np.repeat(np.arange(len(panel)), panel.lengths), columns, ranges(0, panel.lengths))


def _has(group: Members, layout: Layout, names: Sequence[str]) -> np.ndarray:
    """(names, members) whether each member has an estimate of each regressor's effect."""
    rows = {term: row for row, term in enumerate(group.family.terms(layout.exog_names))}
    known = np.pad(~np.isnan(group.terms.estimates), ((0, 1), (0, 0)))
    return known[[rows.get(name, rows.get(f"{name}.omega0", -1)) for name in names]]


def _heaviest(fitted: Fitted, eligible: Sequence[Any]) -> Fitted:
    """With one member for each series that has an eligible one."""
    groups = [group.take(mask) for group, mask in zip(fitted.groups, eligible, strict=True) if mask.any()]
    return replace(fitted, groups=replace(fitted, groups=groups).leaders)


def _sources(fitted: Fitted, layout: Layout) -> list[Fitted]:
    """Fits with one member a series, heavier ones first, which between them have every effect."""
    has = [_has(group, layout, layout.exog_names) for group in fitted.groups]
    lacking = np.ones((len(layout.exog_names), len(fitted)), bool)
    sources: list[Fitted] = []
    while True:
        useful = [(own & lacking[:, g.series]).any(0) for g, own in zip(fitted.groups, has, strict=True)]
        if not any(mask.any() for mask in useful):
            return sources or [fitted]
        sources.append(_heaviest(fitted, useful))
        for group in sources[-1].groups:
            lacking[:, group.series] &= ~_has(group, layout, layout.exog_names)


def _term(fits: Sequence[Fitted], layout: Layout, *spellings: str) -> np.ndarray:
    """(2, series) its estimate and standard error in the first of the fits that has it; NaN if none does."""
    result = np.full((2, len(layout)), np.nan)
    for group in (group for fitted in fits for group in fitted.leaders):
        terms = group.family.terms(layout.exog_names)
        for row in (terms.index(term) for term in spellings if term in terms):
            free = np.isnan(result[0, group.series])
            result[:, group.series[free]] = group.terms.estimates[row, free], group.terms.errors[row, free]
    return result


def _response(panel: Panel, column: int, omega: np.ndarray, delta: np.ndarray) -> np.ndarray:
    result = np.repeat(omega, panel.lengths) * panel.exog[:, column]
    slow = np.flatnonzero(delta)
    for step in range(1, panel.lengths[slow].max(initial=0)):
        slow = slow[panel.lengths[slow] > step]
        result[panel.offsets[slow] + step] += delta[slow] * result[panel.offsets[slow] + step - 1]
    return result
