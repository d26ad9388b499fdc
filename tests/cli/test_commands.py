import io
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.formulation import attacker
from dragpyomo.studies.comparisons import reproduction
from support import PAPER_VALUE, ROOT, SOLVERS, awkward


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(folder, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def run(command, *more):
        try:
            status = main([*command.split(), *more])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run


def program(*arguments):
    return [sys.executable, *arguments]


def test_solve_shows_one_screen(run):
    status, out, _ = run("solve paper")
    assert status == 0 and len(out.splitlines()) <= 24
    for part in ["-16.676", "VoD 19.0%", "passed: duals both ways", "Chose lp", "2 3 5 9 13"]:
        assert part in out


@pytest.mark.parametrize(
    "command",
    [
        "solve depot --horizon 2",
        "solve paper-slip",
        "policy depot --horizon 2 --history yard/fuel",
        "compare depot --horizon 2",
        "crosscheck depot --horizon 2",
        "verify depot --horizon 2",
        "inspect depot 21d --horizon 2",
        "sweep depot --horizon 1:2 --method bounds --workers 1",
        "games",
        "solvers",
    ],
)
def test_commands_fit_the_screen_and_speak_json(run, command):
    status, out, _ = run(command)
    assert status == 0 and 0 < max(map(len, out.splitlines())) <= 80
    status, out, _ = run(command, "--json")
    assert status == 0 and isinstance(json.loads(out), dict)


def test_solve_json(run):
    result = json.loads(run("solve paper --horizon 6 --method bounds --gap 1e-7 --json").out)
    assert (result["method"], result["solver"], result["converged"]) == ("bounds", "highs", True)
    assert result["lower"] - 1e-9 <= PAPER_VALUE <= result["upper"] + 1e-9
    assert result["value"] == pytest.approx(PAPER_VALUE)


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("solve papr", 2, 'Did you mean "paper"'),
        ("slove paper", 2, 'Did you mean "solve"'),
        ("solve paper --horizon -1", 2, "horizon"),
        ("solve paper --gap nan", 2, "gap"),
        ("solve paper --solver gurobbi", 2, "no solver"),
        ("solve paper --save missing/out.json", 2, "folder is missing"),
        ("solve paper-free --method lp", 2, "1,674,261 histories"),
        ("solve depot --time-limit 0", 1, "time limit"),
        ("solve paper-slip --time-limit 0", 3, "bounds still hold"),
        ("solve .", 2, "not a regular file"),
        ("policy paper-slip --history 9/0", 2, "not a move"),
        ("equations 24", 2, "no equation"),
        ("inspect depot 19", 2, "names no rows"),
        ("export depot out.txt", 2, ".lp"),
        ("plot depot --output out.gif", 2, ".png"),
        ("sweep depot --prior 0:1:0", 2, "FIRST:LAST:STEP"),
        ("verify depot --horizon 3 --off-path uniform", 1, "regret is"),
    ],
)
def test_exit_statuses(run, command, status, message):
    result = run(command)
    assert result.status == status and message in " ".join(result.err.split())
    assert status != 2 or not result.out


def test_a_failed_cross_check_names_the_row_and_exits_1(run, monkeypatch):
    monkeypatch.setattr(attacker, "objective", lambda m, root: m.q[root, "fuel"])
    for command in ("crosscheck", "solve"):
        status, out, err = run(command, "depot", "--horizon", "2")
        assert status == 1 and "(18c) root_flow[gate, fuel]" in " ".join(err.split())
        assert "Value" not in out


def test_reproduce_exits_1_on_a_number_that_differs(run, monkeypatch, short_reproduction):
    monkeypatch.setattr(reproduction, "_TABLES", {"TC-D": "-16.60"})
    status, out, err = run("reproduce")
    assert status == 1 and "Table II: TC-D" in err and "gain" not in err
    assert "reconstructed" in out and "RS-A is not reproduced" in out


@pytest.mark.parametrize("solver", SOLVERS)
def test_policy_shows_why_the_attacker_is_indifferent(run, solver):
    out = run(f"policy paper --horizon 6 --solver {solver} --history", "2 3/0 5/0 9/0").out
    for part in ["0: 0.531", "indifferent between 8 and 13", "on the path"]:
        assert part in out
    # The payoffs by type vary between equilibria. Their mean under the belief does not.
    rows = re.findall(r"^ +(\d+) +\S+ +\((\S+), (\S+)\) +(\S+)", out, re.MULTILINE)
    assert [(move, mean) for move, _, _, mean in rows] == [("8", "-9.612"), ("13", "-9.612")]
    for _, first, second, _ in rows:
        assert 26 * float(first) + 23 * float(second) == pytest.approx(-471, abs=0.05)


