"""The settings of a call reach every solve that it makes."""

import inspect
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import loky
import matplotlib.pyplot as plt
import pytest
import surface

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.cli.parser import build_parser
from dragpyomo.errors import SolverError
from dragpyomo.evaluation import state_response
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


@pytest.fixture
def threads_used(monkeypatch):
    """The `threads` of every search."""
    seen, bound = [], run.bound

    def spy(root, belief, settings, *more):
        seen.append(settings.threads)
        return bound(root, belief, settings, *more)

    monkeypatch.setattr(run, "bound", spy)
    return seen


def swept(game, **how):
    with ThreadPoolExecutor(1) as executor:
        return drag.sweep(game, prior=[0.5], method="bounds", gap=0.1, executor=executor, **how)


def placed(game, **how):
    with ThreadPoolExecutor(1) as executor:
        return drag.place(game, "0", ["3"], gap=0.1, executor=executor, **how)


def command(name, *flags):
    assert main([name, "paper", "--horizon=4", "--method=bounds", "--threads=3", *flags]) == 0


def rough(game, **how):
    return drag.solve(game, method="bounds", gap=0.5, **how)


@pytest.mark.parametrize(
    "call",
    [
        lambda game: drag.value_of_deception(rough(game, threads=3)),
        lambda game: drag.resume(rough(game, threads=3), gap=0.1),
        lambda game: drag.value_curve(game, method="bounds", points=2, threads=3),
        lambda game: plt.close(
            drag.plots.value(game, None, None, 2, method="bounds", threads=3).figure
        ),
        lambda game: swept(game, threads=3),
        lambda game: placed(game, threads=3),
        lambda _: command("solve"),
        lambda _: command("plot", "--kind=value", "--output=curve.png"),
    ],
    ids=["deception", "resume", "curve", "its plot", "sweep", "place", "solve", "plot"],
)
def test_threads_reach_every_search_of_a_call(game, threads_used, call):
    call(game)
    assert set(threads_used) == {3}


@pytest.mark.parametrize(
    ("study", "value"), [(drag.best_response, ()), (drag.exploitability, (0.0,))]
)
def test_threads_reach_the_search_for_a_best_response(
    game, threads_used, monkeypatch, study, value
):
    monkeypatch.setattr(state_response, "_SPARE_NODES", 0)
    monkeypatch.setattr(state_response, "_BELIEFS_A_STATE", 0)
    study(game, *value, defender=drag.baselines(game)["TC-D"], max_histories=1, threads=3)
    assert set(threads_used) == {3}


def test_a_search_goes_on_with_other_threads_if_asked(game, threads_used):
    drag.resume(rough(game, threads=3, checkpoint="saved.json"), gap=0.1, threads=2)
    assert main(["solve", "saved.json", "--gap", "1e-9", "--threads", "4"]) == 0
    assert threads_used[:2] == [3, 2]
    assert set(threads_used[2:]) == {4}


@pytest.mark.parametrize("study", [swept, placed])
def test_a_worker_takes_one_thread_by_default(game, threads_used, study):
    study(game)
    assert set(threads_used) == {1}


def test_whatever_takes_a_gap_takes_threads():
    takers = [set(inspect.signature(function).parameters) for _, function in surface.callables()]
    commands = build_parser()._actions[-1].choices.values()
    takers += [{action.dest for action in command._actions} for command in commands]
    assert {"threads" in names for names in takers if "gap" in names} == {True}


@pytest.mark.parametrize(("cores", "threads", "count"), [(2, None, 2), (64, None, 8), (2, 20, 20)])
def test_the_default_is_a_thread_a_core_up_to_a_cap(monkeypatch, cores, threads, count):
    monkeypatch.setattr(loky, "cpu_count", lambda: cores)
    assert Settings(threads=threads).follow_up().thread_count() == count


@pytest.mark.parametrize("threads", [0, -1, 1.5, 257, True, "2"])
@pytest.mark.parametrize(
    "call", [drag.solve, swept, placed, lambda game, **how: drag.resume(drag.solve(game), **how)]
)
def test_a_wrong_number_of_threads_is_refused(game, call, threads):
    with pytest.raises(drag.InputError, match=r"^threads: .* a whole number from 1 to 256"):
        call(game, threads=threads)


def test_threads_enter_no_file(game, threads_used):
    swept(game, output="rows.csv")
    threads_used.clear()
    swept(game, output="rows.csv", threads=2)
    assert threads_used == []

    drag.solve(game, threads=2).save("saved.json")
    assert main(["report", "saved.json", "--no-baselines", "--threads", "2", "-o", "a.html"]) == 0
    for name in ("rows.csv", "saved.json", "a.html"):
        assert "threads" not in Path(name).read_text(encoding="utf-8")


def test_a_solve_by_the_lps_does_not_count_the_cores():
    code = (
        "import sys; from dragpyomo.cli.main import main; "
        "main(['solve', 'paper', '--horizon', '2']); print('loky' in sys.modules)"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.splitlines()[-1] == "False"
