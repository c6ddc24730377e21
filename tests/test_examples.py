import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_notebook_runs_and_tells_the_truth():
    names: dict = {}
    for cell in json.loads((ROOT / "notebooks" / "first-forecast.ipynb").read_text(encoding="utf-8"))[
        "cells"
    ]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["fit"].summary()["model"][0].startswith("log ")
    assert names["classic"].coefficients()["estimate"].round(2).to_list() == [-0.40, -0.56]
    assert 5800 < names["totals"].median() < 6700


def test_the_readme_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names: dict = {}
    exec(
        re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0],
        names,
    )
    assert names["later"].summary()["n"].to_list() == [144]
