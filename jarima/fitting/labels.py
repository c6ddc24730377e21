"""Specs, statuses and messages of members, worked out once for each distinct kind of member."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jarima.families.boxcox import prefix
from jarima.protocol import status
from jarima.protocol.members import Members


class Descriptions(NamedTuple):
    codes: np.ndarray  # (members,) into the lists
    models: list[str]
    statuses: list[str]
    messages: list[str]


def describe(groups: Sequence[Members], exog_names: tuple[str, ...]) -> Descriptions:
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
