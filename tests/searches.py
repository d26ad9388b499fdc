"""Searches that have only begun, for the tests that look inside them."""

import math
from unittest.mock import patch

import numpy as np

import dragpyomo as drag
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.guarantees import store as store_module
from dragpyomo.solving.bounds.search.trials import Trials

GAMES = {
    "plain": lambda: drag.load("paper-free").replace(horizon=math.inf),
    "plain deadline": lambda: drag.load("paper-free").replace(horizon=9),
    "three assets": lambda: drag.load("depot").replace(horizon=math.inf),
    "slip": lambda: drag.load("paper-slip").replace(horizon=math.inf),
    "unseen": lambda: drag.load("paper-free").replace(horizon=math.inf, sight=0.5),
    "decoys": lambda: drag.load("paper-free").replace(horizon=math.inf, decoys_end=False),
    "discount": lambda: drag.load("paper-slip").replace(horizon=math.inf, discount=0.9),
    "deadline": lambda: drag.load("paper-slip").replace(horizon=9),
}


def trials_everywhere():
    return patch.object(store_module, "_FEW_STATES", 0)


def store_of(game):
    graph = StateGraph(game.history()._position)
    with trials_everywhere():
        return store_module.Store(graph, 0, np.array(game.prior), Solver(), 100)


def begun(game, rounds=1):
    trials = Trials(store := store_of(game), 1)
    for _ in range(rounds):
        trials.advance(0.0, math.inf)
    return store


def some_problems(store, random):
    for state in random.permutation(len(store.graph))[:6].tolist():
        yield store.games[state], random.dirichlet(np.ones(len(store.prior)))


def payoffs_of_play(view, belief, strategy, continuations, payoffs_of):
    """Against each of the opponent's types, the least that any of its actions leaves."""
    worth = np.einsum("k,ak,kajr->jr", belief, strategy, view.rewards)
    for g, target, weight in continuations.tolist():
        worth += weight * view.received[g] * payoffs_of(g, target)[:, None]
    return worth.min(1)


def star(roads, horizon=math.inf):
    """A start with so many roads, each to a node that has a road to either asset."""
    weights = 1 + np.random.default_rng(0).random((roads, 3)) * [1, 9, 9]
    edges = [
        (f"n{road}", end, weight)
        for road, row in enumerate(weights.tolist())
        for end, weight in zip("sab", row, strict=True)
    ]
    rules = {"assets": ["a", "b"], "prior": [0.4, 0.6], "threat": 20, "horizon": horizon}
    return drag.Game(edges=edges, start="s", **rules)
