"""From each earlier format to the next. A migration sees only saved names, and none of our classes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Arrays = dict[str, np.ndarray]

NO_LIMIT = 2.0**53  # on a single order of counts


class Saved(NamedTuple):
    """The contents of a file."""

    document: dict[str, Any]
    folders: dict[str, Arrays]


def _to_format_2(saved: Saved) -> None:
    """Members gain their component of an ensemble, an upper limit, and the stretch that they were fitted
    to. What was optional, or known only by its position, is now written and named.
    """
    document, layout = saved.document, saved.document["layout"]
    for number, family in enumerate(document["families"]):
        if family["kind"] == "transfer-family":
            family["fields"]["rooms"] = [
                {
                    "kind": "input-orders",
                    "fields": dict(zip(("name", "r", "s", "b", "source"), room, strict=True)),
                }
                for room in family["fields"]["rooms"]
            ]
        members = saved.folders[f"members/{number}"]
        members["component"] = np.zeros(len(members["series"]), np.int16)
        members["cap"] = np.full(len(members["series"]), np.inf)
        members["skipped"] = np.zeros(len(members["series"]), np.int32)
        members["spike"] = np.full(len(members["series"]), -1, np.int32)
        members["replacement"] = np.zeros(len(members["series"]))
        members["origin_error"] = np.full(len(members["series"]), np.nan)
        members["tails"] = np.full(len(members["series"]), 20.0)
        members["width"] = np.ones(len(members["series"]))
    document.setdefault("charts", [])
    for name, default in {"foreseen": [], "variables": [], "is_stacked": False, "events": None}.items():
        layout.setdefault(name, default)
    layout |= {"holidays": None, "bounds": [None, None], "missing": []}
    saved.folders["layout"]["blank"] = np.zeros_like(saved.folders["layout"]["infinite"])
    if layout["table"] is not None:
        layout["table"]["columns"] |= {"levels": [], "region": None}
        layout["table"] |= {"absent": "gap", "rollup": None}
        layout["table"]["ids"]["parts"] = []
        layout["table"]["clock"] |= {"numbering": None, "periods": 0, "parts": []}
        layout["table"]["columns"].setdefault("variables", [])


def _to_format_3(saved: Saved) -> None:
    """A fit may have totals."""
    layout = saved.document["layout"]
    layout["totals"] = None
    if layout["table"] is not None:
        layout["table"]["columns"] |= {"totals": None, "groups": []}


def _to_format_4(saved: Saved) -> None:
    """Members gain the patches that allow for upsets, and counts a limit on a single order."""
    for number, family in enumerate(saved.document["families"]):
        members = saved.folders[f"members/{number}"]
        members["patch_start"] = np.zeros((8, len(members["series"])), np.int32)
        members["patch_stop"] = np.zeros((8, len(members["series"])), np.int32)
        members["patch_factor"] = np.ones((8, len(members["series"])))
        if family["kind"] == "counts-family":
            saved.folders[f"state/{number}"]["limit"] = np.full(len(members["series"]), NO_LIMIT)


def _to_format_5(saved: Saved) -> None:
    """A table may have more kinds of columns, and its regressors signs. Models may have shared arrays."""
    layout = saved.document["layout"]
    layout.setdefault("blank_exog", "gap")
    layout["signs"] = {}
    if layout["table"] is not None:
        layout["table"]["columns"] = {
            "available": None,
            "lead_time": None,
            "static": [],
            "past": [],
        } | layout["table"]["columns"]


# The first takes format 1 to format 2, and so on. Each changes its argument in place.
MIGRATIONS: tuple[Callable[[Saved], None], ...] = (_to_format_2, _to_format_3, _to_format_4, _to_format_5)
FORMAT = len(MIGRATIONS) + 1


def migrated(saved: Saved) -> Saved:
    if saved.document["format"] < 1:
        raise ValueError(f"there is no format {saved.document['format']}")
    for migration in MIGRATIONS[saved.document["format"] - 1 :]:
        migration(saved)
    return saved
