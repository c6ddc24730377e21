"""The benchmarks are too slow for the suite, so this much keeps them in step with the package."""

import importlib
import pkgutil

import numpy as np
import polars as pl

import benchmarks
from benchmarks import chronos2, works
from benchmarks.speed import ours
from benchmarks.speed.fixed import airline_series


def test_every_benchmark_imports_and_says_what_it_is():
    names = [module.name for module in pkgutil.walk_packages(benchmarks.__path__, "benchmarks.")]
    assert "benchmarks.speed.scaling" in names
    for name in set(names) - {"benchmarks.speed", "benchmarks.speed.peer"}:  # `peer` has its own environment
        assert importlib.import_module(name).__doc__, name


def test_the_kernel_benchmark_reaches_the_engine(tmp_path):
    np.save(tmp_path / "y.npy", airline_series(4, 126, 12))
    assert 2 < ours.kernel(str(tmp_path / "y.npy"))["evaluations"] < 20


def test_chronos_is_given_each_series_with_its_own_regressors():
    past = pl.DataFrame({"unique_id": list("bbaacc"), "y": [1, None, 3, 4, 5, 6], "x": range(6)})
    future = pl.DataFrame({"unique_id": list("abc"), "x": [7, 8, 9]})
    first, second = chronos2.inputs(works.Work(past, 3, 1, {"exog": ["x"], "future": future}), 2)
    np.testing.assert_array_equal(first["target"], [1, np.nan])
    assert (second["past_covariates"]["x"].tolist(), second["future_covariates"]["x"].tolist()) == (
        [2, 3],
        [7],
    )
