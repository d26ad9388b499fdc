import math

import pytest
from hypothesis import given

import dragpyomo as drag
from dragpyomo.studies.comparisons import compare
from support import ALL_REWARDS, diminishing, games, tiny


def test_the_papers_value_of_deception(paper):
    deception = drag.value_of_deception(paper)
    assert deception.type_values.tolist() == pytest.approx([-19, -21])
    assert deception.full_information == pytest.approx(-20.6)
    assert (deception.gain, deception.ratio) == pytest.approx((3.923913, 0.190481), abs=1e-6)


@given(games(100, ALL_REWARDS))
def test_full_information_is_the_game_with_a_certain_prior(game):
    deception = drag.value_of_deception(game)
    certain = game.replace(prior=[1] + [0] * (len(game.assets) - 1))
    assert deception.type_values.iloc[0] == pytest.approx(drag.solve(certain).value, abs=1e-6)
    assert deception.gain >= -1e-6


def test_the_ratio_is_undefined_when_full_information_is_worth_nothing():
    game = tiny(edges=[("s", "a"), ("s", "b")], threat=1)
    deception = drag.value_of_deception(game)
    assert deception.ratio is None and deception.gain == pytest.approx(0.4)


@given(games(50))
def test_exploitability_without_the_tree_equals_that_on_the_tree(game):
    table = drag.compare(game).set_index("strategy")
    for name, strategy in drag.baselines(game).items():
        response = drag.best_response(game, **{table["player"][name]: strategy})
        assert table["best_response"][name] == pytest.approx(response.value, abs=1e-9)


def test_no_baseline_beats_the_equilibrium_under_a_reward_of_ones_own():
    game = drag.load("depot").replace(horizon=3, reward=diminishing)
    table = drag.compare(game)
    value, sides = drag.solve(game).value, table.groupby("player")["value"]
    assert table.set_index("strategy")["value"][["LP-A", "LP-D"]].tolist() == pytest.approx(
        [value, value]
    )
    assert sides.min()["attacker"] == pytest.approx(value) == sides.max()["defender"]
    assert table["exact"].all()


def test_simulated_entries_have_intervals_that_cover_the_exact_ones(monkeypatch):
    solution = drag.solve(drag.load("depot"), method="bounds")
    exact = drag.compare(solution)
    monkeypatch.setattr(compare, "_EXACT_HISTORIES", 3)
    simulated = drag.compare(solution, plays=500).query("not exact")
    assert len(simulated) >= 7 and (simulated["margin"] > 0).all()
    assert ((simulated["value"] - exact["value"]).dropna().abs() < 2 * simulated["margin"]).all()


def test_with_no_deadline_a_payoff_too_long_to_simulate_is_left_out(monkeypatch):
    monkeypatch.setattr(compare, "_EXACT_HISTORIES", 1)
    solution = drag.solve(tiny(horizon=math.inf))
    before = drag.compare(solution, plays=50).set_index("strategy").loc["RS-A"]
    monkeypatch.setattr(compare, "_LONGEST_PLAY", 0)
    with pytest.warns(drag.DragWarning, match="is left out.*too long to simulate"):
        after = drag.compare(solution, plays=50).set_index("strategy").loc["RS-A"]
    assert before["simulated"] and math.isnan(after["value"]) and not after["exact"]
    assert after["best_response"] == before["best_response"] > solution.value


def test_the_ranges_of_an_unfinished_solution_need_no_payoffs():
    solution = drag.solve(drag.load("paper").replace(horizon=6), method="bounds", gap=0.5)
    whole, quick = drag.compare(solution), compare.compare_by_ranges(solution)
    assert whole["unfinished"].all() and quick["value"].count() == 2
    assert quick.filter(regex="_lower|_upper").equals(whole.filter(regex="_lower|_upper"))
