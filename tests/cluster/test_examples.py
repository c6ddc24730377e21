import json
import os
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import yaml

from jarima.cli.main import parse

CONFIGS = Path(__file__).parents[2] / "configs"


def test_the_cluster_file_follows_rays_schema():
    cluster = yaml.safe_load((CONFIGS / "ray-cluster.yaml").read_text())
    schema = json.loads((files("ray") / "autoscaler" / "ray-schema.json").read_text())
    assert not list(jsonschema.validators.validator_for(schema)(schema).iter_errors(cluster))


def submitted(folder, srun):
    """The lines that the Slurm script prints, where `srun` is this shell command."""
    for name, body in {"scontrol": "printf 'node1\\nnode2\\n'", "srun": srun}.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o700)
    job = {"SLURM_JOB_NODELIST": "node[1-2]", "SLURM_JOB_NUM_NODES": "2", "SLURM_CPUS_PER_TASK": "8"}
    environment = job | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}", "HOME": str(folder)}
    command = ["bash", CONFIGS / "slurm.sbatch", "my sales", "--horizon", "12"]
    return subprocess.check_output(command, env=environment, text=True).splitlines()


def test_the_slurm_script_gives_jarima_its_arguments_and_the_head(tmp_path):
    words = submitted(tmp_path, "printf '%s\\n' \"$@\"")
    options = parse(words[words.index("jarima") + 1 :])
    assert (options.input, options.horizon, options.ray) == ("my sales", 12, "node1:6379")


@pytest.mark.slow
def test_each_slurm_job_makes_a_token_that_ray_finds(tmp_path):
    module = "ray._private.authentication.authentication_token_setup"
    pytest.importorskip(module)
    check = f"from {module} import ensure_token_if_auth_enabled as check; check(None, False)"
    (first,) = submitted(tmp_path, f"'{sys.executable}' -c '{check}' && echo $RAY_AUTH_TOKEN")
    assert len(first) == 64 and submitted(tmp_path, "echo $RAY_AUTH_TOKEN") != [first]
