"""statsforecast and sktime save a model by pickling it, so users have pickles of released versions."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima

FOLDER = Path(__file__).parent / "pickles"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_pickle_of_a_released_version_forecasts_as_it_did_and_can_be_saved(name, tmp_path):
    found = pickle.loads(pickle.loads((FOLDER / "fits.pickle").read_bytes())[name])
    if name == "sktime":
        assert_allclose(found.predict([1, 2]), EXPECTED[name], rtol=1e-6)
        return
    fit = getattr(found, "fit_", found)
    fit.save(tmp_path / "fit.jarima")
    for own in (fit, jarima.load(tmp_path / "fit.jarima")):
        assert_allclose(np.ravel(own.forecast(2)["forecast"]), EXPECTED[name], rtol=1e-6)
    if fit is not found:
        assert fit.update(np.array([[EXPECTED[name][0]]])).summary()["n"][0] == fit.summary()["n"][0] + 1
