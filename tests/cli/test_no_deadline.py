"""What a user meets on a game with no deadline."""

import io
import shlex
import subprocess
import sys

import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main

GAME = ["paper-free", "--horizon", "inf"]


def said(capsys):
    return " ".join("".join(capsys.readouterr()).split())


def test_a_stopped_solve_gives_the_command_that_goes_on(folder, capsys):
    assert main(["solve", *GAME, "--time-limit", "0", "--save", "my city.json"]) == 3
    out = capsys.readouterr().out
    before = drag.load_solution("my city.json")
    assert "no deadline" in out and f"The gap is {before.gap:.1e}, short of" in out
    program, *words = shlex.split(out.splitlines()[-1])
    assert program == "dragpyomo" and main(words) == 0
    assert drag.load_solution("my city.json").gap <= 1e-3 < before.gap


def test_a_solve_with_no_options_ends_by_itself(monkeypatch, capsys):
    monkeypatch.setattr("dragpyomo.solving.settings.OPEN_ENDED_SECONDS", 0)
    assert main(["solve", *GAME]) == 3
    assert "run again with --time-limit 600" in said(capsys)


def test_a_loose_aim_is_met_and_a_narrower_one_offered(capsys):
    assert main(["solve", *GAME, "--gap", "0.9"]) == 0
    assert "within the search's aim. To narrow it, run again with --gap" in said(capsys)


def test_ctrl_c_after_the_search_keeps_the_bounds(monkeypatch, capsys):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(drag, "value_of_deception", interrupt)
    assert main(["solve", *GAME]) == 130
    assert "Bounds -16." in said(capsys)


def test_ctrl_c_while_the_libraries_load_is_no_traceback(monkeypatch, capsys):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(sys.modules[main.__module__], "import_module", interrupt)
    assert main(["solve", *GAME]) == 130 and said(capsys) == "Interrupted."


def test_a_player_on_a_large_map_is_told_how_far_the_assets_are(monkeypatch, capsys):
    road = [(k, k + 1, 2) for k in range(50)]
    rules = {"start": 10, "assets": [0, 50], "prior": [0.5, 0.5], "threat": 200}
    monkeypatch.setattr("sys.stdin", io.StringIO())
    drag.play(drag.solve(drag.Game(edges=road, horizon=float("inf"), **rules), gap=0.5))
    assert "then at least 18 to 0, 82 to 50" in said(capsys)


@pytest.mark.parametrize(
    "words",
    [
        "solve --method lp",
        "solve --exact",
        "crosscheck",
        "inspect 18d",
        "export a.lp",
        "export a.efg",
    ],
)
def test_whatever_needs_the_whole_tree_refuses_with_the_reason(folder, capsys, words):
    command, *more = words.split()
    assert main([command, *GAME, *more]) == 2
    assert "no deadline" in said(capsys) and not list(folder.iterdir())


def test_a_saved_solution_serves_the_other_commands(folder, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("right\nup\nup\nup\nleft\n"))
    assert main(["solve", *GAME, "--save", "s.json"]) == 0
    for words, part in [
        ("policy s.json --history 2", "Belief 0: 0.200"),
        ("play s.json --seed 1", "Defender's payoff"),
        ("plot s.json --kind tree --output tree.svg", "Wrote tree.svg"),
    ]:
        assert main(words.split()) == 0 and part in said(capsys)


@pytest.mark.parametrize("words", ["--help", "solve paper"])
def test_numba_is_not_loaded_where_it_is_not_needed(words):
    command = [sys.executable, "-X", "importtime", "-m", "dragpyomo", *words.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "dragpyomo.cli.parser" in modules and not modules & {"numba", "llvmlite"}
