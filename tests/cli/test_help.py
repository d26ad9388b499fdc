"""What the program says when it is asked for help, or is given something that it cannot use."""

from pathlib import Path

import pytest

from dragpyomo.cli.main import main
from dragpyomo.cli.parser import build_parser
from dragpyomo.support import extras

FORK = """
edges = [{ from = "s", to = "a" }, { from = "s", to = "b" }]
coordinates = { s = [0, 0], a = [5, 5], b = [5, -5] }
start = { x = 1, y = 0 }
assets = ["a", "b"]
prior = [0.5, 0.5]
threat = 9
horizon = 1
"""


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def test_the_overview_lists_every_command_once_and_all_help_fits():
    parser = build_parser()
    commands = parser._actions[-1].choices
    listed = [line.split()[0] for line in parser.description.splitlines() if line.startswith(" ")]
    assert sorted(listed) == sorted(commands)
    for page in [parser, *commands.values()]:
        assert max(map(len, page.format_help().splitlines())) < 80


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("solve paper --time_limit=3", 'Did you mean "--time-limit"? See dragpyomo solve --help'),
        ("policy paper --history 2 3/0", '"3/0" is one argument too many'),
    ],
)
def test_a_stray_argument_is_refused_by_its_command(capsys, words, advice):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert advice in " ".join(capsys.readouterr().err.split())


def test_the_command_that_installs_an_extra_can_be_pasted(folder, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    Path("a.geojson").write_text("{}")
    assert main(["new", "--network", "a.geojson"]) == 2
    assert capsys.readouterr().err.splitlines()[-1] == extras.install_command("geo")


@pytest.mark.parametrize("command", ["describe", "solve"])
def test_the_node_nearest_to_a_position_is_a_note_and_no_warning(folder, capsys, command):
    Path("a.toml").write_text(FORK)
    assert main([command, "a.toml"]) == 0
    said = capsys.readouterr().err
    assert 'Note: The start is node "s"' in said and "Warning" not in said
