"""A program written against an earlier release keeps working."""

import inspect
import json

import pytest
import surface

import dragpyomo as drag
from custom_games import Smuggling
from dragpyomo.solving.solution import equilibrium_of
from support import ROOT, tiny

STORED = ROOT / "tests" / "stored"
# Written differently now, with the same effect on every released game. Each has its own test.
RESPELLED = {"solve defaults gap to 1e-06", "sweep defaults gap to 1e-06"}


@pytest.fixture(scope="module")
def released():
    files = STORED.glob("surface-v*.txt")
    facts = {fact for path in files for fact in path.read_text(encoding="utf-8").splitlines()}
    assert "solve takes solver at 1" in facts
    return facts


def newly_required(released):
    """Arguments with no default that a released function did not take."""
    taken = {fact.split(" at ")[0] for fact in released}
    return [
        f"{name}: {each.name}"
        for name, function in surface.callables()
        if f"{name} can be called" in released
        for each in inspect.signature(function).parameters.values()
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        if f"{name} takes {each.name}" not in taken
    ]


def test_every_released_name_argument_flag_and_output_is_still_there(released):
    assert sorted(released - surface.facts() - RESPELLED) == []


def test_a_game_with_a_deadline_is_still_solved_to_the_released_gap():
    solution = drag.solve(tiny(), method="bounds")
    assert equilibrium_of(solution).summary.target_gap == 1e-6


def test_no_released_function_needs_a_new_argument(released):
    assert newly_required(released) == []


def test_a_changed_signature_is_caught(released, monkeypatch):
    monkeypatch.setattr(drag, "solve", lambda game, seed, solver="glpk": None)
    lost = released - {*surface.arguments()}
    assert {"solve takes solver at 1", "solve defaults solver to 'highs'"} <= lost
    assert "solve takes game at 0" not in lost
    assert newly_required(released) == ["solve: seed"]


PLAYED = json.loads((STORED / "solution-v2-answers.json").read_text())


@pytest.mark.parametrize("name", PLAYED)
def test_a_version_2_solution_plays_as_it_did(name):
    game = Smuggling if name == "custom" else None
    solution = drag.load_solution(STORED / f"solution-v2-{name}.json", game=game)
    assert drag.verify(solution)[:2] == pytest.approx([solution.lower, solution.upper], abs=1e-6)
    for history, tables in PLAYED[name].items():
        # Off the path, the LPs' play is completed by HiGHS, which may break a tie either way.
        if name not in ("lp", "exact") or solution.reach(history) > 0:
            asked = (solution.attacker, solution.defender, solution.belief)
            for ask, table in zip(asked, tables, strict=True):
                assert [*ask(history).to_numpy().ravel()] == pytest.approx(table, abs=1e-9)


@pytest.mark.parametrize(
    ("history", "allocations"), [("4 3/2 6/2", [3, 1, 2, 3]), ("4 3/2 0/2", [0, 1, 3, 3])]
)
def test_a_version_2_solution_breaks_ties_as_it_did(history, allocations):
    """For the types that are ruled out here, only rounding tells the allocations apart."""
    solution = drag.load_solution(STORED / "solution-v2-ties.json")
    assert solution.defender(history).to_numpy().argmax(1).tolist() == allocations


def test_a_released_game_file_holds_the_same_game():
    game = drag.load(STORED / "game-v1.toml")
    assert drag.solve(game.replace(horizon=3)).value == pytest.approx(-20.8174954375)
