"""The forecasts of the saved files in `format1`, beside those that their release gave."""

from pathlib import Path

import pandas as pd
from numpy.testing import assert_allclose

import jarima
from tests.samples import bounds

FOLDER = Path(__file__).parent / "format1"
NAMES = sorted(path.stem for path in FOLDER.glob("*.jarima"))


def check(name, stages=("loaded", "updated")):
    data, expected = (
        pd.read_csv(FOLDER / f"{table}.csv", parse_dates=["ds"]) for table in ("data", "expected")
    )
    fit, future = (
        jarima.load(FOLDER / f"{name}.jarima"),
        data if name in ("auto-regressor", "transfer") else None,
    )
    for stage in stages:
        fit = fit.update(data[data.ds.between("2021-07-01", "2021-08-01")]) if stage == "updated" else fit
        found, wanted = (
            fit.forecast(4, future=future),
            expected[(expected.file == name) & (expected.stage == stage)],
        )
        assert list(zip(found.unique_id, found.ds, strict=True)) == list(
            zip(wanted.unique_id, wanted.ds, strict=True)
        )
        assert_allclose(bounds(found), bounds(wanted), rtol=1e-9)
