"""Real Ray clusters, on this machine's loopback address alone."""

import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import jarima
from jarima.cluster.connection import LOOPBACK, private_settings
from jarima.models import Arima

MODEL = "arima(0,1,1)"
pytestmark = [
    pytest.mark.optimised,
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::jarima.SeriesWarning"),
]


@dataclass(frozen=True)
class Watched(Arima):
    """Leaves a file for each block that it fits, and kills its process at the blocks numbered `fatal`."""

    log: str = ""
    fatal: range = range(0)

    def fit(self, series, optimiser):
        import ray

        turn = 0
        while not _claimed(
            Path(self.log) / str(turn), f"{ray.get_runtime_context().get_node_id()} {os.getpid()}"
        ):
            turn += 1
        if turn in self.fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().fit(series, optimiser)


def _claimed(path, text):
    try:
        with path.open("x") as file:
            return bool(file.write(text))
    except FileExistsError:
        return False


@pytest.fixture(scope="class")
def two_nodes(pytestconfig):
    with private_settings(), pytest.MonkeyPatch.context() as patch:
        from ray.cluster_utils import Cluster

        patch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
        patch.setenv("JAX_COMPILATION_CACHE_DIR", str(pytestconfig.cache.mkdir("compiled")))
        node = {"num_cpus": 1, "node_ip_address": LOOPBACK, "include_dashboard": False}
        cluster = Cluster(initialize_head=True, head_node_args=node)
        try:
            cluster.add_node(**node)
            yield cluster.address
        finally:
            cluster.shutdown()


class TestTwoNodes:
    def test_both_work_with_one_process_each_and_give_the_same_forecasts(
        self, two_nodes, table, folder, tmp_path
    ):
        (log := tmp_path / "log").mkdir()
        model = Watched((0, 1, 1), log=str(log))
        found = jarima.forecast(folder, 3, model, ray=two_nodes, output=tmp_path / "out", partitions=8)
        assert_frame_equal(found.collect(), jarima.forecast(table, 3, MODEL), check_exact=True)
        nodes, processes = zip(*(entry.read_text().split() for entry in log.iterdir()), strict=True)
        assert (len(nodes), len(set(nodes)), len(set(processes))) == (8, 2, 2)

    def test_a_killed_worker_loses_and_repeats_no_series(self, two_nodes, table, folder, tmp_path):
        (log := tmp_path / "log").mkdir()
        model = Watched((0, 1, 1), log=str(log), fatal=range(2, 3))
        found = jarima.forecast(folder, 3, model, ray=two_nodes, output=tmp_path / "out", partitions=6)
        assert_frame_equal(found.collect(), jarima.forecast(table, 3, MODEL), check_exact=True)
        assert len(list(log.iterdir())) == 7

    def test_an_absent_accelerator_is_named(self, two_nodes, table):
        with pytest.raises(jarima.InputError, match="The Ray cluster has no GPU"):
            jarima.forecast(table, 3, MODEL, ray=two_nodes, device="gpu")


def test_a_local_cluster_backtests_a_table_in_memory_and_leaves_no_trace(table):
    before = dict(os.environ)
    found = jarima.backtest(table, 3, MODEL, 2, ray="local")
    assert_frame_equal(found, jarima.backtest(table, 3, MODEL, 2), check_exact=True)
    assert os.environ["HOME"] == before["HOME"] and not sys.modules["ray"].is_initialized()


def test_without_ray_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(jarima.InputError, match=r'pip install "\.\[ray\]"'):
        jarima.forecast(pl.DataFrame({"y": [1.0, 2.0]}), 3, ray="local")
