"""The working folder of a run in parts, from which a run that was killed goes on."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from jarima.cluster.workers import Workers
from jarima.errors import InputError
from jarima.filesystem.atomic import atomic_path
from jarima.filesystem.locations import (
    Location,
    is_hidden,
    listing,
    make_folder,
    remove_files,
    remove_folder,
    wait_for,
)

_MANIFEST = "manifest.json"


class Ledger:
    """A job counts as done once its note is in the folder.

    Workers report to the driver, which alone writes the notes, each after all the files of its job.
    """

    def __init__(self, folder: Location, description: Mapping[str, Any]) -> None:
        """`description` is all that the results depend on, by name, as JSON."""
        self.folder, self._found = folder, set(listing(folder))
        wanted = json.loads(json.dumps(description))
        if _MANIFEST in self._found:
            _check_same(folder, _read(folder / _MANIFEST), wanted)
            return
        if not all(map(is_hidden, self._found)):
            raise InputError(f"{folder} is needed as a working folder, but holds other files. Move it away.")
        make_folder(folder)
        _write(folder / _MANIFEST, wanted)

    def complete(
        self,
        step: str,
        jobs: Sequence[Callable[[], Any]],
        workers: Workers,
        progress: Callable[[int, int], None] | None = None,
        needs: Sequence[Sequence[Location]] | None = None,
    ) -> list[Any]:
        """The jobs' results, which must be JSON. Only those without a note are run.

        `needs` lists for each job the files that other nodes wrote for it.
        """
        notes = [f"{step}-{position}.json" for position in range(len(jobs))]
        results = {k: _read(self.folder / note) for k, note in enumerate(notes) if note in self._found}
        waiting = [position for position in range(len(jobs)) if position not in results]
        chosen = [self.once_visible(jobs[k], needs[k] if needs else (), workers) for k in waiting]
        report = progress or (lambda done, total: None)
        report(len(results), len(jobs))
        for turn, result in workers.run(chosen):
            results[waiting[turn]] = self._noted(notes[waiting[turn]], result)
            report(len(results), len(jobs))
        return [results[position] for position in range(len(jobs))]

    def once_visible(
        self, job: Callable[[], Any], files: Sequence[Location], workers: Workers
    ) -> Callable[[], Any]:
        """The job, to begin when its worker sees the folder and these files."""
        needed = [self.folder / _MANIFEST, *files]
        return partial(_wait_and_run, needed, workers.patience, job) if workers.patience else job

    def settled(self, name: str, value: Any) -> Any:
        """The value that the run began with, which a resumed one keeps to."""
        note = f"{name}-0.json"
        return _read(self.folder / note) if note in self._found else self._noted(note, value)

    def finished(self, step: str) -> int:
        return sum(name.startswith(f"{step}-") and name.endswith(".json") for name in self._found)

    def close(self) -> None:
        """Notes go first, so that none outlives its files, and the manifest last, as it marks the folder."""
        names = [name for name in listing(self.folder) if name != _MANIFEST]
        for is_note in (True, False):
            remove_files([self.folder / name for name in names if name.endswith(".json") == is_note])
        remove_folder(self.folder)

    def _noted(self, note: str, result: Any) -> Any:
        _write(self.folder / note, result)
        self._found.add(note)
        return json.loads(json.dumps(result))


def _wait_and_run(files: Sequence[Location], seconds: float, job: Callable[[], Any]) -> Any:
    wait_for(files, seconds)
    return job()


def _check_same(folder: Location, before: dict[str, Any], now: dict[str, Any]) -> None:
    if changed := [name for name in before | now if before.get(name) != now.get(name)]:
        raise InputError(
            f"{folder} holds an unfinished run, and these have changed since: {', '.join(changed)}. "
            "Restore them to resume it, or delete that folder to start again."
        )


def _read(path: Location) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged. Delete {path.parent} to start again.") from error


def _write(path: Location, content: Any) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(content), encoding="utf-8")
