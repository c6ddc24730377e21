import errno
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jarima
from jarima.engine import (
    arrays,
    cache_folder,
    executable_cache,
    lanes,
    notices,
    one_kernel,
    programs,
    resident,
)
from jarima.engine.accelerator import launching
from jarima.engine.devices import Placement
from jarima.engine.lanes import Kernel
from jarima.families.arima import objectives, recursions
from jarima.families.arima.family import ArimaFamily

KEY = (Kernel(ArimaFamily.loss, (ArimaFamily(),)),)
PROGRAM = """
import sys, jax, jarima
from jarima.engine import programs
if "kept" in sys.argv:
    programs._compile = None
settings = dict(jax.config.values)
print(jarima.forecast([1.0, 4.0, 2.0, 8.0, 5.0], 2, "arima(0,2,0)")["forecast"].round(9))
assert settings == jax.config.values
"""
ON_ACCELERATOR = """
import sys, jarima
from jarima.engine import devices, programs
if "kept" in sys.argv:
    programs._compile = None
devices.choose = lambda *_: devices.current()
with devices.Placement(memory=8 << 30, first=1).active():
    print(jarima.forecast([1.0, 4.0, 2.0, 8.0, 5.0], 2, "arima(0,2,0)")["forecast"].round(9))
assert {key[-2:] for key in programs._programs} == {(1, True)}
"""
LAPACK = """
import sys, pathlib, numpy as np
from jarima.engine import executable_cache
print(executable_cache.read(pathlib.Path(sys.argv[1]))(np.diag(np.float32([4, 9])), np.float32([8, 27])))
"""


def python(code, *arguments, **settings):
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, env=environment | settings, capture_output=True, text=True, check=True)


@pytest.fixture(autouse=True)
def nothing_said_yet(monkeypatch):
    monkeypatch.setattr(notices, "_given", set())


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the user's cache only on Linux")
def test_a_second_process_compiles_nothing_and_damage_is_mended(tmp_path):
    def forecast(*arguments):
        done = python(PROGRAM, *arguments, XDG_CACHE_HOME=str(tmp_path))
        assert done.stdout.strip() == "[ 2. -1.]"
        return done.stderr

    assert forecast() == ""
    for entry in (tmp_path / "jarima" / "compiled").iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert forecast().count("RuntimeWarning: A program in") == 1
    assert forecast("kept") == ""


@pytest.mark.slow
def test_a_program_from_the_cache_of_jax_is_never_kept_without_its_code(tmp_path):
    settings = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    python(PROGRAM, **settings)
    for entry in tmp_path.glob("jarima-*"):
        entry.unlink()
    assert [python(PROGRAM, **settings).stdout for _ in range(2)] == ["[ 2. -1.]\n"] * 2


@pytest.mark.slow
def test_a_second_process_compiles_nothing_for_a_second_accelerator(tmp_path):
    settings = {"JARIMA_CACHE_DIR": str(tmp_path), "JARIMA_NO_FUSION": "1"}
    for arguments in ([], ["kept"]):
        done = python(
            ON_ACCELERATOR, *arguments, **settings, XLA_FLAGS="--xla_force_host_platform_device_count=2"
        )
        assert (done.stdout, done.stderr) == ("[ 2. -1.]\n", "")


@pytest.fixture
def as_a_new_process(monkeypatch, tmp_path):
    """Runs one small program of ours, with nothing but the folder left of the runs before."""
    monkeypatch.setenv("JARIMA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("JARIMA_NO_FUSION", raising=False)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 1e9)  # Each test sets it anew.
    monkeypatch.setattr(executable_cache, "_may_lack_code", lambda: False)

    def run(placement):
        for module, name, empty in (
            (programs, "_programs", {}),
            (programs, "_locks", {}),
            (notices, "_given", set()),
        ):
            monkeypatch.setattr(module, name, empty)
        with placement.active():
            x = np.ones(64)
            assert programs.program(resident._concatenated, (), (x, x), True)(x, x).sum() == 128
            if placement.memory:  # Only a function of lanes may become a thread kernel.
                assert lanes.run(Kernel(arrays.lowest), np.stack([x, 2 * x])).sum() == 64

    return run


@pytest.mark.parametrize(("memory", "words"), [(0, "cannot compile"), (8 << 30, "cannot run as one")])
def test_a_fallback_is_announced_again_when_it_is_loaded(memory, words, as_a_new_process, monkeypatch):
    monkeypatch.setattr(one_kernel, "probe", lambda: one_kernel.Probe({}, "not today"))
    monkeypatch.setitem(launching.LAUNCHERS, "cpu", lambda *_: 1 / 0)
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match=words):
            as_a_new_process(Placement(memory=memory))
        monkeypatch.setattr(programs, "_compile", None)


@pytest.mark.parametrize(
    ("step", "words"), [("serialize", "cannot save code"), ("deserialize_and_load", "is compiled again")]
)
def test_a_failure_to_save_or_load_is_said_and_costs_no_result(step, words, as_a_new_process, monkeypatch):
    def refuse(*_):
        raise jax.errors.JaxRuntimeError("UNIMPLEMENTED: not on this platform")

    if step != "serialize":
        as_a_new_process(Placement())
    monkeypatch.setattr(executable_cache.serialize_executable, step, refuse)
    with pytest.warns(RuntimeWarning, match=words) as said:
        as_a_new_process(Placement())
    assert len(said) == 1


