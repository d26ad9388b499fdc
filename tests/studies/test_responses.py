"""Best responses with no game tree."""

import contextlib
import math
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dragpyomo as drag
from custom_games import Matching
from dragpyomo.evaluation import state_response
from dragpyomo.studies.comparisons import large_responses
from general import general_games
from support import games, tiny
from variants import mixtures


def arbitrary(role, reads_time):
    """A strategy of the state that mixes, and leaves some choices out."""

    def strategy(history, asset=""):
        names = history.legal_moves if role == "attacker" else history.legal_allocations
        key = f"{history.state} {asset} {history.t if reads_time else ''}"
        weights = np.array([zlib.crc32(f"{key} {name}".encode()) % 3 for name in names], float)
        weights[0] += not weights.any()
        return weights / weights.sum()

    return strategy if role == "attacker" else lambda history, asset: strategy(history, asset)


def earned(game, role, strategy, response):
    pair = (strategy, response.strategy) if role == "attacker" else (response.strategy, strategy)
    return drag.evaluate(game, *pair).value


def mostly_truthful(history, asset):
    return {name: 0.7 if name == asset else 0.3 for name in history.legal_allocations}


@pytest.mark.parametrize("role", ["attacker", "defender"])
@settings(max_examples=30)
@given(st.one_of(games(100), general_games(100), mixtures()), st.booleans())
def test_the_states_give_the_answer_that_the_tree_gives(role, game, reads_time):
    strategy = {role: arbitrary(role, reads_time)}
    on_tree = drag.best_response(game, **strategy)
    response = drag.best_response(game, **strategy, max_histories=1)
    assert response.exact and response.value == pytest.approx(on_tree.value, abs=1e-9)
    assert earned(game, role, strategy[role], response) == pytest.approx(response.value, abs=1e-9)


@pytest.mark.parametrize("keys", [{}, {"decoys_end": False}, {"discount": 0.8, "sight": 0.5}])
@pytest.mark.parametrize("name", ["RS-A", "TC-D", "RS-D"])
def test_no_deadline_is_the_limit_of_long_ones(name, keys):
    game = drag.Game(grid="0..\n.S1", prior=[0.4, 0.6], threat=9, slip=0.2, horizon=300, **keys)
    strategy = {"attacker" if name.endswith("A") else "defender": drag.baselines(game)[name]}
    endless = drag.best_response(game.replace(horizon=math.inf), **strategy)
    assert endless.value == pytest.approx(drag.best_response(game, **strategy).value, abs=1e-6)


def test_with_no_deadline_the_response_ends_the_game_and_a_loop_has_no_payoff():
    edges = [("s", "s", 0), ("s", "a", 9), ("s", "b", 9)]
    rules = {"prior": [0.5, 0.5], "threat": 4, "horizon": math.inf}
    game = drag.Game(edges=edges, start="s", assets=["a", "b"], **rules)
    response = drag.best_response(game, defender=lambda history, asset: asset)
    assert drag.evaluate(game, response.strategy, lambda history, asset: asset).value == 5
    assert response.value == pytest.approx(5)
    with pytest.warns(drag.DragWarning, match="need not end"):
        assert drag.best_response(game, attacker=lambda history: "s").value == math.inf
    with pytest.raises(drag.LimitError, match="must not read the time"):
        drag.best_response(game, attacker=lambda history: "s" if history.t < 2 else "a")


def test_a_route_need_not_say_what_to_do_off_it():
    route = {"2": "3", "3": "5", "5": "9", "9": "13"}
    game = drag.load("paper-free")
    assert drag.best_response(game, attacker=lambda history: route[history.node]).value == -16


def swallowing(history):
    try:
        return history.nodes[0]
    except Exception:
        return history.legal_moves[0]


def swallowing_all(history):
    with contextlib.suppress(BaseException):
        return history.parent.node
    return history.legal_moves[0]


@pytest.mark.parametrize(
    "read",
    [
        str,
        hash,
        swallowing,
        swallowing_all,
        lambda h: h.parent,
        lambda h: h.move,
        lambda h: h.allocations,
    ],
)
def test_a_strategy_that_reads_the_past_is_refused(read):
    with pytest.raises(drag.LimitError, match=r"may read only.*1\.6e9 histories"):
        drag.best_response(drag.load("paper-slip"), attacker=read)


def test_a_strategy_that_hides_its_look_at_the_time_is_still_told_it():
    def late(history, asset):
        with contextlib.suppress(BaseException):
            return asset if history.t < 2 else [0.5, 0.5]
        return "0"

    game = drag.load("paper").replace(horizon=6)
    response = drag.best_response(game, defender=late, max_histories=1)
    assert response.value == pytest.approx(drag.best_response(game, defender=late).value)


