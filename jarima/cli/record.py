"""`--record`: what a run did, as JSON for a scheduler or a dashboard."""

from __future__ import annotations

import json
import platform
import sys
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from jarima.cli import console
from jarima.filesystem.atomic import atomic_path

if TYPE_CHECKING:
    from jarima.runs.work import Outcome

COUNTS = ("series", "updated", "stale", "new", "surprising")
_LIBRARIES = ("jarima", "jax", "jaxlib", "numpy", "polars", "ray")


@dataclass
class Record:
    """It is filled in as the run goes, so that one which fails can be told of too."""

    arguments: list[str]
    path: str | None = None
    outcome: Outcome | None = None
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    clock: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.clock

    def write(self, exit_status: int | None, error: str | None) -> None:
        if self.path is not None:
            with atomic_path(self.path) as temporary:
                temporary.write_text(json.dumps(self._contents(exit_status, error), indent=2) + "\n", "utf-8")

    def _contents(self, exit_status: int | None, error: str | None) -> dict[str, Any]:
        outcome = self.outcome
        counts = outcome.counts if outcome and outcome.tallies else None
        seconds = (outcome.seconds if outcome else {}) | {"total": self.seconds}
        versions = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
        return {
            "arguments": self.arguments,
            "started": self.started.isoformat(timespec="seconds"),
            "exit_status": exit_status,
            "error": error,
            **{name: None if counts is None else counts[name] for name in COUNTS},
            "examples": {kind: outcome.examples(kind) if outcome else [] for kind in COUNTS[2:]},
            "statuses": dict(outcome.statuses) if outcome else {},
            "timings": {phase: round(value, 3) for phase, value in seconds.items()},
            "device": ", ".join(sorted(outcome.devices)) or None if outcome else None,
            "versions": {"python": platform.python_version()} | {k: v for k, v in versions.items() if v},
            "warnings": [text for text, kind in console.told.items() if kind == "warning"],
            "notes": [text for text, kind in console.told.items() if kind == "note"],
        }
