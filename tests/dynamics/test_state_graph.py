"""The graph's arrays say what the stages say, and laying them out keeps to the time limit."""

import math
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given

import dragpyomo as drag
from custom_games import Matching
from dragpyomo.dynamics import state_graph
from dragpyomo.dynamics.base_game import start_of
from dragpyomo.dynamics.state_graph import StateGraph
from general import general_games
from support import games, rising
from variants import mixtures


def check_against_the_stages(graph):
    for state in range(len(graph)):
        t, site = graph.time(state), graph.sites[graph.site[state]]
        stage, choices = graph.stage(state), graph.choices(np.array([state]))
        assert stage is graph.dynamics.stage(t, site)
        rewards = graph.dynamics.running(t, site) + stage.expected_terminal
        assert np.array_equal(graph.rewards[choices.move, ..., : rewards.shape[3]], rewards)
        onward = [branch for branch in stage.branches if not branch.ends]
        assert choices.branch_move.tolist() == [branch.move for branch in onward]
        assert choices.child.tolist() == [graph.find(t + 1, branch.state) for branch in onward]
        chances = graph.probability[choices.branch]
        assert chances.tolist() == [branch.probability for branch in onward]
        total = graph.ending[choices.move, 0]
        passage = graph.passage[graph.table[choices.branch]]
        np.add.at(total, choices.branch_move, chances[:, None, None] * passage)
        assert total == pytest.approx(1)


@given(games() | mixtures() | general_games())
def test_the_arrays_hold_each_stage(game):
    check_against_the_stages(StateGraph(start_of(game)))


@given(mixtures() | general_games())
def test_the_arrays_hold_each_stage_with_no_deadline(game):
    check_against_the_stages(StateGraph(start_of(game.replace(horizon=math.inf, discount=0.9))))


@pytest.mark.parametrize("horizon", [math.inf, 40])
def test_a_map_is_laid_out_with_few_of_its_stages(horizon):
    edges = [(k, k + 1) for k in range(100)]
    game = drag.Game(edges=edges, start=20, assets=[0, 50], prior=[0.5, 0.5], threat=9, horizon=40)
    graph = StateGraph(start_of(game.replace(horizon=horizon)))
    assert len(graph.sites) == 49 and len(graph.dynamics._stages) <= 3


class Counting(Matching):
    """It has no last state."""

    start, horizon, discount = 0, math.inf, 0.9

    def outcomes(self, state, type, move, allocation):
        return {(allocation, state + 1): 1}


def tick(monkeypatch, seconds):
    """A clock that starts at 0, and moves on by so much at each look."""
    monkeypatch.setattr(state_graph, "time", SimpleNamespace(monotonic=count(0, seconds).__next__))


def test_endless_states_stop_a_second_after_the_time_limit(monkeypatch):
    tick(monkeypatch, 0.25)
    with pytest.raises(drag.LimitError, match=r"laid out \(14 so far\).*Raise --time-limit"):
        StateGraph(start_of(Counting()), deadline=2)


@pytest.mark.parametrize(
    "changes", [{"horizon": 5000}, {"horizon": 60, "reward": drag.MarkovReward(rising)}]
)
def test_a_long_horizon_stops_at_the_time_limit(monkeypatch, changes):
    tick(monkeypatch, 0.01)
    with pytest.raises(drag.LimitError, match=r"time limit passed.*lower the horizon"):
        StateGraph(start_of(drag.load("paper-free").replace(**changes)), deadline=0)


def test_a_small_game_is_laid_out_with_no_time_at_all(monkeypatch):
    tick(monkeypatch, 0.001)
    root = start_of(drag.load("paper"))
    assert len(StateGraph(root, deadline=0)) == len(StateGraph(root))
