"""The README, the manual and the notebooks run as written, and say what their results show."""

import re
from pathlib import Path

import nbformat
import pytest
from matplotlib import pyplot

from tests import pages

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if pages.BLOCK.search(path.read_text("utf-8"))
]
CLAIMS = {
    "1-first-forecast": ['fit.summary()["model"][0].startswith("log ")', "5800 < totals.median() < 6700"],
    "2-box-jenkins-cycle": [
        'fit.coefficients()["estimate"].round(2).to_list() == [-0.40, -0.56]',
        'check["p_value"][0] > 0.05 and fit.diagnose()["score"][0] > 0.05',
    ],
    "3-thousands-of-series": [
        "sum(table['unique_id'].n_unique() for table in tables.values()) == 2829",
        'classic["yearly"].overall["coverage-95"][0] < 0.7 < 0.9 < mixed.overall["coverage-95"][0]',
    ],
    "4-inputs-and-interventions": ['-1.5 < stepped.effects()["effect"][0] < -1'],
    "5-sum-difference-denoising": ['round(reduced["estimate"][0], 4) == -0.7044'],
    "6-system-of-series": ['causes["p_value"][2] < 0.01 < 0.1 < causes["p_value"][1]'],
    "7-monitoring-and-control": [
        'len(raw.alarms()) > 10 and len(control.chart(fit, "cusum").alarms()) == 0',
        'alarms["ds"][0] == 190',
        "gentle.adjustment_variance < tight.adjustment_variance / 10 and held.var() < wander.var()",
    ],
    "8-pure-functions": ["abs(ar1 - 0.82) < 0.03 and degrees < 7", "round(sum(weights), 9) == 1"],
    "9-ten-thousand-series": [
        "abs((fitted.ar - true_ar).mean()) < 0.03 and 0.93 < held < 0.95",
        "abs(losses[:, 45] - losses[:, -1]).mean() < 0.01",
    ],
    "10-a-million-series": ['errors["global"].mean() < errors["airline"].mean()'],
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def run(pieces, name):
    names = {"__name__": "__main__"}
    for number, code in enumerate(pieces, 1):
        exec(compile(code, f"{name}, piece {number}", "exec"), names)
    return names


@pytest.mark.slow
@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_page_prints_what_it_shows(path):
    """`python -m tests.pages PAGE` renews the outputs. Then read the page, whose text may quote them."""
    page = path.read_text("utf-8")
    shown = [block["shown"] or "" for block in pages.BLOCK.finditer(page)]
    for own, printed in zip(shown, pages.outputs(page, path.name), strict=True):
        assert pages.agree(own, printed), f"The page shows\n{own}\nbut its code prints\n{printed}"


@pytest.mark.parametrize(
    ("printed", "is_alike"),
    [
        ("┌────┐ ok  2024-01-02 -1.26", True),
        ("┌──┐ ok 2024-01-02 1.25", False),
        ("┌──┐ ok 2024-01-02 -1.28", False),
        ("┌──┐ ok 2024-01-03 -1.25", False),
        ("┌──┐ empty 2024-01-02 -1.25", False),
        ("", False),
    ],
)
def test_outputs_may_differ_only_in_spacing_and_a_last_digit(printed, is_alike):
    assert pages.agree("┌──┐ ok 2024-01-02 -1.25", printed) == is_alike


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_its_plots_and_no_local_path(path):
    """`python notebooks/renew.py` renews the outputs."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs) and path.stat().st_size < 300_000
    texts = [output.get("text") or output.data["text/plain"] for output in outputs]
    assert [text for text in texts if re.search(r"(^|[\s'\"(])/\w+/|[A-Z]:\\| at 0x", text)] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_tells_the_truth(path):
    nbformat.validate(notebook := nbformat.read(path, 4))
    names = run([cell.source for cell in notebook.cells if cell.cell_type == "code"], path.name)
    assert [claim for claim in CLAIMS[path.stem] if not eval(claim, names)] == []
