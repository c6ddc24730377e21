import os
import re
import subprocess
import sys
import warnings
from dataclasses import replace
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.catalogue.specs import as_model
from jarima.cli import devices as devices_command
from jarima.cli.main import main
from jarima.engine import chunks, devices, lanes, minimise, notices, one_kernel, pools, programs
from jarima.engine.bfgs import Bfgs
from jarima.engine.lanes import Kernel
from jarima.problems.fitting import device_for
from tests.engine.test_minimise import valley, valleys
from tests.samples import AIRLINE, bounds, seasonal

SEVERAL = """
import sys, numpy as np, jarima
from jarima.engine import programs
found = jarima.forecast(np.load(sys.argv[1]), 3, "arima(0,1,1)")
np.save(sys.argv[1], np.array(list(found.values())))
for compiled in programs._programs.values():
    print(compiled.as_text())

import jax
from jarima.engine import devices
with devices.Placement(first=5, precision="float32").active():
    programs.program(jax.lax.neg, (), (np.ones(2, "f"),), False)
assert list(programs._programs.values())[-1](np.ones(2, "f")).devices() == {jax.devices()[5]}
"""


def test_eight_devices_give_the_same_forecasts_and_never_talk(tmp_path):
    y = np.array([seasonal(seed) for seed in range(2500)])
    np.save(tmp_path / "y.npy", y)
    environment = os.environ | {"XLA_FLAGS": "--xla_force_host_platform_device_count=8"}
    command = [sys.executable, "-c", SEVERAL, tmp_path / "y.npy"]
    code = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    assert_allclose(np.load(tmp_path / "y.npy"), list(jarima.forecast(y, 3, "arima(0,1,1)").values()), 1e-10)
    assert code.count("HloModule ") == 3 and "num_partitions" not in code and " while(" in code
    assert not re.search(
        r"all-reduce|all-gather|all-to-all|collective-|callback|[io]u?[nt]feed| send\(", code
    )


@pytest.mark.parametrize(("device", "extra"), [("gpu", "cuda"), ("tpu", "tpu")])
def test_an_absent_device_says_what_to_install(device, extra):
    if devices.present(device):
        pytest.skip(f"there is a {device}")
    with pytest.raises(jarima.InputError, match=rf'no {device.upper()}.*pip install "\.\[{extra}\]"'):
        jarima.fit([1.0, 2.0], device=device)


@pytest.mark.parametrize(
    "keywords", [{"device": "cuda"}, {"device": ["cpu"]}, {"precision": "half"}, {"ray": 1}]
)
def test_a_wrong_word_is_refused(keywords):
    with pytest.raises(jarima.InputError, match="must be"):
        jarima.backtest(seasonal(0), 2, **keywords)


def test_the_command_checks_each_device(capsys, monkeypatch):
    assert main(["devices"]) == 0
    assert re.search(r"cpu 0: cpu, float64: ok.*\n.*the fast path", capsys.readouterr().out)
    monkeypatch.setattr(devices_command, "PUBLISHED", (0.4, 0.56))
    assert main(["devices"]) == 2
    assert "FAILED: the coefficients are" in capsys.readouterr().out


@pytest.mark.slow
def test_the_command_reports_a_search_that_is_refused_although_a_small_loop_is_not(capsys, monkeypatch):
    def refuse_searches(function):
        if getattr(function, "func", None) is pools.advance:
            raise jax.errors.JaxRuntimeError("UNIMPLEMENTED: scatter")
        return marked(function)

    marked = one_kernel._marked
    monkeypatch.setenv("JARIMA_NO_CACHE", "1")
    monkeypatch.setattr(one_kernel, "_marked", refuse_searches)
    monkeypatch.setattr(notices, "_given", {"one kernel"})
    for name in ("_programs", "_locks"):
        monkeypatch.setattr(programs, name, {})
    assert main(["devices"]) == 0
    assert re.search("the slow path.*UNIMPLEMENTED: scatter", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("kind", "precision", "notes"),
    [
        *[(kind, None, 1) for kind in ("Tesla T4", "NVIDIA L4", "NVIDIA A10G", "NVIDIA GeForce RTX 4090")],
        *[(kind, None, 0) for kind in ("NVIDIA A100-SXM4-40GB", "NVIDIA H200", "Tesla V100-SXM2-16GB")],
        *[("Tesla T4", precision, 0) for precision in ("float32", "float64")],
    ],
)
def test_a_card_with_slow_float64_gets_one_note(kind, precision, notes, monkeypatch):
    monkeypatch.setattr(devices, "present", lambda _: [SimpleNamespace(device_kind=kind, memory_stats=dict)])
    monkeypatch.setattr(notices, "_given", set())
    with warnings.catch_warnings(record=True, action="always") as given:
        for device in ("cpu", "gpu", "gpu"):
            devices.choose(device, precision)
    assert ['precision="float32"' in str(each.message) for each in given] == [True] * notes


@pytest.mark.parametrize(
    ("own", "preallocates"),
    [
        ({}, "false"),
        ({"XLA_PYTHON_CLIENT_PREALLOCATE": "true"}, "true"),
        ({"XLA_PYTHON_CLIENT_MEM_FRACTION": "0.4"}, None),
    ],
)
def test_a_card_is_opened_without_claiming_its_memory_unless_the_user_has_decided(
    own, preallocates, monkeypatch
):
    seen = []
    monkeypatch.setattr(os, "environ", dict(own))
    monkeypatch.setattr(jax, "local_devices", lambda: seen.append(os.environ.get(devices._PREALLOCATE)))
    devices._opening_error.__wrapped__()
    assert seen == [preallocates] and os.environ == own


