import json
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima
from tests.samples import AIRLINE, MODELS, bounds, monthly, seasonal

pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]
FIXTURES = Path(__file__).parents[1] / "verbs" / "saved"
SERIES = {
    "007": seasonal(0),
    "gaps": np.where(np.arange(72) == 30, np.nan, seasonal(1)),
    "=flat": [5] * 72,
    "none": [np.nan] * 72,
}
NEXT = monthly({name: [101.0] for name in SERIES}, 72)


@pytest.mark.parametrize("model", [*MODELS, "boxcox " + AIRLINE])
def test_a_loaded_fit_gives_identical_tables_and_updates(model, tmp_path):
    fit = jarima.fit(monthly(SERIES), model)
    fit.save(tmp_path / "fit.jarima")
    loaded = jarima.load(tmp_path / "fit.jarima")
    for verb in ("summary", "candidates", "coefficients", "residuals"):
        assert getattr(loaded, verb)().equals(getattr(fit, verb)())
    assert loaded.forecast(6).equals(fit.forecast(6))
    assert loaded.simulate(3).equals(fit.simulate(3))
    assert loaded.update(NEXT).forecast(6).equals(fit.update(NEXT).forecast(6))
    assert repr(loaded) == repr(fit)


def test_without_history_it_forecasts_updates_and_keeps_its_errors(tmp_path):
    fit, path = jarima.fit(monthly(SERIES), AIRLINE), tmp_path / "fit.jarima"
    fit.save(path, history=False)
    assert jarima.load(path).coefficients().equals(fit.coefficients())
    jarima.load(path).update(NEXT).save(path)
    loaded = jarima.load(path)
    assert loaded.forecast(6).equals(fit.update(NEXT).forecast(6))
    for refused in (loaded.residuals, lambda: loaded.update(NEXT), lambda: loaded.update(NEXT, refit=True)):
        with pytest.raises(jarima.InputError, match="history"):
            refused()


def test_a_monthly_model_takes_under_a_kilobyte_a_series(tmp_path):
    fit = jarima.fit(
        monthly({f"store-{seed}": seasonal(seed) for seed in range(200)}), "arima(2,1,2)(1,1,1)[12]"
    )
    fit.save(tmp_path / "fit.jarima", history=False)
    assert (tmp_path / "fit.jarima").stat().st_size < 200 * 1000


@pytest.mark.parametrize("name", ["auto", "fixed", "waves"])
def test_files_of_format_1_still_open_whole(name):
    """Each CSV holds what its model forecast when it was saved, and then after one more row of 101."""
    fit, expected = (
        jarima.load(FIXTURES / f"format1-{name}.jarima"),
        pl.read_csv(FIXTURES / f"format1-{name}.csv"),
    )
    first = fit.forecast(3)
    row = first.group_by("unique_id").first().select("unique_id", "ds", y=101.0)
    assert_allclose(bounds(pl.concat([first, fit.update(row).forecast(3)])), bounds(expected), rtol=1e-8)
    assert fit.residuals()["residual"].std() < 5
    assert fit.coefficients()["std_error"].count() > 0


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    whole, path = (FIXTURES / "format1-fixed.jarima").read_bytes(), tmp_path / "damaged.jarima"
    expected, rng, refusals = (
        jarima.load(FIXTURES / "format1-fixed.jarima").forecast(2),
        np.random.default_rng(0),
        0,
    )
    flipped = [
        whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :] for at in rng.integers(len(whole), size=150)
    ]
    for content in [b"", b"unique_id,ds,y\n", whole[: len(whole) // 2], *flipped]:
        path.write_bytes(content)
        try:
            assert jarima.load(path).forecast(2).equals(expected)
        except jarima.InputError as error:
            assert "damaged or is not a saved jarima model" in str(error)
            refusals += 1
    assert refusals > 50


def test_a_newer_or_absent_file_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.jarima", "w") as archive:
        archive.writestr("jarima.json", json.dumps({"format": 99, "written_by": "9.0"}))
    with pytest.raises(jarima.InputError, match=r"format 99, from a newer jarima \(9.0\)"):
        jarima.load(tmp_path / "new.jarima")
    with pytest.raises(jarima.InputError, match="Cannot open"):
        jarima.load(tmp_path / "absent.jarima")
