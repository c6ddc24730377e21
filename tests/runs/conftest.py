from pathlib import Path
from typing import NamedTuple

import pytest

from jarima.cluster.connection import connected
from tests.cluster.nights import run


class Way(NamedTuple):
    """How the tests of a feature give the command its data: as one table, as a folder, or on Ray."""

    name: str

    def written(self, table, name):
        if self.name == "table":
            table.write_csv(f"{name}.csv")
            return f"{name}.csv"
        Path(name).mkdir()
        for k in range(2):
            table.gather_every(2, k).write_parquet(f"{name}/{k}.parquet")
        return name

    def run(self, line, status=0):
        words = line.split()
        if self.name != "table" and words[0] in ("forecast", "backtest", "score"):
            words += ["--partitions", 3]
        run(*words, *(["--ray", "local", "--workers", 1] if self.name == "ray" else []), status=status)


@pytest.fixture(scope="module")
def cluster():
    with connected("local"):
        yield


@pytest.fixture(params=["table", "folder", pytest.param("ray", marks=pytest.mark.slow)])
def way(request, tmp_path, monkeypatch):
    if request.param == "ray":
        request.getfixturevalue("cluster")
    monkeypatch.chdir(tmp_path)
    return Way(request.param)
