"""Folders of saved models give what one file of them gives, whatever is killed or runs at the same time."""

import base64
import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import jarima
from jarima.runs import batches
from jarima.runs.jobs import diagnose, report
from jarima.runs.sources import saved_folder as source
from jarima.storage import folder as saved_folder
from jarima.storage.folder import SavedFolder
from tests.cluster.nights import MODEL, copies_at_every_change, exports, run, saved
from tests.samples import daily, monthly, seasonal

pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]
slow = pytest.mark.slow

# The process is killed just before its n-th change to the names of files.
KILLED = """
import itertools, os, signal, sys
from jarima.cli.main import main
turns, fatal = itertools.count(), int(sys.argv[1])
def hook(event, arguments):
    is_change = event in ("os.rename", "os.link", "os.remove") and sys.argv[2] in str(arguments)
    if is_change and next(turns) == fatal:
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(hook)
sys.exit(main(sys.argv[3:]))
"""


def night(models, rows, *flags, name="new.parquet", status=0):
    """The forecasts of an update in place."""
    place = models.parent
    (rows.write_csv if name.endswith("csv") else rows.write_parquet)(place / name)
    given = ["--horizon", 3, "--output", place / "out.parquet", "--save", models, *flags]
    run("update", models, place / name, *given, status=status)
    return pl.read_parquet(place / "out.parquet")


def assert_same(found, fit):
    wanted = fit.forecast(3)
    assert_frame_equal(found, wanted.sort("unique_id", maintain_order=True), check_exact=False)
    np.testing.assert_allclose(found["forecast"], wanted.sort("unique_id", "ds")["forecast"], rtol=1e-9)


def contents(models):
    folder = SavedFolder.open(models)
    return pl.concat(jarima.load(folder.part(k)).forecast(3) for k in range(len(folder.index))).sort(
        "unique_id", "ds"
    )


def assert_tidy(models):
    folder = SavedFolder.open(models)
    found = {path for path in models.rglob("*") if path.is_file()}
    assert len(found - {folder.part(k) for k in range(len(folder.index))}) == 2, found


def test_nights_over_a_folder_give_what_one_fit_gives(tmp_path, capsys):
    first, *later = exports(3)
    models, fit = saved(first, tmp_path), jarima.fit(first, MODEL)
    for rows, name in zip(later, ("new.parquet", "new.csv", "new.parquet"), strict=True):
        fit = fit.update(rows, True, revisions="accept", older_than=1)
        found = night(models, rows, "--revisions", "accept", "--refit", "--older-than", 1, name=name)
        assert_same(found, fit)
        said = capsys.readouterr().err
        assert fit.notes[-2].startswith("Revised") and all(text in said for text in fit.notes[-2:])
    assert len(fit) > first["unique_id"].n_unique() and SavedFolder.open(models).version == 4
    assert_tidy(models)


def test_only_the_parts_that_change_are_written_and_a_refusal_changes_none(table, tmp_path, capsys):
    models = saved(table, tmp_path)
    before = SavedFolder.open(models).index["file"]
    night(models, monthly({"s39": [1.0]}, 5), status=2)
    assert "--revisions accept" in capsys.readouterr().err and SavedFolder.open(models).version == 1
    night(models, monthly({"s39": [99.0]}, 69))
    assert (SavedFolder.open(models).index["file"] == before).to_list() == [True, True, True, False]
    assert_same(night(models, table[:0]), jarima.fit(table, MODEL).update(monthly({"s39": [99.0]}, 69)))
    assert_tidy(models)


def test_parts_are_cut_when_they_grow_or_get_many_new_series(tmp_path, monkeypatch):
    values = np.array([seasonal(k, 31) for k in range(30)])
    table = daily(values)
    is_old = pl.col("unique_id").is_between(10, 13) & (pl.col("ds") < table["ds"].max())
    models = saved(table.filter(is_old), tmp_path, partitions=1)
    monkeypatch.setattr(source, "NEW_ROWS", 200)
    fit = jarima.fit(table.filter(is_old), MODEL).update(table.filter(~is_old))
    assert_same(night(models, table.filter(~is_old)), fit)
    count = len(SavedFolder.open(models).index)
    monkeypatch.setattr(saved_folder, "PART_BYTES", 3000)
    assert_same(night(models, daily(values[:, :1], 31)), fit := fit.update(daily(values[:, :1], 31)))
    assert 3 < count < len(SavedFolder.open(models).index)
    assert_same(contents(models), fit)


