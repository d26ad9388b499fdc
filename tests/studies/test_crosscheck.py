import pytest

import dragpyomo as drag
from dragpyomo.formulation.families import FAMILIES
from support import SOLVERS, tiny


@pytest.mark.parametrize("solver", SOLVERS)
def test_sound_models_pass(solver):
    checks = drag.crosscheck(drag.load("depot").replace(horizon=3), [solver])
    assert len(checks) == 7 and checks["passed"].all() and checks["value"].notna().all()


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.number)
def test_a_corrupted_family_is_caught(family):
    # The Attacker dawdles to the last stage here, so every family has rows that matter.
    game = tiny(threat=0, edges=[("s", "s"), ("s", "a", 9), ("s", "b", 9)])
    models = {"defender": drag.defender_lp(game), "attacker": drag.attacker_lp(game)}
    for row in models[family.player].component(family.name).values():
        row.set_value((row.lower, row.body - 0.05, row.upper))
    checks = drag.crosscheck(game, "highs", models=tuple(models.values()))
    failed = checks[~checks["passed"]]
    assert checks["value"].isna().all()
    assert failed["worst"].str.startswith(f"({family.number}) {family.name}[s").any()


def test_every_kind_of_check_can_fail():
    game = tiny(prior=[1, 0], threat=[10, 0], edges=[("s", "m", 5), ("s", "a"), ("m", "b")])
    attacker = drag.attacker_lp(game)
    attacker.eta[game.history(), "m"].setlb(0.9)
    checks = drag.crosscheck(game, "highs", models=(drag.defender_lp(game), attacker))
    assert checks.set_index("check")["worst"]["duals of (18) feasible in (21)"] == "(21) eta[s, m]"
    failed = " ".join(checks["check"][~checks["passed"]])
    assert all(kind in failed for kind in ["feasible", "optimal", "slackness", "best responses"])


def test_the_worst_row_is_named():
    game, root = tiny(), tiny().history()
    defender = drag.defender_lp(game)
    defender.root_flow[root, "b"].set_value(sum(defender.z[root, "b", :]) == 0.7)
    checks = drag.crosscheck(game, "highs", models=(defender, drag.attacker_lp(game)))
    row = checks.set_index("check").loc["duals of (21) feasible in (18)"]
    assert (row["worst"], row["residual"]) == ("(18c) root_flow[s, b]", pytest.approx(0.1))
