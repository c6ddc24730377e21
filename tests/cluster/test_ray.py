"""Real Ray clusters, on this machine's loopback address alone."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import jarima
from jarima.cluster.connection import LOOPBACK, private_settings
from jarima.engine import notices
from jarima.models import Arima
from tests.cluster.nights import exports, run, saved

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


class Slow(Arima):
    def fit(self, series, optimiser):
        notices.warn_once("a worker's notice", "This worker takes the slow path.")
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

    def test_a_folder_of_models_is_saved_and_updated_although_a_worker_finds_no_room(
        self, two_nodes, tmp_path
    ):
        (first, rows, _), on_ray = exports(2), ["--ray", two_nodes, "--workers", 3]
        models = saved(first, tmp_path, *on_ray)
        rows.write_parquet(tmp_path / "new.parquet")
        given = [tmp_path / "new.parquet", "--revisions", "accept", "--save", models, "--horizon", 3]
        run("update", models, *given, "-o", tmp_path / "out.parquet", *on_ray)
        wanted = jarima.fit(first, MODEL).update(rows, revisions="accept").forecast(3).sort("unique_id", "ds")
        assert_frame_equal(pl.read_parquet(tmp_path / "out.parquet"), wanted, check_exact=False)
        run("diagnose", models, "-o", tmp_path / "checks.parquet", *on_ray)
        assert len(pl.read_parquet(tmp_path / "checks.parquet")) == len(wanted) // 3

    def test_a_workers_notice_is_given_once_by_the_driver(self, two_nodes, table):
        with pytest.warns(RuntimeWarning, match="slow path") as given:
            jarima.forecast(table, 3, Slow((0, 1, 1)), ray=two_nodes)
        assert sum("slow path" in str(each.message) for each in given) == 1

    def test_an_absent_accelerator_is_named(self, two_nodes, table):
        with pytest.raises(jarima.InputError, match="The Ray cluster has no GPU"):
            jarima.forecast(table, 3, MODEL, ray=two_nodes, device="gpu")


def test_a_cluster_without_workers_is_shown_the_demand_and_waited_for(table, folder, monkeypatch):
    with private_settings():
        import ray
        from ray.cluster_utils import Cluster

        node, waiting = {"node_ip_address": LOOPBACK, "include_dashboard": False}, []
        cluster = Cluster(initialize_head=True, head_node_args=node | {"num_cpus": 0})

        try:
            cluster.connect()
            with pytest.raises(jarima.InputError, match=r"has no CPU.*workers="):
                jarima.forecast(table, 3, MODEL, ray=cluster.address)
            monkeypatch.setenv("JARIMA_WORKER_TIMEOUT", "1")
            with pytest.raises(jarima.InputError, match="Ray placed no worker in 1 s"):
                jarima.forecast(table, 3, MODEL, ray=cluster.address, workers=1)
            monkeypatch.setenv("JARIMA_WORKER_TIMEOUT", "120")
            with ThreadPoolExecutor(1) as thread:
                given = {"ray": cluster.address, "workers": 2, "output": folder.parent / "out"}
                job = thread.submit(jarima.forecast, folder, 3, MODEL, **given)
                while len(waiting) < 2 and not job.done():
                    time.sleep(0.2)
                    waiting = [
                        each for each in ray._private.state.actors().values() if each["State"] != "DEAD"
                    ]
                cluster.add_node(num_cpus=1, **node)  # as an autoscaler would, with room for only one
                found = job.result()
        finally:
            ray.shutdown()
            cluster.shutdown()
    assert len(waiting) == 2
    assert_frame_equal(found.collect(), jarima.forecast(table, 3, MODEL), check_exact=True)


def test_a_local_cluster_backtests_a_table_in_memory_and_leaves_no_trace(table):
    before = dict(os.environ)
    found = jarima.backtest(table, 3, MODEL, 2, ray="local")
    assert_frame_equal(found, jarima.backtest(table, 3, MODEL, 2), check_exact=True)
    assert os.environ["HOME"] == before["HOME"] and not sys.modules["ray"].is_initialized()


TWICE = """
import sys
import ray
from jarima.cluster.connection import connected

for _ in range(2):
    with connected("local"):
        assert not ray.get_runtime_context().runtime_env.get("working_dir")
        assert ray.get(ray.remote(lambda: sys.prefix).remote(), timeout=60) == sys.prefix
"""


def test_local_clusters_follow_one_another_and_get_no_copy_of_the_folder(tmp_path, pytestconfig):
    """In a process of its own, since Ray keeps its token, and under `uv run` where that is installed."""
    uv = ["uv", "run", "--offline", "--no-project", "--python", sys.executable] if shutil.which("uv") else []
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    environment |= {"HOME": str(tmp_path), "PYTHONPATH": str(pytestconfig.rootpath)}
    (tmp_path / "twice.py").write_text(TWICE)
    subprocess.run([*uv, sys.executable, "twice.py"], env=environment, cwd=tmp_path, check=True, timeout=300)
    assert not (tmp_path / ".ray").exists()


def test_without_ray_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(jarima.InputError, match=r'pip install "\.\[ray\]"'):
        jarima.forecast(pl.DataFrame({"y": [1.0, 2.0]}), 3, ray="local")
