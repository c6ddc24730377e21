"""The tables that describe a fit."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jarima.data.tables.layout import Labels, Layout
from jarima.families.boxcox import prefix
from jarima.families.vector.family import conditional_variances
from jarima.protocol import status
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.status import Status

ENDED = "The series has long been silent, so it adds nothing to its totals, and its forecast is zero."


class Descriptions(NamedTuple):
    codes: np.ndarray  # (members,) into the lists
    models: list[str]
    statuses: list[str]
    messages: list[str]


def _descriptions(groups: Sequence[Members], exog_names: tuple[str, ...]) -> Descriptions:
    """For the members of all groups, end to end."""
    codes, statuses, messages = [np.zeros(0, int)], [], []
    models: list[str] = []
    for group in groups:
        terms = group.family.terms(exog_names)
        kind = np.zeros(len(group), int)
        for row in (
            *group.settings,
            *group.terms.dropped,
            np.nan_to_num(group.transform.power, nan=-1.0),
            group.status,
        ):
            if (row != row[:1]).any():
                values, inverse = np.unique(row, return_inverse=True)
                kind = np.unique(kind * len(values) + inverse, return_inverse=True)[1]
        codes.append(kind + len(models))
        for lane in np.unique(kind, return_index=True)[1]:
            dropped = [term for term, gone in zip(terms, group.terms.dropped[:, lane], strict=True) if gone]
            model = prefix(group.transform.power[lane]) + group.family.label(
                group.settings[:, lane], set(dropped)
            )
            models.append(model)
            statuses.append(status.word(int(group.status[lane])))
            messages.append(status.message(int(group.status[lane]), model, dropped))
    return Descriptions(np.concatenate(codes), models, statuses, messages)


def by_series(fitted: Fitted, layout: Layout, has_ended: np.ndarray | None = None) -> Descriptions:
    """The leading models, with what happened to the series itself added to their statuses.

    `has_ended` is for series whose totals are not in their layout.
    """
    flags = _flags_of_rows(layout)
    leaders = [_without_unseen(g.replace(status=g.status | flags[g.series]), layout) for g in fitted.leaders]
    found = _descriptions(leaders, layout.exog_names)
    codes = len(found.models) + (layout.infinite > 0) + 2 * (layout.blank > 0)
    codes[_joined(leaders, lambda g: g.series).astype(int)] = found.codes
    empty = [
        Status.EMPTY | blank | lost for blank in (0, Status.BLANK_REGRESSOR) for lost in (0, Status.INFINITE)
    ]
    if (has_ended := layout.totals.silences.has_ended if layout.totals else has_ended) is not None:
        codes[has_ended] = len(found.models) + len(empty)
    return Descriptions(
        codes,
        found.models + [""] * (len(empty) + 1),
        [*found.statuses, *(status.word(flags) for flags in empty), "ended"],
        [*found.messages, *(status.message(flags, "", []) for flags in empty), ENDED],
    )


def _without_unseen(group: Members, layout: Layout) -> Members:
    """Nobody asked for each holiday or each level of a category, so a series may well lack some."""
    if layout.holidays is None and not layout.categories:
        return group
    terms, dropped = group.family.terms(layout.exog_names), group.terms.dropped.copy()

    def rows_of(names: Sequence[str]) -> list[int]:
        return [row for row, term in enumerate(terms) if term in names]

    dropped[rows_of(layout.holidays.names if layout.holidays else ())] = False
    for rows in map(rows_of, layout.categories):
        dropped[rows] &= dropped[rows].all(0)
    cleared = status.where(group.terms.dropped.any(0) & ~dropped.any(0), Status.DROPPED)
    return group.replace(status=group.status & ~cleared, terms=group.terms._replace(dropped=dropped))


def by_system(fitted: Fitted, layout: Layout) -> Descriptions:
    """A system is described by the variable that says why it has no joint fit, or else by one in trouble."""
    found = by_series(fitted, layout)
    rank = [
        0 if word in ("singular", "too_short", "fallback") else 1 + (word == "ok") for word in found.statuses
    ]
    codes = found.codes.reshape(-1, layout.width)
    return found._replace(codes=codes[np.arange(len(codes)), np.array(rank)[codes].argmin(1)])


def statuses(fitted: Fitted, layout: Layout) -> dict[str, int]:
    """As counted from `by_series`. Most fits need only the flags, and leave their members unread."""
    flags = fitted.status | _flags_of_rows(layout)
    if layout.totals or ((layout.holidays or layout.categories) and (flags & Status.DROPPED).any()):
        found = by_series(fitted, layout)
        return counted(found.codes, found.statuses)
    troubled = np.flatnonzero(flags)
    kinds, codes = np.unique(flags[troubled], return_inverse=True)
    flags[troubled] = codes + 1
    return counted(flags, ["ok", *map(status.word, kinds.tolist())])


def _flags_of_rows(layout: Layout) -> np.ndarray:
    return status.where(layout.infinite > 0, Status.INFINITE) | status.where(
        layout.blank > 0, Status.BLANK_REGRESSOR
    )


def counted(codes: np.ndarray, names: list[str]) -> dict[str, int]:
    """How often each name is used, the commonest first."""
    counts: Counter[str] = Counter()
    for name, count in zip(names, np.bincount(codes, minlength=len(names)).tolist(), strict=True):
        counts[name] += count
    return dict((+counts).most_common())


def summary(fitted: Fitted, layout: Layout, has_ended: np.ndarray | None = None) -> Any:
    codes, models, statuses, messages = by_series(fitted, layout, has_ended)
    columns: dict[str, Any] = {
        "model": Labels(codes, models),
        "status": Labels(codes, statuses),
        "message": Labels(codes, messages),
        "n": fitted.observed,
        "n_used": fitted.leading(lambda g: g.statistics.observations, 0.0).astype(int),
        "loglik": fitted.leading(lambda g: g.statistics.loglik),
    }
    for name in ("aic", "aicc", "bic"):
        columns[name] = np.full(len(fitted), np.nan)
        for group in fitted.leaders:
            columns[name][group.series] = group.statistics.criterion(name)
    columns |= {
        "sigma2": fitted.leading(lambda g: g.statistics.sigma2),
        "weight": fitted.leading(lambda g: g.weight),
    }
    return layout.table(np.arange(len(fitted)), columns)


def system_summary(fitted: Fitted, layout: Layout) -> Any:
    """`n` counts rows, and `sigma2` is the determinant of the shocks' covariance."""
    codes, models, statuses, messages = by_system(fitted, layout)
    loglik = fitted.leading(lambda g: g.statistics.loglik).reshape(-1, layout.width)
    count = fitted.leading(lambda g: g.statistics.observations, 0.0).reshape(loglik.shape)
    parameters = fitted.leading(lambda g: g.statistics.parameters, 0.0).reshape(loglik.shape)
    sigma2 = fitted.leading(lambda g: g.statistics.sigma2).reshape(loglik.shape)
    for group in fitted.leaders:
        if group.joint:
            sigma2.flat[group.series] = conditional_variances(group)
    with np.errstate(all="ignore"):
        aic, k, values = 2 * (parameters - loglik).sum(1), parameters.sum(1), count.sum(1)
        columns: dict[str, Any] = {
            "model": Labels(codes, models),
            "status": Labels(codes, statuses),
            "message": Labels(codes, messages),
            "n": fitted.observed.reshape(count.shape).max(1),
            "n_used": count.max(1).astype(int),
            "loglik": loglik.sum(1),
            "aic": aic,
            "aicc": aic + 2 * k * (k + 1) / np.maximum(values - k - 1, 0),
            "bic": aic + k * (np.log(count.max(1)) - 2),
            "sigma2": sigma2.prod(1),
            "weight": np.ones(len(codes)),
        }
    return layout.of_variable().table(np.arange(len(codes)), columns)


