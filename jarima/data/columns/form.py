"""What a table looked like, so that results and later tables can be matched to it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from jarima.data.calendars.clocks import Clock
from jarima.data.calendars.coarser import Rollup
from jarima.data.columns.ids import Ids
from jarima.data.columns.roles import Roles
from jarima.data.columns.sinks import Sink, sink_for


@dataclass(frozen=True)
class TableForm:
    backend: str  # "pandas", "polars" or "pyarrow"
    roles: Roles
    ids: Ids
    clock: Clock
    repeats: str
    absent: str = "gap"
    rollup: Rollup | None = None
    skip_rows: int | None = None  # as they were given for the file
    header_rows: int | None = None
    # While new rows are read in partitions: the ticks of the first and the last of them all. It is not saved.
    new_span: tuple[int, int] | None = None

    def sink(self) -> Sink:
        return sink_for(self.backend)

    def in_polars(self) -> TableForm:
        """The same form for results in Polars, which has no use for another library's type names."""
        if self.backend == "polars":
            return self
        return replace(self, backend="polars", ids=self.ids.plain(), clock=replace(self.clock, dtype=None))
