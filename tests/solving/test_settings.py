"""The settings of a call reach every solve that it makes."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.errors import SolverError
from dragpyomo.solving.backends import highs, plugins
from dragpyomo.solving.bounds import run
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.solution import Bounds, equilibrium_of
from support import needs

LIMIT = 500


class Call(NamedTuple):
    solver: str
    presolve: str | None
    is_limited: bool


@pytest.fixture
def calls(monkeypatch):
    """Every LP that goes to HiGHS, or to another solver."""
    seen, run_highs, solve = [], highs._run, plugins.solve

    def spy_on_highs(instance):
        presolve, seconds = (instance.getOptionValue(x)[1] for x in ("presolve", "time_limit"))
        seen.append(Call("highs", presolve, seconds <= LIMIT))
        run_highs(instance)

    def spy_on_plugins(name, model, options, deadline):
        seen.append(Call(name, None, math.isfinite(deadline)))
        return solve(name, model, options, deadline)

    monkeypatch.setattr(highs, "_run", spy_on_highs)
    monkeypatch.setattr(plugins, "solve", spy_on_plugins)
    return seen


@pytest.fixture
def game(tmp_path, monkeypatch):
    """With this deadline, the values under full information take an LP each."""
    monkeypatch.chdir(tmp_path)
    return drag.load("paper").replace(horizon=4)


@needs("glpsol")
def test_a_report_keeps_to_the_solver_and_the_time_limit(game, calls):
    solution = drag.solve(game, "glpk", time_limit=LIMIT)
    calls.clear()
    drag.write_report(solution, "page.html", baselines=False)
    assert Call("glpk", None, True) in calls
    # Only HiGHS can complete the play off the path, which the page's proof covers.
    assert {call.solver for call in calls} == {"glpk", "highs"}
    assert all(call.is_limited for call in calls)


@needs("glpsol")
def test_a_saved_solution_hands_on_its_solver_and_the_users_flags(game, calls):
    drag.solve(game, "glpk").save("saved.json")
    calls.clear()
    assert main(["report", "saved.json", "--no-baselines", "-o", "a.html", "--time-limit=500"]) == 0
    assert Call("glpk", None, True) in calls
    assert all(call.is_limited for call in calls)


@needs("glpsol")
def test_a_saved_solution_whose_solver_is_gone_falls_back_on_highs(game, calls, monkeypatch):
    drag.solve(game, "glpk").save("saved.json")
    calls.clear()
    monkeypatch.setattr(plugins, "installed_version", lambda name: None)
    drag.value_of_deception(drag.load_solution("saved.json"))
    assert {call.solver for call in calls} == {"highs"}


def test_policy_keeps_its_options_as_it_solves_on(game, monkeypatch):
    searches, bound = [], run.bound

    def spy(root, belief, settings, *more):
        searches.append((str(root), settings.options, settings.memory_limit))
        return bound(root, belief, settings, *more)

    monkeypatch.setattr(run, "bound", spy)
    # Whether a search leaves a history rough is its own affair, so this one is made to look so.
    monkeypatch.setattr(drag.Solution, "bounds_at", lambda *_: Bounds(-2.0, -1.0, 1.0))
    flags = "--horizon 4 --method bounds --gap 0.5 --option presolve=on --memory-limit 300"
    assert main(["policy", "paper", *flags.split(), "--history", "2 3/0"]) == 0
    assert searches == [(history, {"presolve": "on"}, 300) for history in ("2", "2 3/0")]


def test_a_sweep_keeps_its_options_and_limit_for_full_information(game, calls):
    with ThreadPoolExecutor(1) as threads:
        drag.sweep(
            game, prior=[0.5], executor=threads, options={"presolve": "on"}, time_limit=LIMIT
        )
    assert len(calls) > 2
    assert set(calls) == {Call("highs", "on", True)}


def test_an_answer_outlives_a_failure_under_full_information(game, monkeypatch, capsys):
    def fail(*_):
        raise SolverError("Out of time.")

    monkeypatch.setattr("dragpyomo.studies.comparisons.deception.value_from", fail)
    assert main(["solve", "paper", "--horizon", "4"]) == 0
    assert "unknown. Out of time." in capsys.readouterr().out
    with ThreadPoolExecutor(1) as threads:
        (row,) = drag.sweep(game, prior=[0.2], executor=threads).to_dict("records")
    assert row["value"] == pytest.approx(drag.solve(game).value)
    assert math.isnan(row["full_information"])


def test_settings_travel_with_a_pickled_solution(game):
    solution = pickle.loads(pickle.dumps(drag.solve(game, time_limit=LIMIT, crosscheck=False)))
    assert equilibrium_of(solution).settings.follow_up() == Settings(time_limit=LIMIT)
