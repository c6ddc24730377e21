"""Results as Markdown tables."""

from collections.abc import Sequence


def cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}" if abs(value) >= 4 else f"{value:.3f}"


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = ["| " + " | ".join(map(cell, row)) + " |" for row in (headings, *rows)]
    print(lines[0], "|---" * len(headings) + "|", *lines[1:], sep="\n", end="\n\n", flush=True)
