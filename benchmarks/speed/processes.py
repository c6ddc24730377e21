"""Running contenders as processes of their own, on a given number of cores."""

import json
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

HERE = Path(__file__).parent
FULL_PATIENCE = 900


class Finished(NamedTuple):
    seconds: float
    cpu_seconds: float
    gibibytes: float  # peak resident memory
    result: dict[str, Any]  # empty if the process ran out of time or failed


@dataclass(frozen=True)
class Bench:
    folder: Path
    peers_python: str
    patience: float  # seconds that one process may take
    own_pythons: tuple[str, ...] = (sys.executable,)  # interpreters with jarima, for several versions of JAX
    chronos_python: str | None = None
    scoreboard: Path | None = None  # a folder of real tasks
    kept: Path | None = None  # the peers' results on those
    plots: Path | None = None
    large: int = 30_000  # series in the large folder

    def run(self, command: list[Any], cores: int, cache: str = "shared") -> Finished:
        allowed, result = sorted(os.sched_getaffinity(0))[:cores], self.folder / "result.json"
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
        environment = os.environ | threads | {"JARIMA_CACHE_DIR": str(self.folder / cache)}
        # Kernels forced for old OpenBLAS builds would slow the peers.
        environment = {
            name: value for name, value in environment.items() if not name.startswith("OPENBLAS_CORE")
        }
        result.unlink(missing_ok=True)
        started = time.perf_counter()
        pinned = ["taskset", "-c", ",".join(map(str, allowed)), *map(str, command)]
        process = subprocess.Popen(pinned, env=environment, stdout=subprocess.DEVNULL, start_new_session=True)
        alarm = threading.Timer(self.patience, os.killpg, (process.pid, 9))
        alarm.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        alarm.cancel()
        found = {} if status else json.loads(result.read_text()) if result.exists() else {"seconds": seconds}
        return Finished(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20, found)

    def job(self, command: list[Any], cores: int, job: dict[str, Any], cache: str = "shared") -> Finished:
        (self.folder / "job.json").write_text(json.dumps(job | {"cores": cores}))
        return self.run([*command, self.folder / "job.json", self.folder / "result.json"], cores, cache)

    def peer(self, name: str, series: list[np.ndarray], cores: int, **job: Any) -> Finished:
        command = ["Rscript", HERE / "peer.R"] if name == "R" else [self.peers_python, HERE / "peer.py"]
        return self.job(command, cores, job | {"peer": name, "series": [y.tolist() for y in series]})

    def jarima(
        self,
        task: str,
        cores: int,
        data: np.ndarray | None = None,
        python: str = sys.executable,
        cache: str = "shared",
        **job: Any,
    ) -> Finished:
        if data is not None:
            np.save(self.folder / "data.npy", data)
            job["data"] = str(self.folder / "data.npy")
        patient = replace(self, patience=FULL_PATIENCE)  # a task repeats its work, and a peer does it once
        done = patient.job([python, "-m", "benchmarks.speed.ours"], cores, job | {"task": task}, cache)
        if not done.result:
            raise RuntimeError(f"jarima failed or ran out of time on {task} {job}")
        return done
