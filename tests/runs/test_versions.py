"""Earlier versions of a folder of models, parts that were tampered with, and a disk that is full."""

import resource
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jarima.errors import InputError
from jarima.storage.folder import SavedFolder
from tests.cluster.nights import copies_at_every_change, exports, run, saved
from tests.cluster.test_saved_folders import contents, night

pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]
ACCEPT = ("--revisions", "accept")


@settings(max_examples=15)
@given(st.lists(st.sampled_from(["back", None, 0, 1, 2, 3]), max_size=9))
def test_saves_and_rollbacks_act_as_a_stack_of_limited_depth(tmp_path_factory, actions):
    """Each save has a part of its own and one that all share. A number is its --keep."""
    place, stack, depth = tmp_path_factory.mktemp("models"), [], 0
    for action in [None, *actions]:
        folder = SavedFolder.to_write(place)
        if action == "back" and len(stack) == 1:
            with pytest.raises(InputError, match="no earlier version"):
                folder.roll_back()
        elif action == "back":
            folder.roll_back()
            stack.pop()
        else:
            folder.begin("0" * 16)
            names = [f"{1:010}-{0:016}.jarima", f"{folder.version + 1:010}-{1:016}.jarima"]
            for name in names:
                (place / "parts" / name).touch()
            folder.commit(pl.DataFrame({"file": names, "first_id": [0, 1], "series": 1}), "", action)
            depth = depth if action is None else action
            stack = [*stack, names][-depth - 1 :]
        assert SavedFolder.open(place).index["file"].to_list() == stack[-1]
        assert {path.name for path in (place / "parts").iterdir()} == {name for own in stack for name in own}
        assert len(list((place / "versions").iterdir())) == len(stack)


@pytest.mark.slow
def test_a_kill_at_any_moment_of_a_save_or_a_rollback_leaves_whole_versions(tmp_path):
    first, *later = exports(3, 12)
    models = saved(first, tmp_path / "live", "--keep", 2, partitions=2)
    states = [contents(models), *(night(models, rows, *ACCEPT) for rows in later[:2])]
    with copies_at_every_change(models, tmp_path / "saving") as saving:
        states.append(night(models, later[2], *ACCEPT))
    with copies_at_every_change(models, tmp_path / "undoing") as undoing:
        run("rollback", models)

    def versions(copy):
        found = [next(k for k, state in enumerate(states) if contents(copy).equals(state))]
        if SavedFolder.open(copy).earlier:
            run("rollback", copy)
            found += versions(copy)
        return tuple(found)

    assert list(dict.fromkeys(map(versions, saving))) == [(2, 1, 0), (3, 2, 1)]
    assert list(dict.fromkeys(map(versions, undoing))) == [(3, 2, 1), (2, 1)]


def test_a_rerun_is_undone_with_its_run_and_a_damaged_version_is_not_returned_to(tmp_path, capsys):
    first, rows, _ = exports(2, 12)
    models = saved(first, tmp_path, "--keep", 3, partitions=2)
    before, part = contents(models), SavedFolder.open(models).part(0)
    after = night(models, rows, *ACCEPT)
    run("update", models, tmp_path / "new.parquet", "--save", models, *ACCEPT)
    part.rename(tmp_path / "away")
    run("rollback", models, status=2)
    assert part.name in capsys.readouterr().err and contents(models).equals(after)
    (tmp_path / "away").rename(part)
    run("rollback", models)
    assert contents(models).equals(before) and night(models, rows, *ACCEPT).equals(after)


@pytest.mark.parametrize("stranger", ["of other ids", "of an earlier version", "of the first format"])
def test_a_part_that_was_replaced_is_named_and_the_run_succeeds_once_it_is_restored(
    tmp_path, capsys, stranger
):
    first, *later = exports(2, 12)
    models = saved(first, tmp_path, "--keep", 1, partitions=3)
    earlier = SavedFolder.open(models).part(1)
    night(models, later[0], *ACCEPT)
    part, old = SavedFolder.open(models).part(1), Path(__file__).parents[1] / "storage/folder1/models/parts"
    others = {"of other ids": SavedFolder.open(models).part(2), "of an earlier version": earlier}
    own = part.read_bytes()
    shutil.copy(others.get(stranger) or min(old.iterdir()), part)
    night(models, later[1], *ACCEPT, status=2)
    assert f"{part} is not the part that the index lists" in capsys.readouterr().err
    part.write_bytes(own)
    run("update", models, tmp_path / "new.parquet", "--save", models, *ACCEPT)


@contextmanager
def files_of_at_most(size):
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("output", ["all.parquet", pytest.param("all.xlsx", marks=pytest.mark.slow)])
def test_wherever_the_disk_fills_the_message_names_a_file_and_the_run_can_go_on(tmp_path, capsys, output):
    first, rows, _ = exports(2)
    models = saved(first, tmp_path)
    before = contents(models)
    rows.write_parquet(tmp_path / "new.parquet")
    command = ["update", models, tmp_path / "new.parquet", *ACCEPT, "--horizon", 30, "-o", tmp_path / output]
    run(*command)
    for size in (50, 1000, 3000, 25_000):
        capsys.readouterr()
        with files_of_at_most(size):
            run(*command, "--save", models, status=2)
        said = capsys.readouterr().err.splitlines()[-1]
        assert said.startswith(f"jarima: error: {tmp_path}") and "could not be written" in said
        assert contents(models).equals(before)
    run(*command, "--save", models)
    assert not contents(models).equals(before)
