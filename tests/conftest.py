import os
from contextlib import nullcontext

import jax
import pytest
from hypothesis import settings

from benchmarks.accelerator import on_cpu

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--as-accelerator", action="store_true", help="run a GPU's kernels on the CPU")


@pytest.fixture(scope="session", autouse=True)
def placement(pytestconfig):
    with on_cpu.kernels() if pytestconfig.getoption("as_accelerator") else nullcontext():
        yield


def pytest_configure(config):
    """No test, and no process that a test starts, writes to the user's own cache."""
    os.environ["JARIMA_CACHE_DIR"] = str(config.cache.mkdir("programs"))


@pytest.fixture(autouse=True)
def shared_compile_cache(pytestconfig, monkeypatch):
    """Most of the suite's time is compilation, which its processes and its runs can share."""
    jax.config.update("jax_compilation_cache_dir", str(pytestconfig.cache.mkdir("compiled")))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.5)
    monkeypatch.setattr("jarima.cli.main.configure_cache", lambda enabled: None)


@pytest.fixture(scope="session")
def optimised_programs():
    return {}


@pytest.fixture(scope="module", autouse=True)
def compile_effort(request, optimised_programs):
    """Unoptimised code compiles three times as fast and runs far slower, so it suits small batches only."""
    optimised = request.node.get_closest_marker("optimised") is not None
    jax.config.update("jax_disable_most_optimizations", not optimised)
    with pytest.MonkeyPatch.context() as patch:
        if optimised:
            patch.setattr("jarima.engine.programs._programs", optimised_programs)
        yield


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield
