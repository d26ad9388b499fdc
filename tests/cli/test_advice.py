import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.studies.decisions import race
from support import awkward, tiny


@pytest.fixture
def run(folder, capsys, monkeypatch):
    """Gives the status and all that was printed, as one line. Sites are solved in this process."""
    monkeypatch.setenv("COLUMNS", "80")

    def run(command, *more):
        status, (out, err) = main([*command.split(), *more]), capsys.readouterr()
        assert "--json" in command or all(len(line) <= 80 for line in out.splitlines())
        return status, json.loads(out) if "--json" in command else " ".join((out + err).split())

    with ThreadPoolExecutor(1) as threads:
        place = drag.place
        monkeypatch.setattr(drag, "place", lambda *a, **k: place(*a, **k, executor=threads))
        yield run


def test_sensitivity_shows_the_slopes(run):
    status, out = run("sensitivity paper --horizon 6 --limit 2 --plot roads.svg")
    assert status == 0 and Path("roads.svg").stat().st_size
    for part in ["Value -16.676", "1 25 -0.78", "0 0.2 21.366", "--limit 0 shows"]:
        assert part in out
    assert out.count(" -- ") == 2 and "estimates" not in out


def test_sensitivity_of_a_saved_solution_as_json(run):
    solution = drag.solve(tiny(), checkpoint="tiny.json")
    status, result = run("sensitivity tiny.json --json")
    slopes = solution.sensitivities()
    assert status == 0 and not result["unfinished"]
    assert [row["name"] for row in result["rows"]] == slopes["name"].tolist()
    assert [row["slope"] for row in result["rows"]] == pytest.approx(slopes["slope"].tolist())


def test_unfinished_slopes_say_so(run):
    status, out = run("sensitivity paper-slip --time-limit 0")
    assert status == 3 and "Unfinished" in out and "estimates" in out


def test_place_names_the_best_and_counts_the_dropped(run):
    status, out = run("place paper --asset 0 --top 1 --limit 4 --plot sites.pdf")
    assert status == 0 and Path("sites.pdf").stat().st_size
    assert 'The best site for asset "0" is "3", with value -13.292.' in out
    assert "and 8 more" in out and "order is not certain" in out


def test_place_says_which_it_could_not_tell_apart(run):
    status, out = run("place paper --asset 1 --among 6 10 12 2 10")
    assert status == 0 and 'These 2 could not be told apart: "1' in out
    assert "This is the start." in out and "smaller --gap" not in out
    status, result = run("place paper --asset 1 --among 6 10 12 2 --json")
    assert sorted(result["best"]) == ["10", "12"] and result["rows"][-1]["lower"] is None


def test_place_exits_3_if_one_of_the_best_is_unfinished(run):
    status, out = run("place paper-slip --asset 0 --among 0 1 --time-limit 1e-9")
    assert status == 3 and "Stopped: the time limit" in out


@pytest.mark.parametrize("position", ["x=3,y=0", "{ x = 3.1, y = -0.1 }", "y = 0, x = 3"])
def test_a_site_may_be_a_position(run, position):
    (node,) = (n for n, point in drag.load("paper").coordinates.items() if point == (3, 0))
    status, result = run("place paper --horizon 6 --asset 0 --json --among 0 --among", position)
    assert status == 0 and {row["node"] for row in result["rows"]} == {"0", node}


def test_a_node_named_like_a_position_is_that_node(run):
    drag.save_game(tiny(edges=[("s", "a"), ("s", "b"), ("s", "x=1")]), "odd.toml")
    assert run("place odd.toml --asset a --json --among x=1")[1]["best"] == ["x=1"]


@pytest.mark.parametrize(
    "command", ["place paper --asset 0 --asset 1", "policy paper --history 2 --history=1/0"]
)
def test_a_second_subject_is_refused(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(command.split())
    assert "is given twice" in capsys.readouterr().err


def test_a_repeated_setting_overrides_with_a_warning(run):
    status, out = run("sensitivity paper --horizon 2 --horizon 6 --limit 1 --limit 1")
    assert status == 0 and "Value -16.676" in out
    assert "--horizon is given more than once" in out and "--limit is given" not in out


def test_awkward_names_stay_text(run):
    drag.save_game(game := awkward(), "odd.toml")
    assert run("sensitivity odd.toml --plot roads.png")[0] == 0
    assert run("place odd.toml --plot sites.png --asset", game.assets[0])[0] == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("place paper --asset 0 --among 3 33", '"33" is not a node'),
        ("place paper --asset 0 --among lat=1, lon=2", "--among: cannot read"),
        ("place paper --asset 7", 'asset: "7" is unknown'),
        ("place paper --asset 0 --plot sites.gif", ".png"),
        ("sensitivity paper --limit -1", "--limit"),
    ],
)
def test_bad_input_exits_2(run, command, message):
    status, out = run(command)
    assert status == 2 and message in out


def test_ctrl_c_during_place_shows_the_ranges_so_far(run, monkeypatch):
    record, allowed = race._record, iter([True, True])

    def record_until_interrupted(site, result):
        if not next(allowed, False):
            raise KeyboardInterrupt
        record(site, result)

    monkeypatch.setattr(race, "_record", record_until_interrupted)
    command = "place paper --horizon 6 --asset 0 --among 0 3 9"
    status, out = run(f"{command} --plot sites.png")
    assert status == 3 and "results so far" in out and out.count(" untried") == 1
    assert "only that of the sites tried" in out and "failed" not in out
    assert run(command) == (130, "Interrupted.")