def test_ids_from_a_text_file_find_their_series_and_others_are_refused(tmp_path, capsys):
    values = np.array([seasonal(k, 31) for k in range(12)])
    first, new = (
        t.cast({"unique_id": pl.String}) for t in (daily(values[:, :30]), daily(values[:, 30:], 30))
    )
    found = night(saved(first, tmp_path / "text"), new.cast({"unique_id": pl.Int64}))
    assert_same(found, jarima.fit(first, MODEL).update(new))
    models = saved(daily(values[:, :30]), tmp_path / "numbers")
    night(models, new.with_columns(pl.col("unique_id").str.zfill(3)), status=2)
    assert "ids of the type Int64, and '000' is none" in capsys.readouterr().err


@pytest.mark.parametrize("options", [{}, {"freq": "W", "repeats": "sum"}])
def test_parts_without_rows_get_their_zeros(tmp_path, options):
    values = np.random.default_rng(0).poisson(5, (8, 260)) + 1.0
    values[:2, 210:241] = values[4:6, 200:246] = np.nan
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    first, fit = daily(values[:, :213]), None
    models, fit = (
        saved(first, tmp_path, "--absent", "zero", *flags),
        jarima.fit(first, MODEL, absent="zero", **options),
    )
    for start, stop in ((210, 215), (210, 226), (224, 243), (238, 260)):
        rows = daily(values[:, start:stop], start)
        assert_same(night(models, rows), fit := fit.update(rows))


def test_monitor_and_diagnose_give_the_tables_of_one_fit(table, tmp_path, monkeypatch, capsys):
    models, fit = saved(table, tmp_path, "--no-history"), jarima.fit(table, MODEL)
    rows = pl.concat([monthly({"s03": [500.0]}, 33), monthly({"s30": [0.0, 0.0]}, 60), monthly({"t": [1.0]})])
    rows.write_parquet(tmp_path / "new.parquet")
    for _ in range(2):  # as after a kill that came just too late
        run("monitor", models, tmp_path / "new.parquet", "--save", models, "-o", tmp_path / "alarms.parquet")
        assert_frame_equal(pl.read_parquet(tmp_path / "alarms.parquet"), fit.monitor(rows))
    assert f"{len(fit.monitor(rows))} alarms in 2 of 41 series" in capsys.readouterr().err
    assert_same(contents(models), fit.update(rows))
    monkeypatch.setattr(diagnose, "SORTED_ROWS", 7)
    run("diagnose", saved(table, tmp_path / "whole"), "-o", tmp_path / "checks.parquet")
    assert_frame_equal(pl.read_parquet(tmp_path / "checks.parquet"), diagnose.worst_first(fit.diagnose()))


@slow
@pytest.mark.parametrize(
    "options",
    [{"id": "unique_id,state", "exog": "x"}, {"totals": "state"}, {"target": "y x", "model": "var(1)"}],
    ids=["two-id-columns", "totals", "systems"],
)
def test_other_kinds_of_table_are_saved_and_updated(tmp_path, options):
    x = np.random.default_rng(0).normal(size=50)
    table = monthly({name: seasonal(k, 50) for k, name in enumerate("abcdef")}, x=x)
    table = table.with_columns(state=(pl.col("unique_id") < "c").cast(pl.String))
    step = pl.int_range(pl.len()).over("unique_id")
    first, future = table.filter(step < 44, pl.col("unique_id") != "d"), table.filter(step > 46).drop("y")
    new = table.filter(step.is_between(20, 46)).with_columns(pl.col("y") + 1)
    flags = [word for name, value in options.items() for word in (f"--{name}", *value.split())]
    keywords = {
        name: value if name == "model" else value.replace(",", " ").split() for name, value in options.items()
    }
    table.filter(step > 43).drop("y").write_parquet(tmp_path / "future.parquet")
    flags += (ahead := ["--future", tmp_path / "future.parquet"] * ("exog" in options))
    found = night(saved(first, tmp_path, *flags), new, "--revisions", "accept", *ahead)
    fit = jarima.fit(first, **({"model": MODEL} | keywords)).update(new, revisions="accept")
    wanted = fit.forecast(3, future=future if ahead else None)
    assert_frame_equal(found, wanted, check_exact=False, check_row_order=False)


