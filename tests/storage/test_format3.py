"""The files in `format3` give the forecasts that their release gave."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jarima
from jarima.cli.main import main
from tests.samples import bounds

FOLDER = Path(__file__).parent / "format3"
NAMES = sorted(path.stem for path in FOLDER.glob("*.jarima"))
WITH_REGRESSORS = ("auto-drivers", "auto-no-history", "auto-pool", "direct", "counts")
DATA, EXPECTED = (pd.read_csv(FOLDER / f"{name}.csv", parse_dates=["ds"]) for name in ("data", "expected"))
NEW_ROWS = DATA[DATA.ds.between("2024-05-06", "2024-05-07")]

pytestmark = pytest.mark.slow


def assert_as_released(found, name, stage):
    wanted = EXPECTED[(EXPECTED.file == name) & (EXPECTED.stage == stage)]
    assert found.unique_id.tolist() == wanted.unique_id.tolist()
    assert found.ds.tolist() == wanted.ds.tolist()
    assert_allclose(bounds(found), bounds(wanted), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_a_released_file_forecasts_and_updates_as_it_did(name):
    fit = jarima.load(FOLDER / f"{name}.jarima")
    future = DATA.drop(columns="y") if name in WITH_REGRESSORS else None
    assert_as_released(fit.forecast(7, future=future), name, "loaded")
    assert_as_released(fit.update(NEW_ROWS).forecast(7, future=future), name, "updated")


def test_the_released_folder_updates_as_it_did(tmp_path):
    models, rows, output = shutil.copytree(FOLDER / "folder", tmp_path / "m"), "new.csv", "out.csv"
    NEW_ROWS.to_csv(tmp_path / rows, index=False)
    paths = map(str, (models, tmp_path / rows, "--output", tmp_path / output))
    assert main(["update", *paths, "--horizon", "7"]) == 0
    assert_as_released(pd.read_csv(tmp_path / output, parse_dates=["ds"]), "auto", "updated")
