"""Every algorithm works from the core alone, in the shapes that no map gives it too."""

import pickle

import pytest
from hypothesis import given, settings

import dragpyomo as drag
from dragpyomo.dynamics.base_game import start_of
from dragpyomo.dynamics.state_graph import StateGraph
from general import RandomGame, general_games
from support import all_histories, earned


@given(general_games())
def test_both_lps_their_duals_and_best_responses_agree(game):
    solution = drag.solve(game, method="lp")
    assert solution.checks["passed"].all() and len(solution.checks) == 7
    assert earned(solution) == pytest.approx([solution.value] * 2, abs=1e-7)
    played = drag.evaluate(game, solution.attacker, solution.defender)
    assert played.value == pytest.approx(solution.value, abs=1e-7)


@given(general_games(60))
def test_play_is_perfect_at_every_history(game):
    solution = drag.solve(game, method="lp", crosscheck=False)
    table = drag.regrets(game, solution.attacker, solution.defender, solution.belief)
    assert table[["attacker_regret", "defender_regret", "belief_error"]].max().max() < 1e-6


@settings(max_examples=10)
@given(general_games())
def test_simulated_and_listed_plays_match_the_value(game):
    solution = drag.solve(game, method="lp", crosscheck=False)
    payoffs = solution.simulate(1500)["payoff"]
    assert abs(payoffs.mean() - solution.value) <= 4.5 * payoffs.sem() + 1e-7
    assert solution.likeliest_plays(10**6)["probability"].sum() == pytest.approx(1)
    expected = solution.attacker() @ solution.move_payoffs() @ solution.belief()
    assert expected == pytest.approx(solution.value, abs=1e-6)


@settings(max_examples=8)
@given(general_games(25))
def test_openspiel_finds_the_same_value_in_the_export(tmp_path_factory, game):
    pyspiel = pytest.importorskip("pyspiel")
    from open_spiel.python.algorithms.sequence_form_lp import solve_zero_sum_game

    drag.export(game, path := tmp_path_factory.mktemp("efg") / "game.efg")
    value = solve_zero_sum_game(pyspiel.load_efg_game(path.read_text()))[0]
    assert value == pytest.approx(drag.solve(game, method="lp").value, abs=1e-5)


def test_with_no_deadline_states_recur_and_the_tree_is_refused():
    game = RandomGame(3, (0.5, 0.5), float("inf"))
    graph = StateGraph(start_of(game))
    assert len(graph) <= 3 and 0 in graph.child
    with pytest.raises(drag.LimitError, match="no deadline"):
        drag.defender_lp(game)


@settings(max_examples=10)
@given(general_games(60))
def test_histories_survive_their_text_and_a_pickle(game):
    histories = all_histories(game)
    assert [game.history(str(history)) for history in histories] == histories
    assert pickle.loads(pickle.dumps(histories)) == histories
    assert len(set(map(str, histories))) == len(histories) == game.count_histories()