def test_policy_names_as_tied_only_moves_that_its_own_table_ties(run):
    out = run("policy paper-free --gap 1e-6 --history", "2 1/0 0/1 4/0 6/1").out
    means = dict(re.findall(r"^ +(\d+) +\S+ +\(\S+, \S+\) +(\S+)", out, re.MULTILINE))
    tied = re.findall(r"\d+", "".join(re.findall(r"indifferent between (.*)", out)))
    assert len(means) == 3 and len({means[move] for move in tied}) <= 1


def test_policy_says_when_a_history_is_off_the_path(run):
    assert "off the path" in run("policy paper --horizon 6 --history 1/0").out


def test_every_command_takes_a_saved_solution(run, monkeypatch):
    assert run("solve depot --horizon 2 --save s.json").status == 0
    monkeypatch.setattr("sys.stdin", io.StringIO("quit\n"))
    commands = ["solve", "policy", "play", "compare", "verify", "crosscheck", "inspect {} z"]
    commands += ["export {} out.efg", "plot {} -o out.svg", "sweep {} --horizon 0 --workers 1"]
    for command in commands:
        assert run(command.format("s.json") if "{}" in command else f"{command} s.json").status == 0


def test_a_stopped_run_resumes(run):
    assert run("solve paper-slip --time-limit 0 --save s.json").status == 3
    assert run("solve s.json --save s.json").status == 0
    assert drag.load_solution("s.json").value == pytest.approx(-16.364391, abs=2e-5)


@pytest.mark.parametrize(
    ("options", "typed", "parts"),
    [
        ("--asset 1", "right\nleft\nup\nu\n13\n", ["not a choice", "the true asset. ", "# # A"]),
        ("--as defender --asset 0", "1\n" * 11, ["true asset is 0", "belief: 0: 0.080"]),
        ("", "", ["before its end"]),
    ],
)
def test_play(run, monkeypatch, options, typed, parts):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    status, out, _ = run(f"play paper --horizon 6 --seed 0 {options}")
    assert status == 0 and all(part in out for part in parts), out


def test_the_starter_file_solves_and_is_never_overwritten(run):
    assert run("new").status == 0 and run("solve game.toml").status == 0
    Path("game.toml").write_text("mine")
    assert run("new").status == 2 and Path("game.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "magic"),
    [
        ("-o out.png", b"\x89PNG"),
        ("-o out.svg --kind tree", b"<?xml"),
        ("-o out.pdf --history yard/fuel", b"%PDF"),
        ("-o out.png --kind value --asset radar", b"\x89PNG"),
    ],
)
def test_plot(run, options, magic):
    assert run(f"plot depot --horizon 2 {options}").status == 0
    assert Path(options.split()[1]).read_bytes().startswith(magic)


def test_equations(run):
    assert "(23)" in run("equations").out
    assert "defender_lp(game).stage_optimality" in run("equations 18d").out
    assert run("equations 18 --latex").out.count(r"\begin{equation}") == 7


def test_long_output_is_cut_with_a_count(run):
    assert "... and 16 more" in run("inspect depot 18d --horizon 2 --limit 2").out


def test_names_are_not_markup(run):
    drag.save_game(awkward().replace(name="[red]odd"), "game.toml")
    status, out, _ = run("solve game.toml")
    assert status == 0 and "[red]odd" in out and "θ/$x_1$" in out


def test_a_name_with_spaces_is_never_folded(run):
    drag.save_game(awkward().replace(assets=["a b", "a_b"]), "game.toml")
    for command in ("solve game.toml", "inspect game.toml 21d"):
        assert all(line.count('"') % 2 == 0 for line in run(command).out.splitlines())


def test_help_loads_no_scientific_library():
    command = program("-X", "importtime", "-m", "dragpyomo", "--help")
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "solve" in result.stdout and "dragpyomo.cli.parser" in result.stderr
    assert not any(name in result.stderr for name in ["pyomo.core", "numpy", "sympy"])


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGINT for a child process")
def test_ctrl_c_prints_the_bounds_so_far(folder):
    game = ROOT / "benchmarks" / "games" / "grid8-k4.toml"
    command = program("-m", "dragpyomo", "solve", game, "--json", "--save", "s.json")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        next(line for line in process.stderr if "gap" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["stopped"]) == (3, "interrupted")
    assert result["lower"] == drag.load_solution("s.json").lower < -15.395