def test_each_kind_of_card_version_and_device_has_entries_of_its_own(monkeypatch):
    paths = set()
    for kind, version, number in [("A100", "12", 0), ("H100", "12", 0), ("A100", "13", 0), ("A100", "12", 1)]:
        client = SimpleNamespace(platform_version=version)
        card = SimpleNamespace(platform="gpu", device_kind=kind, client=client, id=number)
        monkeypatch.setattr(Placement, "devices", [card])
        paths.add(executable_cache.path_for(KEY))
    assert len(paths) == 4


def test_a_program_that_calls_libraries_runs_in_a_process_that_lowered_none(tmp_path):
    def solved(matrix, right):
        x = jax.scipy.linalg.cho_solve((jnp.linalg.cholesky(matrix), True), right)
        return jnp.exp(jax.lax.lgamma(x + 1) - jax.lax.lgamma(x)).round()  # That is x again.

    arguments = np.eye(2, dtype=np.float32), np.ones(2, np.float32)
    executable_cache.write(tmp_path / "entry", jax.jit(solved).lower(*arguments).compile(), arguments)
    assert python(LAPACK, tmp_path / "entry").stdout.strip() == "[2. 3.]"


def test_a_program_that_calls_anything_else_is_never_kept(tmp_path):
    x = np.ones(3, np.float32)
    calling = jax.jit(lambda x: jax.pure_callback(np.sin, jax.ShapeDtypeStruct(x.shape, x.dtype), x))
    with pytest.warns(RuntimeWarning, match="Code that calls .*callback"):
        executable_cache.write(tmp_path / "entry", calling.lower(x).compile(), (x,))
    assert not any(tmp_path.iterdir())


def test_only_what_has_a_name_of_its_own_is_kept():
    class Changed(ArimaFamily):
        pass

    for unnamed in (Kernel(ArimaFamily.loss, (Changed(),)), Kernel(lambda x: x), object()):
        assert executable_cache.path_for((unnamed,)) is None
    keys = [KEY, (Kernel(ArimaFamily.loss, (ArimaFamily(p=1),)),), (recursions.loss,), (objectives.loss,)]
    assert len(set(map(executable_cache.path_for, keys)) - {None}) == len(keys)


def test_optimised_and_unoptimised_code_are_kept_apart():
    name, paths = "jax_disable_most_optimizations", []
    before = jax.config.values[name]
    for disabled in (not before, before):
        jax.config.update(name, disabled)
        paths.append(executable_cache.path_for(KEY))
    assert paths[0] != paths[1]


def test_the_folder_can_be_moved_or_switched_off(monkeypatch, tmp_path):
    monkeypatch.setenv("JARIMA_CACHE_DIR", str(tmp_path))
    assert executable_cache.path_for(KEY).parent == tmp_path
    monkeypatch.delenv("JARIMA_CACHE_DIR")
    assert cache_folder.location() == Path(jax.config.values["jax_compilation_cache_dir"])
    monkeypatch.setenv("JARIMA_NO_CACHE", "1")
    assert executable_cache.path_for(KEY) is None


def test_the_entry_that_was_used_longest_ago_goes_first_and_no_other_file(monkeypatch, tmp_path):
    monkeypatch.setenv("JARIMA_CACHE_MB", "0.0035")
    a, b, c, d = (cache_folder.entry(tmp_path, name) for name in "abcd")
    (notes := tmp_path / "jarima-notes").write_bytes(bytes(9000))
    (abandoned := tmp_path / f".0a1b.{d.name}").write_bytes(bytes(400))
    os.utime(abandoned, (0, 0))
    for second, path in enumerate([a, b, c], 1):
        cache_folder.write(path, bytes(1000))
        os.utime(path, (second, second))
    assert cache_folder.read(a) == bytes(1000)
    cache_folder.write(d, bytes(1000))
    assert set(tmp_path.iterdir()) == {notes, a, c, d}
    with pytest.warns(RuntimeWarning, match="larger than JARIMA_CACHE_MB"):
        cache_folder.write(b, bytes(4000))
    assert set(tmp_path.iterdir()) == {notes, a, c, d}


@pytest.mark.parametrize("text", ["1 GB", "-1", "nan"])
def test_a_limit_that_is_no_size_is_refused(text, monkeypatch):
    monkeypatch.setenv("JARIMA_CACHE_MB", text)
    with pytest.raises(jarima.InputError, match="number of megabytes"):
        cache_folder.limit()


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_folder_is_said_once_and_still_read(code, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    cache_folder.write(kept := cache_folder.entry(tmp_path, "kept"), b"code")
    monkeypatch.setattr(os, "fsync", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    with pytest.warns(RuntimeWarning, match=os.strerror(code)) as said:
        for name in "ab":
            cache_folder.write(cache_folder.entry(tmp_path, name), b"more")
    assert len(said) == 1 and list(tmp_path.iterdir()) == [kept]
    assert cache_folder.read(kept) == b"code"


def test_a_whole_file_that_is_no_program_is_compiled_again(tmp_path):
    cache_folder.write(tmp_path / "entry", b"no program")
    with pytest.warns(RuntimeWarning, match="is damaged"):
        assert executable_cache.read(tmp_path / "entry") is None


def test_writers_that_evict_one_another_never_read_half_an_entry(monkeypatch, tmp_path):
    def churn(seed):
        for number in np.random.default_rng(seed).integers(8, size=40):
            path, content = cache_folder.entry(tmp_path, str(number)), bytes([number]) * 10_000
            assert cache_folder.read(path) in (None, content)
            cache_folder.write(path, content)

    monkeypatch.setenv("JARIMA_CACHE_MB", "0.035")
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(4) as pool:
        list(pool.map(churn, range(4)))
    assert 0 < len(list(tmp_path.iterdir())) <= 3 + 4