def test_of_two_updates_at_once_one_is_refused_and_then_goes_on_from_the_other(
    table, tmp_path, monkeypatch, capsys
):
    models, ours, theirs = saved(table, tmp_path), monthly({"s01": [90.0]}, 31), monthly({"s38": [91.0]}, 68)
    fit = jarima.fit(table, MODEL)
    for owner, method in ((batches, "updated"), (saved_folder.atomic, "create")):
        with monkeypatch.context() as patch:
            original = getattr(owner, method)

            def overtaken(*given, original=original, patch=patch):
                patch.undo()
                night(models, theirs, name="theirs.parquet")
                return original(*given)

            patch.setattr(owner, method, overtaken)
            night(models, ours, status=2)
        assert "Another run saved to" in capsys.readouterr().err
        assert_same(contents(models), fit.update(theirs))
    assert_same(night(models, ours), fit.update(theirs).update(ours))
    assert_tidy(models)


@slow
def test_an_update_stopped_at_any_moment_leaves_one_whole_version_and_resumes(tmp_path, capsys):
    first, rows, _ = exports(2, 12)
    place = tmp_path / "live"
    models = saved(first, place, partitions=2)
    before = contents(models)
    with copies_at_every_change(place, tmp_path) as copies:
        after = night(models, rows, "--revisions", "accept")
    were_new = []
    for copy in copies:
        shutil.rmtree(place)
        copy.rename(place)
        were_new.append(contents(models).equals(after))
        assert were_new[-1] or contents(models).equals(before)
        given = ["--horizon", 3, "-o", place / "out.parquet", "--save", models, "--revisions", "accept"]
        run("update", models, place / "new.parquet", *given)
        assert_frame_equal(pl.read_parquet(place / "out.parquet"), after, check_exact=True)
        assert_frame_equal(contents(models), after, check_exact=True)
        assert_tidy(models)
    assert were_new == sorted(were_new) and set(were_new) == {False, True}
    assert "where 1 partitions were finished" in capsys.readouterr().err


@slow
def test_thirty_nights_with_three_kills_end_as_an_undisturbed_run(tmp_path):
    rng, (first, *later) = np.random.default_rng(1), exports(30)
    kills = dict(zip(rng.choice(30, 3, replace=False), rng.integers(0, 42, 3), strict=True))
    models, fit = saved(first, tmp_path), jarima.fit(first, MODEL)
    for number, rows in enumerate(later):
        rows.write_parquet(tmp_path / "new.parquet")
        command = ["update", models, tmp_path / "new.parquet", "--revisions", "accept", "--save", models]
        command += [
            "--refit",
            "--alarmed",
            "--older-than",
            12,
            "--horizon",
            3,
            "-o",
            tmp_path / "out.parquet",
        ]
        if number in kills:
            words = [sys.executable, "-c", KILLED, kills[number], tmp_path, *command]
            assert subprocess.run(list(map(str, words)), check=False).returncode == -signal.SIGKILL
        run(*command)
        fit = fit.update(rows, True, revisions="accept", alarmed=True, older_than=12)
    assert_same(pl.read_parquet(tmp_path / "out.parquet"), fit)
    assert_tidy(models)


