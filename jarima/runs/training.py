"""What all series share is trained once, on a sample of all the partitions, before any is fitted."""

from collections.abc import Callable, Sequence
from typing import Any

from jarima.cluster.workers import in_order
from jarima.data.panel import Panel
from jarima.families.drivers.calendar import DriverCalendar
from jarima.filesystem.locations import Location
from jarima.fitting.sampling import Sample
from jarima.problems.fitting import Trainings, trained_on
from jarima.protocol.model import Model
from jarima.runs.work import Work

_APART = "The partitions differ in their seasons or holidays, so each learnt from its own series."
Samples = dict[tuple[Model, bool], list[Sample]]  # as in `Trainings`


def trainings(
    work: Work, reads: Sequence[Callable[[], Samples]], needs: Sequence[Sequence[Location]], optimizer: Any
) -> Trainings:
    """`reads` give each partition's samples. It is empty if the partitions differ in their seasons."""
    jobs = [
        work.ledger.once_visible(read, files, work.workers) for read, files in zip(reads, needs, strict=True)
    ]
    found: Samples = {}
    # A few at a time and in order, which bounds the memory, and lets the same series win every tie.
    for start in range(0, len(jobs), size := 2 * work.workers.count):
        for samples in in_order(work.workers, jobs[start : start + size]):
            for key, own in samples.items():
                if key in found and not _are_alike(found[key][0].panel, own[0].panel):
                    work.outcome.notes.append(_APART)
                    return {}
                found[key] = (
                    list(map(Sample.joined, zip(found[key], own, strict=True))) if key in found else own
                )
    return {key: trained_on(work.workers, key[0], own, optimizer) for key, own in found.items()}


def _are_alike(one: Panel, other: Panel) -> bool:
    return (
        one.exog_names == other.exog_names
        and DriverCalendar.of_panel(one) == DriverCalendar.of_panel(other)
        and one.own_cycles is None
        and other.own_cycles is None
    )
