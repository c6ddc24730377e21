"""Totals of a folder, whose partitions are never in memory together, equal those of one table."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import jarima
from jarima.errors import InputError
from jarima.runs.totals import batches
from tests.reconcile.test_totals import KEYWORDS, MEAN, sales

pytestmark = pytest.mark.filterwarnings("ignore:.*(series are not ok|windows were too short)")


def ragged():
    """The last store has ended, one item is late, another starts late, and one series has a gap."""
    store, item, step = pl.col("store"), pl.col("item"), pl.col("ds")
    return sales().filter(
        (store != 4) | (step < 30),
        (item != "b") | (step < 39),
        (item != "c") | (step > 31),
        (store != 1) | (item != "d") | (step != 35),
    )


@pytest.fixture
def as_folder(tmp_path, monkeypatch):
    """Three totals make a batch, and each step ahead is reconciled alone."""
    monkeypatch.setattr(batches, "BATCH_ROWS", 120)
    monkeypatch.setattr("jarima.runs.totals.reconciling.BLOCK_NUMBERS", 1)

    def written(table):
        (tmp_path / "in").mkdir()
        for k, rows in enumerate(table.sample(fraction=1, shuffle=True, seed=0).iter_slices(300)):
            rows.write_parquet(tmp_path / "in" / f"{k}.parquet")
        return tmp_path / "in"

    return written


def test_forecasts_and_summaries(as_folder, tmp_path):
    fit = jarima.fit(ragged(), MEAN, **KEYWORDS)
    summary = tmp_path / "summary.parquet"
    found = jarima.forecast(as_folder(ragged()), 3, MEAN, partitions=6, summary=summary, **KEYWORDS)
    assert_frame_equal(found, fit.forecast(3))
    assert_frame_equal(pl.read_parquet(summary), fit.summary())
    assert "ended" in fit.statuses()


def test_scores(as_folder):
    found = jarima.evaluate(as_folder(ragged()), 3, MEAN, partitions=4, **KEYWORDS)
    wanted = jarima.evaluate(ragged(), 3, MEAN, **KEYWORDS)
    for name in ("forecasts", "scores", "overall", "skipped"):
        assert_frame_equal(getattr(found, name), getattr(wanted, name))


@pytest.mark.slow
def test_regressors_and_the_holidays_of_several_regions(as_folder):
    def dated(table):
        return table.with_columns(
            price=(pl.col("ds") * pl.col("store")).sin(),
            ds=pl.lit(date(2024, 1, 1)) + pl.duration(weeks=pl.col("ds")),
            region=pl.when(pl.col("store") < 2).then(pl.lit("US")).otherwise(pl.lit("DE")),
        )

    past, future = dated(ragged()), dated(sales(steps=43).filter(pl.col("store") != 4)).drop("y")
    keywords = KEYWORDS | {"exog": "price", "holidays": "region"}
    folder = as_folder(past)
    assert_frame_equal(
        jarima.forecast(folder, 3, MEAN, future=future, partitions=4, **keywords),
        jarima.forecast(past, 3, MEAN, future=future, **keywords),
    )
    assert_frame_equal(
        jarima.backtest(folder, 3, MEAN, partitions=4, **keywords), jarima.backtest(past, 3, MEAN, **keywords)
    )


def test_a_run_that_is_cut_short_goes_on_from_the_batches_that_were_fitted(as_folder, tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    folder, seen = as_folder(ragged()), []
    keywords = KEYWORDS | {"partitions": 3, "output": tmp_path / "out"}
    with pytest.raises(KeyboardInterrupt):
        jarima.forecast(folder, 3, MEAN, progress=stop, **keywords)
    found = jarima.forecast(folder, 3, MEAN, progress=lambda done, total: seen.append(done), **keywords)
    assert seen[0] == 2
    assert_frame_equal(found.collect(), jarima.forecast(ragged(), 3, MEAN, **KEYWORDS))


def test_partitions_on_different_stamps_are_refused(as_folder):
    days = [date(2024, 1, k) for k in (1, 8, 15, 2, 9, 16)]
    folder = as_folder(pl.DataFrame({"unique_id": list("aaabbb"), "ds": days, "y": 1.0}))
    with pytest.raises(InputError, match="'a' and 'b' are not on the same stamps"):
        jarima.forecast(folder, 1, MEAN, totals=True, partitions=2)
