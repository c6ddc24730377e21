import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np

from jarima.engine import executable_cache
from jarima.engine.lanes import Kernel
from jarima.families.arima.family import ArimaFamily

PROGRAM = """
import sys, jarima
from jarima.engine import programs
if "kept" in sys.argv:
    programs._compile = None
print(jarima.forecast([1.0, 4.0, 2.0, 8.0, 5.0], 2, "arima(0,2,0)")["forecast"].round(9))
"""


def test_kept_programs_spare_the_compiler_and_damaged_ones_do_no_harm(tmp_path):
    settings = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}

    def forecast(*arguments):
        command = [sys.executable, "-c", PROGRAM, *arguments]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, check=False)
        return done.stdout.strip() or done.stderr

    assert [forecast(), forecast("kept")] == ["[ 2. -1.]"] * 2
    for entry in tmp_path.glob("jarima-*"):
        entry.write_bytes(entry.read_bytes()[:-9])
    # The first of these takes its programs from JAX's cache, and must not keep them for the second.
    assert [forecast(), forecast()] == ["[ 2. -1.]"] * 2


def test_code_from_outside_jarima_is_never_kept_by_name():
    class Changed(ArimaFamily):
        pass

    assert executable_cache.path_for((Kernel(ArimaFamily.loss, (ArimaFamily(),)),))
    assert executable_cache.path_for((Kernel(ArimaFamily.loss, (Changed(),)),)) is None
    assert executable_cache.path_for((Kernel(lambda x: x),)) is None


def test_a_program_that_calls_a_library_is_never_kept(tmp_path):
    matrix = np.eye(3, dtype=np.float32)
    for name, function in {"plain": jnp.sqrt, "lapack": jnp.linalg.cholesky}.items():
        executable_cache.write(tmp_path / name, jax.jit(function).lower(matrix).compile(), (matrix,))
    assert [entry.name for entry in tmp_path.iterdir()] == ["plain"]


def test_optimised_and_unoptimised_code_are_kept_apart():
    name, paths = "jax_disable_most_optimizations", []
    before = jax.config.values[name]
    for disabled in (not before, before):
        jax.config.update(name, disabled)
        paths.append(executable_cache.path_for((Kernel(ArimaFamily.loss, (ArimaFamily(),)),)))
    assert paths[0] != paths[1]