def test_compare_bounds_a_best_response_with_the_solutions_settings(monkeypatch):
    asked = {"options": {"presolve": "off"}, "time_limit": 7, "memory_limit": 99}
    solution = drag.solve(tiny(horizon=math.inf), **asked)
    solve_from, used = large_responses.solve_from, []
    monkeypatch.setattr(
        large_responses, "solve_from", lambda *given: used.append(given[2]) or solve_from(*given)
    )
    monkeypatch.setattr(state_response, "_SPARE_NODES", 0)
    monkeypatch.setattr(state_response, "_BELIEFS_A_STATE", 0)
    drag.compare(solution, defenders={"shy": mostly_truthful}, plays=30)
    assert [{name: getattr(settings, name) for name in asked} for settings in used] == [asked]


def test_a_solution_in_disguise_is_not_taken_for_a_strategy_of_the_state(slip):
    with pytest.raises(drag.LimitError, match="may read only"):
        drag.best_response(slip.game, attacker=lambda history: slip.attacker(history))
    with pytest.raises(drag.LimitError, match="this very game"):
        drag.best_response(slip.game.replace(threat=9), attacker=slip.attacker)


def test_a_failing_strategy_is_told_where():
    with pytest.raises(drag.InputError, match=r'"2": "nowhere" is not a choice'):
        drag.best_response(drag.load("paper-slip"), attacker=lambda history: "nowhere")


@pytest.mark.parametrize("role", ["attacker", "defender"])
def test_a_large_solution_gets_bounds_that_hold(role):
    game = drag.load("paper").replace(horizon=6)
    rough = drag.solve(game, method="bounds", gap=0.05)
    strategy = {role: getattr(rough, role)}
    truth = drag.best_response(game, **strategy).value
    with pytest.warns(drag.DragWarning, match="Only bounds"):
        response = drag.best_response(game, **strategy, max_histories=1)
        loss = drag.exploitability(game, rough, **strategy, max_histories=1)
    for payoff in (truth, earned(game, role, strategy[role], response)):
        assert response.lower - 1e-9 <= payoff <= response.upper + 1e-9
    assert response.value == (rough.upper if role == "attacker" else rough.lower)
    copy = pickle.loads(pickle.dumps(loss))
    assert not copy.exact and copy.lower <= abs(truth + 7671 / 460) <= copy.upper == copy


def test_too_many_beliefs_give_bounds_that_hold(monkeypatch):
    game = drag.load("paper").replace(horizon=7)
    truth = drag.best_response(game, defender=mostly_truthful).value
    monkeypatch.setattr(state_response, "_SPARE_NODES", 0)
    monkeypatch.setattr(state_response, "_BELIEFS_A_STATE", 1)
    response = drag.best_response(game, defender=mostly_truthful, max_histories=1, gap=1e-3)
    assert response.upper - response.lower < 0.03
    for payoff in (truth, earned(game, "defender", mostly_truthful, response)):
        assert response.lower - 1e-9 <= payoff <= response.upper + 1e-9


def test_compare_lists_your_own_strategies():
    game, first = tiny(), lambda history: history.legal_moves[0]
    solution = drag.solve(game)
    table = drag.compare(solution, attackers={"first": first}, defenders={"shy": mostly_truthful})
    rows = table.set_index("strategy")
    assert rows["player"][["first", "shy"]].tolist() == ["attacker", "defender"]
    loss = drag.exploitability(game, solution.value, defender=mostly_truthful)
    assert rows["exploitability"]["shy"] == pytest.approx(loss)
    assert rows["value"]["first"] == pytest.approx(
        drag.evaluate(game, first, solution.defender).value
    )


def test_a_reopened_custom_game_is_the_game_that_was_solved(folder):
    game = Matching().replace(horizon=40)
    with pytest.warns(drag.DragWarning):
        drag.solve(game, gap=0.1).save("out.json")
        reopened = drag.load_solution("out.json", game=Matching)
        assert drag.best_response(game, defender=reopened.defender).value == reopened.lower
    with pytest.raises(drag.LimitError, match="this very game"):
        drag.best_response(game.replace(prior=(0.1, 0.9)), defender=reopened.defender)


def test_the_value_still_to_come_is_not_taken_for_the_games():
    game = tiny()
    later = drag.resume(drag.solve(game, method="bounds"), "s m/a")
    with pytest.raises(drag.InputError, match="starts in mid-game"):
        drag.exploitability(game, later, defender=lambda history, asset: asset)