def with_models(fitted: Fitted, layout: Layout, columns: dict[str, Any]) -> Any:
    """A row a series: its leading model and that one's status, then these columns."""
    codes, models, statuses, _ = by_series(fitted, layout)
    named = {"model": Labels(codes, models), "status": Labels(codes, statuses)}
    return layout.table(np.arange(len(fitted)), named | columns)


def between_leads(covariance: np.ndarray, layout: Layout) -> Any:
    if layout.is_array:
        return layout.shaped(covariance)
    series, lead, other = np.indices(covariance.shape, np.int32).reshape(3, -1)
    return layout.table(series, {"lead": lead + 1, "other": other + 1, "covariance": covariance.ravel()})


def candidates(fitted: Fitted, layout: Layout) -> Any:
    groups = fitted.groups
    found, series, weight = (
        _descriptions(groups, layout.exog_names),
        _joined(groups, lambda g: g.series),
        _joined(groups, lambda g: g.weight),
    )
    order = np.lexsort((-weight, series))
    aicc = np.concatenate([np.zeros(0), *(group.statistics.criterion() for group in groups)])
    numbers = {
        "weight": weight,
        "loglik": _joined(groups, lambda g: g.statistics.loglik),
        "aicc": aicc,
        "sigma2": _joined(groups, lambda g: g.statistics.sigma2),
    }
    columns = {"model": Labels(found.codes[order], found.models)} | {k: v[order] for k, v in numbers.items()}
    return layout.table(series[order], columns)


def coefficients(leaders: list[Members], layout: Layout) -> Any:
    names: list[str] = []
    parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for group in leaders:
        terms, estimates = group.family.terms(layout.exog_names), group.terms.estimates.copy()
        if "mean" in terms:  # on Box and Cox's own scale, (y^power - 1) / power
            estimates[terms.index("mean")] -= 1 / np.where(
                group.transform.power > 0, group.transform.power, np.inf
            )
        lane, term = np.nonzero(~np.isnan(estimates.T))
        parts.append(
            (group.series[lane], term + len(names), estimates[term, lane], group.terms.errors[term, lane])
        )
        names += terms
    series, term, estimate, error = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(series, kind="stable")
    columns: dict[str, Any] = {
        "term": Labels(term[order], names),
        "estimate": estimate[order],
        "std_error": error[order],
    }
    return layout.table(series[order], columns)


def _joined(groups: Sequence[Members], value: Callable[[Members], np.ndarray]) -> np.ndarray:
    return np.concatenate([value(group) for group in groups]) if groups else np.zeros(0)
