"""Short texts that change with a run's inputs, by which a run knows what it may resume."""

import hashlib
import json
from typing import Any

from jarima.data.files.writing import to_polars
from jarima.data.partitions import folder
from jarima.data.tables.intervention_tables import as_table
from jarima.data.tables.interventions import are_given
from jarima.filesystem.locations import location
from jarima.problems.requests import is_path


def of_description(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def of_table(table: Any) -> str | None:
    """Of a table in memory, or of the files at a path."""
    if table is None:
        return None
    if is_path(table):
        path = location(table).resolve()
        return folder.fingerprint(folder.files_of(path), path)
    return hashlib.sha256(to_polars(table).hash_rows().to_numpy().tobytes()).hexdigest()


def of_interventions(given: Any) -> str | None:
    return of_table(as_table(given) if are_given(given) else None)
