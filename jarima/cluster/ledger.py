"""The working folder of a run in parts, from which a run that was killed goes on."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from jarima.atomic import atomic_path
from jarima.cluster.workers import Workers
from jarima.errors import InputError


class Ledger:
    """A job counts as done once its note is in the folder, and a note is written after all its files."""

    def __init__(self, folder: Path, description: Mapping[str, Any]) -> None:
        """`description` is all that the results depend on, by name, as JSON."""
        self.folder, manifest = folder, folder / "manifest.json"
        wanted = json.loads(json.dumps(description))
        if manifest.exists():
            _check_same(folder, _read(manifest), wanted)
            return
        if folder.exists() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise InputError(f"{folder} is needed as a working folder, but holds other files. Move it away.")
        folder.mkdir(exist_ok=True)
        _write(manifest, wanted)

    def complete(
        self,
        step: str,
        jobs: Sequence[Callable[[], Any]],
        workers: Workers,
        progress: Callable[[int, int], None] | None = None,
    ) -> list[Any]:
        """The jobs' results, which must be JSON. Only those without a note are run."""
        notes = [self.folder / f"{step}-{position}.json" for position in range(len(jobs))]
        waiting = [
            partial(_run_and_note, job, n) for job, n in zip(jobs, notes, strict=True) if not n.exists()
        ]
        report, done = progress or (lambda done, total: None), len(jobs) - len(waiting)
        report(done, len(jobs))
        for finished, _ in enumerate(workers.run(waiting), done + 1):
            report(finished, len(jobs))
        if missing := [note for note in notes if not note.exists()]:
            raise InputError(f"A worker's {missing[0]} is not seen here. All nodes must share that folder.")
        return [_read(note) for note in notes]

    def finished(self, step: str) -> int:
        return len(list(self.folder.glob(f"{step}-*.json")))

    def close(self) -> None:
        for note in self.folder.glob("*-*.json"):  # Notes go first, so that none outlives its files.
            note.unlink()
        shutil.rmtree(self.folder)


def _run_and_note(job: Callable[[], Any], note: Path) -> None:
    if not note.parent.is_dir():
        raise InputError(f"A worker cannot see {note.parent}. All nodes must share that folder.")
    _write(note, job())


def _check_same(folder: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    if changed := [name for name in before | now if before.get(name) != now.get(name)]:
        raise InputError(
            f"{folder} holds an unfinished run, and these have changed since: {', '.join(changed)}. "
            "Restore them to resume it, or delete that folder to start again."
        )


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        raise InputError(f"{path} is damaged. Delete {path.parent} to start again.") from error


def _write(path: Path, content: Any) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(content), encoding="utf-8")
