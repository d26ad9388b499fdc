import pytest
from hypothesis import given

import dragpyomo as drag
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.settings import Settings
from dragpyomo.studies.comparisons.reproduction import DIFFERS, Entry
from dragpyomo.studies.lps.ranges import OptimalFace, Range
from support import SYSTEM_SOLVERS, games, tiny


def test_the_verdicts(reproduce_once):
    table = drag.reproduce().set_index("quantity")
    assert table.query("verdict != 'matches'")["verdict"].to_dict() == {
        "Table I: RS-A": "outside (known)",
        "Table I: LPSP-A": "within range",
        "Table II: RS-D": "within range",
    } | {
        f"t=3: type {asset}{entry}": "within range"
        for asset in "01"
        for entry in (" allocates 0", ", going left", ", going up")
    }
    ranges = table[["least", "greatest"]]
    assert ranges.loc["Table I: RS-A"].tolist() == pytest.approx([-7.08, -4.81], abs=5e-3)
    assert ranges.loc["Table II: RS-D"].tolist() == pytest.approx([-16.864, -16.756], abs=5e-4)


@pytest.mark.parametrize("solver", SYSTEM_SOLVERS)
def test_the_verdicts_and_ranges_are_the_same_on_every_solver(solver, short_reproduction):
    table, expected = drag.reproduce(solver), drag.reproduce()
    assert table["verdict"].equals(expected["verdict"])
    for end in ("least", "greatest"):
        assert table[end].tolist() == pytest.approx(expected[end].tolist(), abs=1e-4, nan_ok=True)


def test_a_verdict_can_fail():
    assert Entry("value", "-16.68", -16.676).verdict() == "matches"
    assert Entry("value", "-16.68", -16.694).verdict() == DIFFERS
    assert Entry("payoff", "-19", -19.2).verdict() == DIFFERS
    assert Entry("RS-D", "-16.85", -16.8, Range(-16.84, -16.7)).verdict() == DIFFERS


def test_the_entries_judged_without_a_range_are_the_same_in_every_equilibrium(paper):
    game, root, strategies = paper.game, paper.game.history(), drag.baselines(paper.game)
    defender, attacker = (
        OptimalFace(Problem.of(game), p, Settings()) for p in ["defender", "attacker"]
    )
    spans = [attacker.payoff_range(strategies[name]) for name in ["TC-D", "TO-D", "C0-D", "C1-D"]]
    spans.append(defender.payoff_range(strategies["HPSP-A"]))
    decision = game.history("3/0 5/0 9/0")
    for asset in game.assets:
        spans += [defender.range(defender.model.z[h, asset, "0"]) for h in (root, decision.parent)]
        spans += [attacker.range(attacker.model.q[decision.after(8, v), asset]) for v in "01"]
    spans.append(attacker.range(attacker.model.eta[decision, "8"]))
    assert max(greatest - least for least, greatest in spans) < 1e-6


@given(games(100))
def test_a_range_holds_the_payoff_against_our_own_equilibrium(game):
    solution, strategies = drag.solve(game), drag.baselines(game)
    own = {"attacker": solution.attacker, "defender": solution.defender}
    for strategy in [{"attacker": strategies["RS-A"]}, {"defender": strategies["RS-D"]}]:
        least, greatest = drag.payoff_range(game, **strategy)
        assert least - 1e-6 <= drag.evaluate(game, **own | strategy).value <= greatest + 1e-6


def test_a_range_by_hand():
    # The Attacker goes to a whatever it sees, so nothing ties the Defender's play at x.
    edges = [("s", "a"), ("s", "x", 50), ("x", "b", 2)]
    game = tiny(edges=edges, threat=0, horizon=1)
    detour = drag.payoff_range(game, attacker=lambda h: h.legal_moves[-1])
    assert detour == pytest.approx((50, 52))
    assert drag.payoff_range(game, defender=lambda h, asset: "a") == pytest.approx((0.4, 0.4))
