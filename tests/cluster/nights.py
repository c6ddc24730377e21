"""A shop's exports, night after night, and the command run on them."""

import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from jarima.cli.main import main

MODEL, FIRST_STEPS = "arima(0,1,1)", 40


def run(*words, status=0):
    assert main([str(word) for word in words]) == status


def saved(table, place, *flags, partitions=4):
    """The folder of the models of this table."""
    (place / "first").mkdir(parents=True)
    table.write_parquet(place / "first" / "rows.parquet")
    given = ["--horizon", 3, "--model", MODEL, "--partitions", partitions, "--save", place / "models"]
    run("forecast", place / "first", *given, "--output", place / "out.parquet", *flags)
    return place / "models"


def exports(nights, series=40, seed=0):
    """The first table, and each night's. Series begin and end, and rows come late or are restated."""
    rng, steps = np.random.default_rng(seed), FIRST_STEPS + nights
    owner, step = np.indices((series, steps))
    truth = 100 + rng.normal(size=owner.shape).cumsum(1) + rng.normal(size=owner.shape)
    begins = rng.integers(FIRST_STEPS, steps, (series, 1)) * (rng.random((series, 1)) < 0.3)
    ends = steps - rng.integers(0, nights, (series, 1)) * (rng.random((series, 1)) < 0.3)
    comes = np.maximum(
        step + rng.integers(1, 4, owner.shape) * (rng.random(owner.shape) < 0.1), FIRST_STEPS - 1
    )
    mended = np.where(rng.random(owner.shape) < 0.03, comes + rng.integers(1, nights, owner.shape), -1)
    tables = []
    for today in range(FIRST_STEPS - 1, steps):
        sent = (begins <= step) & (step < ends) & ((comes == today) | (mended == today))
        values = (truth + 5 * (mended > today))[sent]
        tables.append(pl.DataFrame({"unique_id": 7 * owner[sent], "ds": step[sent], "y": values}))
    return tables


@contextmanager
def copies_at_every_change(place, into):
    """What a kill would leave, just before each change to the names of files."""
    copies, lock = [], threading.Lock()
    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "hardlink_to", "unlink"):

            def copying(path, *given, original=getattr(Path, name), **keywords):  # noqa: B008
                with lock:
                    if path.exists() or given:
                        copies.append(shutil.copytree(place, into / str(len(copies))))
                    return original(path, *given, **keywords)

            patch.setattr(Path, name, copying)
        yield copies