def test_no_folder_of_the_users_is_taken_for_models(table, folder, tmp_path, capsys):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").touch()
    for place, message in {
        "mine": "something other",
        "mine/notes.txt": "something other",
        "in/m": "overlaps",
    }.items():
        with pytest.raises(jarima.InputError, match=message):
            jarima.forecast(folder, 3, MODEL, save=tmp_path / place)
    run("update", tmp_path / "mine", folder, "--horizon", 1, status=2)
    assert "no folder of saved models" in capsys.readouterr().err
    models = saved(table, tmp_path)
    with pytest.raises(jarima.InputError, match="is a folder of models"):
        jarima.load(models)
    (models / "jarima-folder.json").write_text('{"format": 99, "written_by": "9.0"}')
    run("diagnose", models, status=2)
    assert "from a newer jarima (9.0)" in capsys.readouterr().err


@slow
@pytest.mark.parametrize(("partitions", "listed"), [(1, 41), (4, 41), (4, 6)])
def test_the_report_of_a_folder_has_the_most_urgent_series_of_one_fits(
    table, tmp_path, monkeypatch, partitions, listed
):
    def data(path):
        text = path.read_text("utf-8")
        packed = re.search(r"H4sI[\w+/=]+", text)[0]
        return json.loads(gzip.decompress(base64.b64decode(packed))), re.findall("<h3>.*?</h3>", text)

    monkeypatch.setattr(report, "LISTED", listed)
    run(
        "report", saved(table, tmp_path, partitions=partitions), "--horizon", 3, "-o", tmp_path / "parts.html"
    )
    jarima.fit(table, MODEL).report(tmp_path / "whole.html", 3)
    (found, counts), (wanted, all_counts) = data(tmp_path / "parts.html"), data(tmp_path / "whole.html")
    assert counts == all_counts and len(found["id"]) == listed and (listed < 41 or found == wanted)
    for key, series in wanted["concerns"].items():
        assert [found["id"][i] for i in found["concerns"][key][:1]] == [wanted["id"][i] for i in series[:1]]


@pytest.mark.parametrize("format", [1, 2])
def test_each_format_still_opens_and_can_be_rolled_back(tmp_path, format):
    """The folders stand for users', and must never be written again."""
    sample = Path(__file__).parents[1] / "storage" / f"folder{format}"
    models = shutil.copytree(sample / "models", tmp_path / "models")
    before = contents(models)
    found = night(models, pl.read_csv(sample / "new.csv"), "--revisions", "accept", "--keep", 1)
    assert_frame_equal(found, pl.read_csv(sample / "forecasts.csv"), check_exact=False)
    run("rollback", models)
    assert_frame_equal(contents(models), before, check_exact=True)


def test_a_new_folder_is_laid_out_as_the_sample_of_its_format(tmp_path):
    """A change of the names or the columns needs a new format number, and a sample of that format."""

    def outline(models):
        files = [path.relative_to(models).as_posix() for path in models.rglob("*") if path.is_file()]
        marker = json.loads((models / "jarima-folder.json").read_text())
        index = pl.read_parquet(models / "versions" / "0000000001.parquet")
        names = {re.sub("-[0-9a-f]{16}", "-X", name) for name in files}
        return names, set(marker), marker["format"], index.columns, index.drop("first_id").schema

    sample = Path(__file__).parents[1] / "storage" / f"folder{saved_folder.FORMAT}" / "models"
    assert outline(saved(exports(2, 8)[0], tmp_path, partitions=2)) == outline(sample)


def test_new_rows_in_a_file_of_the_same_size_and_time_are_taken_in(table, tmp_path):
    models, fit, path, sizes = (
        saved(table, tmp_path),
        jarima.fit(table, MODEL),
        tmp_path / "new.parquet",
        set(),
    )
    for rows in (monthly({"s00": [90.0]}, 30), monthly({"s00": [95.0]}, 31)):
        rows.write_parquet(path, compression="uncompressed")
        os.utime(path, (0, 0))
        sizes.add(path.stat().st_size)
        run("update", models, path, "--save", models)
        fit = fit.update(rows)
    assert len(sizes) == 1
    assert_same(contents(models), fit)
