"""What the user is told on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

told: dict[str, str] = {}  # the kind of each text


def say(message: str) -> None:
    with suppress(OSError):  # nobody listening is no reason to lose the results
        print(f"jarima: {message}", file=sys.stderr)


def tell(kind: str, text: str) -> None:
    """Say it once in a run, although the input may be checked and then read."""
    if text not in told:
        told[text] = kind
        say(f"{kind}: {text}")


def note(notes: Iterable[str]) -> None:
    for text in notes:
        tell("note", text)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """A callback that draws a bar, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc=label, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)
            if done >= total:
                bar.clear()  # a warning may follow at once

        yield advance
