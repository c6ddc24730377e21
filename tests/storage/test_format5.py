"""The file in `format5` gives the forecasts that it gave when it was written."""

from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima
from tests.samples import bounds

FOLDER = Path(__file__).parent / "format5"

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]


def test_a_file_with_shared_weights_forecasts_and_updates_as_it_did():
    new, future, expected = (
        pl.read_csv(FOLDER / f"{name}.csv", try_parse_dates=True) for name in ("new", "future", "expected")
    )
    fit = jarima.load(FOLDER / "pooled.jarima")
    assert fit.statuses()["new"] == 4 and "global" in fit.candidates()["model"]
    for stage, own in {"loaded": fit, "updated": fit.update(new)}.items():
        # The network computes in float32.
        assert_allclose(
            bounds(own.forecast(2, future=future)), bounds(expected.filter(stage=stage)), rtol=1e-4
        )