PLUGIN = """
from jaxlib import xla_client

def initialize():
    print("preallocate", xla_client.generate_pjrt_gpu_plugin_options().get("preallocate"))
"""
OPENING = """
import os, jarima
print("imported")
jarima.forecast([1.0, 4.0, 2.0], 1, "arima(0,1,0)")
assert not any(name.startswith("XLA_PYTHON") for name in os.environ)
"""


@pytest.mark.slow
def test_the_plugin_of_a_card_is_told_so_at_the_first_call_and_not_at_the_import(tmp_path):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "card.py").write_text(PLUGIN)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XLA_")}
    environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *sys.path])
    done = subprocess.run([sys.executable, "-c", OPENING], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "imported\npreallocate False\n"), done.stderr


def test_chunks_grow_with_a_devices_memory_but_not_past_the_lanes():
    def width(gibibytes, count):
        with devices.Placement("cpu", "float32", memory=gibibytes << 30, threads=1).active():
            return chunks.width("program", 2**12, count)

    assert 100 <= width(16, 100) < width(1, 10**6) < width(16, 10**6)
    assert width(1, 10**6) * 2**12 * 4 < 1 << 30


@pytest.mark.parametrize("module", [lanes, minimise])
def test_running_out_of_memory_halves_the_chunk_and_goes_on(module, monkeypatch):
    kernel, problems, tried, compiled = Kernel(valley, (), True), valleys(90), [], module.program

    def work():
        if module is lanes:
            return lanes.run(kernel, problems.start, problems.data)
        return minimise.minimise(kernel, problems, Bfgs(), 1e-12).free

    def small_device(function, static, arguments, fuse):
        tried.append(jax.tree.leaves(arguments)[0].shape[-1])
        if tried[-1] > limit:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate")
        return compiled(function, static, arguments, fuse)

    expected, limit = work(), 8
    monkeypatch.setattr(module, "program", small_device)
    monkeypatch.setattr(chunks, "_ceilings", {})
    assert_allclose(work(), expected, atol=1e-6)
    assert list(dict.fromkeys(tried))[-3:] == [32, 16, 8]
    limit = 0
    with pytest.raises(MemoryError, match="One series alone"):
        work()


def test_float32_agrees_and_hands_what_it_cannot_resolve_to_float64():
    y = np.array([seasonal(seed) for seed in range(60)])
    y[0], y[1], y[2] = y[0] + 1e9, y[1] * 1e-40, y[2] * 1e45
    exact, rough = (
        bounds(jarima.forecast(y, 12, AIRLINE, season=12, precision=p)) for p in (None, "float32")
    )
    errors = abs(rough - exact) / (exact[4] - exact[0]) * 3.92
    assert errors.max() < 0.01
    assert np.median(errors) > 1e-7  # so the others did run in float32


def test_a_search_that_float32_cannot_resolve_is_redone():
    problems, kernel = valleys(50, steepest=2), Kernel(valley, (), True)
    problems.data["b"][:5] = 1e7
    with replace(devices.current(), precision="float32").active():
        found = minimise.minimise(kernel, problems, Bfgs(), 1e-6)
    exact = minimise.minimise(kernel, problems, Bfgs(), 1e-6)
    assert found.redone[:5].any() and found.redone[5:].mean() < 0.2
    assert_array_equal(found.free[:, found.redone], exact.free[:, found.redone])


BUSY = """
import sys, jax.extend, jarima.engine.devices
from jarima.cli.main import main

def busy():
    print("opened", file=sys.stderr)
    raise RuntimeError("the card is in use")

jax.extend.backend.register_backend_factory("busy", busy, priority=500, fail_quietly=False)
if sys.argv[1] == "python":
    print(jarima.engine.devices.choose("cpu").platform)
else:
    if sys.argv[1] == "large":
        import jarima.problems.fitting
        jarima.problems.fitting.START_SECONDS = 0
        del sys.argv[1]
    sys.exit(main("forecast dataset:airline --horizon 1 --model arima(0,1,0)".split() + sys.argv[1:]))
"""


def beside_a_busy_accelerator(*arguments):
    environment = {name: value for name, value in os.environ.items() if name != "JAX_PLATFORMS"}
    command = [sys.executable, "-c", BUSY, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_a_failing_accelerator_shows_jaxs_message_and_leaves_the_cpu():
    done = beside_a_busy_accelerator("large")
    assert done.returncode == 2 and "the card is in use" in done.stderr and "--device cpu" in done.stderr
    assert beside_a_busy_accelerator("python").stdout == "cpu\n"


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("large", "--device", "cpu"), ("--device", "auto"), ("--ray", "local")])
def test_the_command_line_opens_no_accelerator_that_it_does_not_use(flags):
    done = beside_a_busy_accelerator(*flags)
    assert done.returncode == 0 and "opened" not in done.stderr, done.stderr


def test_only_a_job_that_repays_a_card_gets_it(monkeypatch):
    monkeypatch.setattr(devices.Placement, "thread_count", 16)
    auto, airline = as_model("auto"), as_model(AIRLINE)
    assert [device_for("auto", auto, 120 * count) for count in (1, 10**3, 10**5)] == ["cpu", "cpu", "auto"]
    assert [device_for("auto", airline, 120 * count) for count in (10**4, 10**6)] == ["cpu", "auto"]
    assert device_for("gpu", auto, 1) == "gpu"
