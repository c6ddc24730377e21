import shutil
from pathlib import Path

import pytest

from jarima.cli.main import parse

CONFIGS = Path(__file__).parents[2] / "configs"


def test_a_file_says_what_flags_do_and_flags_win(run):
    Path("c.toml").write_text(
        'input = "a.csv"\nhorizon = 3\nlevel = 90\ndate_order = "dmy"\nno-history = true\n'
    )
    from_file = vars(parse(["forecast", "--config", "c.toml"]))
    flags = ["forecast", "a.csv", "--horizon", "3", "--level", "90", "--date-order", "dmy", "--no-history"]
    assert from_file | {"config": None} == vars(parse(flags))
    options = parse(["forecast", "b.csv", "--config", "c.toml", "--horizon", "5", "--history"])
    assert (options.input, options.horizon, options.history, options.level) == ("b.csv", 5, True, [90])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizen = 3", "Did you mean 'horizon'"),
        ("horizon = 2.5", "whole number"),
        ("horizon = [1, 2]", "one number"),
        ('point = "mode"', "median, mean"),
        ('cache = "no"', "true or false"),
        ("model = auto", "not TOML"),
    ],
)
def test_mistakes_are_refused(run, text, message):
    Path("c.toml").write_text(text)
    outcome = run("forecast sales.csv --config c.toml")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_run(run, path):
    shutil.copytree(CONFIGS, "configs")
    command = f"{path.stem.split('-')[0]} --config configs/{path.name}"
    assert f"jarima {command}" in path.read_text()
    assert run(command).table.height >= parse(command.split()).horizon
