"""A type checker knows which kind of table a call gives."""

from pathlib import Path

import pytest

PROGRAM = """
from typing import assert_type

import numpy as np
import polars as pl

from jarima import analysis, control, datasets
from jarima.data.tables.kinds import FitOf

table, array = datasets.load("airline"), np.arange(9.0)
fit: FitOf[pl.DataFrame]
assert_type(table, pl.DataFrame)
assert_type(analysis.acf(table, 3), pl.DataFrame)
assert_type(analysis.acf(table.lazy(), season=12), pl.DataFrame)
assert_type(analysis.acf(array), np.ndarray)
assert_type(analysis.correlogram(array), dict[str, np.ndarray])
assert_type(analysis.correlogram(fit), pl.DataFrame)
assert_type(analysis.overfit(fit), pl.DataFrame)
assert_type(control.sampled(control.Dynamics(), 2), control.Dynamics)
"""


@pytest.mark.slow
def test_a_table_keeps_its_kind(tmp_path, monkeypatch):
    from mypy import api

    monkeypatch.chdir(Path(__file__).parents[1])  # The project's own check then reuses the cache.
    (tmp_path / "program.py").write_text(PROGRAM)
    report, _, status = api.run([str(tmp_path / "program.py")])
    assert status == 0, report
