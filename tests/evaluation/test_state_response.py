"""Best responses on the game's own graph of states, as `compare` finds them for baselines."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dragpyomo as drag
from dragpyomo.dynamics.base_game import start_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.evaluation import state_response
from general import general_games
from support import ALL_REWARDS, games
from variants import NOISY, allocation, variant


def against(game, player, table):
    return state_response.StateResponse(StateGraph(start_of(game)), player.opponent, table).value


def truthful(_):
    return np.eye(2)


def wandering(stage):
    return np.full((len(stage.moves), 1), 1 / len(stage.moves))


@pytest.mark.parametrize("player", Player)
@settings(max_examples=30)
@given(st.one_of(general_games(), games(100, ALL_REWARDS)))
def test_the_graph_of_states_gives_the_best_response_that_the_tree_does(player, game):
    root = start_of(game)
    assume(root.dynamics.is_markov and not root.ended)
    types = root.dynamics.types_of(player)

    def table(actions):
        weights = 1.0 + np.outer(np.arange(len(actions)), np.arange(len(types)))
        return weights / weights.sum(0)

    def function(history):
        return (
            table(history.legal_allocations).T
            if player is DEFENDER
            else table(history.legal_moves)[:, 0]
        )

    on_tree = drag.best_response(game, **{player: function}).value
    assert against(game, player, lambda stage: table(stage.actions(player))) == pytest.approx(
        on_tree, abs=1e-9
    )


def test_too_many_beliefs_are_refused(monkeypatch):
    monkeypatch.setattr(state_response, "_SPARE_NODES", 0)
    monkeypatch.setattr(state_response, "_BELIEFS_A_STATE", 1)
    with pytest.raises(drag.LimitError, match="too many beliefs"):
        against(variant("noisy"), DEFENDER, truthful)


@pytest.mark.parametrize(
    "keys", [{}, {"allocations": NOISY}, {"decoys_end": False}, {"sight": 0.3}]
)
@pytest.mark.parametrize(("player", "table"), [(DEFENDER, truthful), (ATTACKER, wandering)])
def test_with_no_deadline_best_responses_are_the_limit_of_those_with_one(player, table, keys):
    game = drag.Game(grid="0..\n.S1", prior=[0.4, 0.6], threat=9, slip=0.2, horizon=400, **keys)
    endless = against(game.replace(horizon=math.inf), player, table)
    assert endless == pytest.approx(against(game, player, table), abs=1e-6)


def test_with_no_deadline_a_loop_is_no_way_out():
    def waiting(stage):
        return np.array([[move == "s"] for move in stage.moves], float)

    edges = [("s", "s", 0), ("s", "a", 9), ("s", "b", 9)]
    rules = {"prior": [0.5, 0.5], "threat": 4, "horizon": math.inf}
    game = drag.Game(edges=edges, start="s", assets=["a", "b"], **rules)
    assert against(game, DEFENDER, truthful) == pytest.approx(9 - 4)
    assert against(game, ATTACKER, waiting) == math.inf
    paid = game.replace(
        edges=[("s", "s", 1), *edges[1:]], allocations=[allocation("x", {}, cost=1)]
    )
    assert against(paid, DEFENDER, lambda _: np.ones((1, 2))) == -math.inf
