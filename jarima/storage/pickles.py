"""Fits that version 0.2.0 or an earlier one pickled, as statsforecast and sktime do when they save a model.

A pickle names classes by their modules, so two of those keep an older name too.
"""

from dataclasses import fields, replace

import numpy as np

from jarima.families.arima.family import ConstrainedArimaFamily
from jarima.families.counts.family import CountFamily
from jarima.fitting.record import FitRecord
from jarima.protocol.members import Members, Patches
from jarima.storage import states
from jarima.storage.migrations import NO_LIMIT


def upgraded(record: FitRecord) -> FitRecord:
    if all(group.stretch.patches is not None for group in record.fitted.groups):
        return record
    if record.layout.holidays is not None:
        vars(record.layout.holidays).setdefault("aliases", {})
    return replace(record, fitted=replace(record.fitted, groups=list(map(_upgraded, record.fitted.groups))))


def _upgraded(members: Members) -> Members:
    family, state, count = members.family, members.state, len(members)
    if vars(family).get("constrained"):
        family = ConstrainedArimaFamily(
            **{f.name: getattr(family, f.name) for f in fields(ConstrainedArimaFamily)}
        )
    if isinstance(family, CountFamily):
        state = state | {"limit": np.full(count, NO_LIMIT)}
    stretch = members.stretch._replace(patches=Patches(*map(np.array, Patches.none(count))))
    return members.replace(family=family, state=states.from_saved(family, state), stretch=stretch)
