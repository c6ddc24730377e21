import inspect
import io
import os
import shutil
import subprocess
import sys
import tokenize
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import jarima
from jarima.catalogue.saved_names import KINDS
from jarima.catalogue.saved_states import saved_names
from jarima.families.arima.family import ArimaFamily
from jarima.fitting.record import record_of
from jarima.protocol.state import StateRecord
from jarima.storage import states
from jarima.storage.models import from_saved, to_saved
from tests.storage import released

ROOT = Path(__file__).parents[2]
RENAMED = {
    "ArimaFamily": "BoxJenkins",
    "TransferFamily": "DynamicRegression",
    "uncertain": "allows_for_errors",
    "rooms": "input_shapes",
    "Members": "Fellows",
    "ceiling": "knee",
    "Calendar": "Grid",
    "DriverCalendar": "Almanac",
    "longer_seasons": "other_seasons",
    "change": "displacement",
    "original": "before_cleaning",
}


@pytest.mark.parametrize("name", released.NAMES)
def test_a_released_file_forecasts_and_updates_as_it_did(name):
    released.check(name)


@pytest.mark.parametrize("name", released.NAMES)
def test_a_released_file_can_be_saved_again_in_the_newest_format(name, tmp_path):
    old = jarima.load(released.FOLDER / f"{name}.jarima")
    old.save(tmp_path / "again.jarima")
    new = jarima.load(tmp_path / "again.jarima")
    assert new.candidates().equals(old.candidates()) and repr(new) == repr(old)


def test_every_field_of_every_kind_has_one_saved_name():
    assert len({kind.name for kind in KINDS}) == len(KINDS)
    for _, kind, names in KINDS:
        assert set(names) == set(inspect.signature(kind).parameters)
        assert len(set(names.values())) == len(names)


def descendants(kind):
    return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]


@pytest.mark.parametrize("kind", descendants(StateRecord), ids=lambda kind: kind.__name__)
def test_every_field_of_every_state_has_a_saved_name(kind):
    assert set(saved_names(kind)) == {field.name for field in fields(kind)}


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("format*/*.jarima")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_a_state_keeps_every_array_that_was_saved(path):
    with np.load(path) as archive:
        for number, group in enumerate(record_of(jarima.load(path)).fitted.groups):
            folder, found = f"state/{number}/", states.to_saved(group.state)
            names = [name.removeprefix(folder) for name in archive if name.startswith(folder)]
            assert names
            for name in names:
                np.testing.assert_array_equal(found[name], archive[folder + name])


@pytest.mark.parametrize("is_constrained", [False, True])
def test_constrained_arima_is_saved_as_arima_with_a_flag(is_constrained):
    family = ArimaFamily(p=1).with_constraints("css", (("ar1", 0.5),)) if is_constrained else ArimaFamily(p=1)
    saved = to_saved(family, {})
    assert saved["kind"] == "arima-family" and saved["fields"]["ruled"] is is_constrained
    assert from_saved(saved, (), {}) == family


@pytest.mark.slow
def test_files_open_after_internal_classes_and_fields_are_renamed(tmp_path):
    """A copy of the package has its identifiers changed, as an editor would, and its strings left alone."""
    package, changed = shutil.copytree(Path(jarima.__file__).parent, tmp_path / "jarima"), set()
    for path in package.rglob("*.py"):
        tokens = list(tokenize.generate_tokens(io.StringIO(path.read_text("utf-8")).readline))
        changed |= {token.string for token in tokens} & set(RENAMED)
        renamed = [token._replace(string=RENAMED.get(token.string, token.string)) for token in tokens]
        path.write_text(tokenize.untokenize(renamed), "utf-8")
    assert changed == set(RENAMED)
    program = """
from jarima.families.arima.family import BoxJenkins
from tests.storage import released
for name in ("auto-outliers", "transfer"):
    released.check(name)
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)
