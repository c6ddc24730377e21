"""Reading every partition of a folder before any is fitted, so that they are read as one table would be."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jarima.cluster.ledger import Ledger
from jarima.cluster.workers import Workers, in_order
from jarima.data.calendars.calendar import Calendar
from jarima.data.calendars.inference import common_calendar
from jarima.data.columns import categories
from jarima.data.tables.reading import read_future
from jarima.data.tables.request import Whole
from jarima.errors import InputError, Outage, SeriesWarning
from jarima.problems.reading import read_for
from jarima.runs.batches import Share
from jarima.runs.products import Tally, told
from jarima.storage.layout import calendar_from_saved, calendar_to_saved


class PartitionSurvey(NamedTuple):
    """What one partition shows, in types that JSON holds."""

    calendar: dict[str, Any]
    levels: Sequence[Sequence[str]]
    notes: Sequence[str]
    warnings: Sequence[str]
    span: Sequence[int]  # the ticks of its first and last rows
    is_rolled_up: bool


def agreement(
    ledger: Ledger,
    workers: Workers,
    shares: Sequence[Share],
    reading: dict[str, Any],
    horizon: int,
) -> tuple[dict[str, Any], list[str]]:
    """The keywords `freq` and `whole` for all partitions, and notes. Bad rows are refused here."""
    jobs = [partial(_survey_if_any, share, reading, horizon) for share in shares]
    found = ledger.complete("check", jobs, workers, needs=[share.files for share in shares])
    surveys = [PartitionSurvey(*each) if each else None for each in found]
    agreed = _agreed([survey for survey in surveys if survey], reading)
    finest = agreed["freq"] if isinstance(agreed["freq"], Calendar) else None

    def stands(survey: PartitionSurvey | None) -> bool:
        if survey is None or tuple(map(tuple, survey.levels)) != agreed["whole"].levels:
            return False
        if agreed["whole"].span is not None:
            return False
        return finest is None or calendar_from_saved(survey.calendar) == finest

    others = [share for share, survey in zip(shares, surveys, strict=True) if not stands(survey)]
    final = [survey for survey in surveys if survey and stands(survey)]
    again = [
        ledger.once_visible(partial(_survey, s, reading | agreed, horizon), s.files, workers) for s in others
    ]
    final += in_order(workers, again)
    return agreed, told([Tally(notes=survey.notes, warnings=survey.warnings) for survey in final])


def _agreed(surveys: Sequence[PartitionSurvey], reading: Mapping[str, Any]) -> dict[str, Any]:
    """The finest calendar that any partition shows, all the levels of each category, and the table's ends."""
    calendars = [calendar_from_saved(survey.calendar) for survey in surveys]
    freq = reading.get("freq")
    if freq is None:
        freq = common_calendar(calendars) if calendars else None
    by_regressor = zip(*(survey.levels for survey in surveys), strict=True)
    levels = tuple(categories.in_order(level for own in each for level in own) for each in by_regressor)
    is_rolled_up, span = any(survey.is_rolled_up for survey in surveys), None
    if is_rolled_up or (surveys and reading.get("absent") == "zero"):
        span = min(survey.span[0] for survey in surveys), max(survey.span[1] for survey in surveys)
    return {"freq": freq, "whole": Whole(levels, span, is_rolled_up)}


def _survey(share: Share, reading: dict[str, Any], horizon: int) -> PartitionSurvey:
    rows, future = share.read() if horizon else (share.rows.read(), None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeriesWarning)
        layout = read_for(data=rows, **reading).layout
        if future is not None:
            read_future(future, layout, horizon)
    levels = layout.form.roles.levels if layout.form else ()
    series, rollup = np.arange(len(layout)), layout.form and layout.form.rollup
    span = int(layout.ticks(series, 0 * series).min()), int(layout.ticks(series, layout.lengths - 1).max())
    calendar, doubts = calendar_to_saved(layout.calendar), [str(each.message) for each in caught]
    return PartitionSurvey(
        calendar, levels, layout.notes, doubts, (rollup.first, rollup.last) if rollup else span, bool(rollup)
    )


def _survey_if_any(share: Share, reading: dict[str, Any], horizon: int) -> PartitionSurvey | None:
    try:
        return _survey(share, reading, horizon)
    except Outage:
        raise
    except InputError:
        return None  # It may only lack the calendar that other partitions show.
