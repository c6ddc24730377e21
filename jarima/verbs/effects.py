"""What the interventions and inputs of a fit did: their sizes, and the path without them."""

from typing import Any

import numpy as np

from jarima.data.panel import Panel, ranges
from jarima.data.tables.layout import Labels, Layout
from jarima.distributions import transform
from jarima.errors import InputError
from jarima.protocol.fitted import Fitted


def effects(fitted: Fitted, layout: Layout) -> Any:
    """`fitted` must have its standard errors."""
    if not layout.exog_names:
        raise InputError("The fit has no interventions or regressors, so it has no effects to report.")
    kinds = {event.name: event.kind for event in layout.interventions.each} if layout.interventions else {}
    rows = []
    for name in layout.exog_names:
        first, gain = (_term(fitted, layout, name, f"{name}.{term}") for term in ("omega0", "gain"))
        if kinds.get(name) == "pulse":
            gain = 0 * abs(gain)
        elif kinds.get(name) == "ramp":
            gain = np.stack(
                [np.where(gain[0] == 0, 0, np.copysign(np.inf, gain[0]) + 0 * gain[0]), np.nan * gain[1]]
            )
        rows.append([*first, *gain, *_term(fitted, layout, f"{name}.delta1")])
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
    total = np.zeros(len(panel.values))
    for name in names:
        omega, delta = (
            _term(fitted, layout, *terms)[0] for terms in ((name, f"{name}.omega0"), (f"{name}.delta1",))
        )
        total += _response(panel, layout.exog_names.index(name), np.nan_to_num(omega), np.nan_to_num(delta))
    power, ceiling = (np.repeat(array, panel.lengths) for array in fitted.leading_transform)
    without = transform.backward(transform.forward(panel.values, power) - total, power, ceiling)
    without = np.where(total == 0, panel.values, without)
    columns = {"y": panel.values.copy(), "without": without, "effect": panel.values - without}
    return layout.table(np.repeat(np.arange(len(panel)), panel.lengths), columns, ranges(0, panel.lengths))


def _term(fitted: Fitted, layout: Layout, *spellings: str) -> np.ndarray:
    """(2, series) its estimate and standard error in the leading models; NaN where they lack it."""
    result = np.full((2, len(fitted)), np.nan)
    for group in fitted.leaders:
        terms = group.family.terms(layout.exog_names)
        for row in (terms.index(term) for term in spellings if term in terms):
            result[:, group.series] = group.terms.estimates[row], group.terms.errors[row]
    return result


def _response(panel: Panel, column: int, omega: np.ndarray, delta: np.ndarray) -> np.ndarray:
    result = np.repeat(omega, panel.lengths) * panel.exog[:, column]
    slow = np.flatnonzero(delta)
    for step in range(1, panel.lengths[slow].max(initial=0)):
        slow = slow[panel.lengths[slow] > step]
        result[panel.offsets[slow] + step] += delta[slow] * result[panel.offsets[slow] + step - 1]
    return result
