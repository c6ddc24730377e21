"""The file in `format4` gives the forecasts that it gave when it was written."""

from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima
from tests.samples import bounds

FOLDER = Path(__file__).parent / "format4"

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]


def test_a_file_with_upsets_forecasts_and_updates_as_it_did():
    new, expected = (
        pl.read_csv(FOLDER / f"{name}.csv", try_parse_dates=True) for name in ("new", "expected")
    )
    fit = jarima.load(FOLDER / "auto.jarima")
    assert fit.statuses() == {"ok": 4, "recent_change": 1}
    for stage, own in {"loaded": fit, "updated": fit.update(new)}.items():
        assert_allclose(bounds(own.forecast(7)), bounds(expected.filter(stage=stage)), rtol=1e-6, atol=1e-9)
    assert fit.residuals()["residual"][:200].abs().median() < 20
