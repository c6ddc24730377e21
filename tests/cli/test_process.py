"""What only shows in a process of its own."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest

JARIMA = [sys.executable, "-m", "jarima"]
FORECAST = [*JARIMA, "forecast", "dataset:airline", "--model", "arima(0,1,0)", "--horizon", "1"]


@pytest.mark.parametrize("command", [[], ["forecast"], ["backtest"], ["update"]])
def test_help_has_examples_and_imports_nothing_large(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "jarima", *command, "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "examples:" in done.stdout
    assert not {"jax", "polars"} & {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_version():
    assert subprocess.check_output([*JARIMA, "--version"], text=True) == f"jarima {version('jarima')}\n"


def test_a_closed_pipe_ends_quietly_and_compiled_code_is_kept(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"JARIMA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(FORECAST, stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert any(tmp_path.iterdir())


def test_a_cache_that_cannot_be_made_does_not_fail_the_run(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"JARIMA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    done = subprocess.run(FORECAST, capture_output=True, text=True, env=environment, check=True)
    assert (len(done.stdout.splitlines()), len(done.stderr.splitlines())) == (2, 2)
    assert "JARIMA_CACHE_DIR" in done.stderr
