"""Runs the code of a page of the manual, and checks or renews the outputs that it shows.

    python -m tests.pages docs/PAGE.md ...

A `python` or `sh` block is run, and a `text` block right after it is what it prints. All the blocks of a
page share one namespace and one empty folder.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl

LINES = r"(?:(?!```).*\n)*"
BLOCK = re.compile(
    rf"^```(?P<language>python|sh)\n(?P<code>{LINES})```\n(?:\n```text\n(?P<shown>{LINES})```\n)?",
    re.MULTILINE,
)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
TOLERANCE = 0.005  # Another processor may end a search a little elsewhere.


def outputs(page, name):
    """What each block prints."""
    names, found = {"__name__": "__main__"}, []
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), pl.Config():
        for number, block in enumerate(BLOCK.finditer(page), 1):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                if block["language"] == "python":
                    exec(compile(block["code"], f"{name}, block {number}", "exec"), names)
                else:
                    command, environment = ["sh", "-e", "-c", block["code"]], os.environ | {"PATH": path}
                    print(subprocess.check_output(command, env=environment, encoding="utf-8"), end="")
            found.append("".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines()))
    return found


def agree(shown, printed):
    """Spacing and the rules of tables may differ, and so may the last digit of a fraction."""
    ours, theirs = (NUMBER.split(re.sub(r"([─═])\1+", r"\1", text)) for text in (shown, printed))
    words = ([" ".join(word.split()) for word in parts[::2]] for parts in (ours, theirs))
    return next(words) == next(words) and all(map(_close, ours[1::2], theirs[1::2]))


def _close(shown, printed):
    if "." not in shown or "e" in shown:
        return shown == printed
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return abs(float(shown) - float(printed)) <= max(1.01 * last_digit, TOLERANCE * abs(float(shown)))


def renewed(page, name):
    found = iter(outputs(page, name))

    def with_output(block):
        printed = next(found)
        return f"```{block['language']}\n{block['code']}```\n" + f"\n```text\n{printed}```\n" * bool(printed)

    return BLOCK.sub(with_output, page)


if __name__ == "__main__":
    for file in map(Path, sys.argv[1:]):
        file.write_text(renewed(file.read_text("utf-8"), file.name), "utf-8")
