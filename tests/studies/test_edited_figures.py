"""What is derived from an edited model follows the edit, or is refused with the reason."""

import json

import pyomo.environ as pyo
import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from forgery import signed

GAME = drag.load("paper").replace(horizon=5, prior=[0.4, 0.6])


@pytest.fixture(scope="module")
def two_supplies():
    model = drag.defender_lp(GAME.replace(horizon=6, allocations=["0", "1", {"name": "idle"}]))
    for history, _, allocation in model.z:
        if allocation != "idle" and history.t - history.allocations.count("idle") >= 2:
            model.z[history, _, allocation].fix(0)
    return drag.solve_model(model)


def scaled_rewards(factor):
    model = drag.defender_lp(GAME, parameters=True)
    model.R.store_values({index: factor * r for index, r in model.R.extract_values().items()})
    return drag.solve_model(model)


def test_figures_that_cannot_follow_a_constraint_are_refused(two_supplies):
    assert two_supplies.value == pytest.approx(-13.8) and two_supplies.edited
    for study in (
        drag.value_of_deception,
        drag.compare,
        lambda solution: drag.exploitability(solution.game, solution, defender=solution.defender),
    ):
        with pytest.raises(drag.InputError, match="edited"):
            study(two_supplies)


def test_the_types_payoffs_add_up_to_the_edited_value(two_supplies):
    assert two_supplies.type_values @ GAME.prior == pytest.approx(-13.8)


def test_a_constraint_that_does_not_bind_is_an_edit_all_the_same():
    model = drag.defender_lp(GAME)
    assert not drag.solve_model(model).edited
    model.idle = pyo.Constraint(expr=model.z[GAME.history(), "0", "0"] <= 0.5)
    assert drag.solve_model(model).edited


def test_the_comparison_follows_edited_rewards():
    plain, doubled = drag.compare(GAME), drag.compare(scaled_rewards(2))
    assert [*doubled["best_response"]] == pytest.approx([*2 * plain["best_response"]])


def test_the_note_gives_the_prior_that_the_bounds_are_at():
    model, root = drag.attacker_lp(GAME), GAME.history()
    model.game_value.deactivate()
    model.worst = pyo.Var()
    model.priors = pyo.Constraint(
        [0.2, 0.7], rule=lambda m, p: m.worst >= p * m.q[root, "0"] + (1 - p) * m.q[root, "1"]
    )
    model.robust = pyo.Objective(expr=model.worst)
    solution = drag.solve_model(model)
    first, second = solution.game.prior
    assert f"the prior ({first:.4g}, {second:.4g}), which the edits put" in solution.notes[0]
    assert solution.upper == pytest.approx(drag.solve(solution.game).value)


@pytest.mark.parametrize(
    "command", ["verify", "solve", "policy", "describe", "report -o a.html --no-baselines"]
)
@pytest.mark.parametrize("kind", ["rewards", "constraints"])
def test_an_edited_model_says_so_everywhere(folder, capsys, two_supplies, command, kind):
    (two_supplies if kind == "constraints" else scaled_rewards(2)).save(path := folder / "a.json")
    content = json.loads(path.read_text())
    content["report"]["notes"] = []
    path.write_text(signed(content))
    assert main([*command.split(), "a.json"]) == 0
    assert f"edited model, whose {kind}" in " ".join("".join(capsys.readouterr()).split())
