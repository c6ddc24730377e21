"""Draws the README's table of figures as `docs/headline.png`, so that the two cannot differ."""

from pathlib import Path

from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
OURS, THEIRS = "#1f6fb2", "#b8bec4"


def figures() -> tuple[list[str], list[list[str]]]:
    """The contenders, and for each measure its name and their cells."""
    text = (ROOT / "README.md").read_text("utf-8")
    lines = text[text.index("\n|") + 1 :].partition("\n\n")[0].splitlines()
    head, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [name.replace("`", "") for name in head[1:]], rows


def main() -> None:
    names, rows = figures()
    figure, panels = pyplot.subplots(1, len(rows), figsize=(11.5, 2.1), layout="constrained", sharey=True)
    for axes, (measure, *cells) in zip(panels, rows, strict=True):
        values = [float(cell.replace(",", "")) if cell[0].isdigit() else 0 for cell in cells]
        bars = axes.barh(names, values, color=[OURS, *[THEIRS] * (len(names) - 1)], height=0.6)
        axes.bar_label(bars, cells, padding=4)
        axes.set(xticks=[], xlim=(0, 1.25 * max(values)))
        axes.set_title(measure, loc="left", fontsize=10)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    panels[0].invert_yaxis()
    figure.savefig(ROOT / "docs" / "headline.png", dpi=110)


if __name__ == "__main__":
    main()
