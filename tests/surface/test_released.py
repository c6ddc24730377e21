"""Each JSON file here describes a release. Add one for a new release, and never change an old one."""

import json
from pathlib import Path

import pytest

from tests.surface import describe

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def split(words):
    at = words.index("*") if "*" in words else len(words)
    return words[:at], words[at + 1 :]


def takes_the_same_calls(old, new):
    """Positions and defaults stay, and whatever is new has a default."""
    (old_first, old_named), (new_first, _) = split(old), split(new)
    added = [word for word in new if word not in old]
    kept = new_first[: len(old_first)] == old_first and set(old_named) <= set(new)
    return kept and all("=" in word or word.startswith("*") for word in added)


def broken(released, present):
    def holds(key, old):
        new = present[key]
        if " " in key:
            return new[:2] == old[:2] and (not new[2] or set(old[2]) <= set(new[2]))
        return old is None or (new is not None and takes_the_same_calls(old, new))

    return [key for key, old in released.items() if key not in present or not holds(key, old)]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_signature_and_flag_is_still_there(release):
    assert broken(json.loads(release.read_text("utf-8")), describe.names() | describe.flags()) == []


@pytest.mark.parametrize(
    ("key", "changed"),
    [
        ("jarima.fit", ["data", "model='best'", "*", "season=None"]),
        ("jarima.fit", ["model='auto'", "data", "*", "season=None"]),
        ("jarima.fit", ["data", "model='auto'"]),
        ("jarima.fit", ["data", "model='auto'", "*", "season=None", "needed"]),
        ("forecast --point", [None, "median", ["median"]]),
    ],
)
def test_the_check_sees_a_change_and_a_loss(key, changed):
    released = {
        "jarima.fit": ["data", "model='auto'", "*", "season=None"],
        "forecast --point": [None, "median", ["median", "mean"]],
    }
    assert broken(released, released) == []
    assert broken(released, released | {key: changed}) == [key]
    assert broken(released, {name: value for name, value in released.items() if name != key}) == [key]
