"""Exact best responses to the baselines, in games too large for a tree.

`one_player.py` answers any strategy that ignores the past, but lays out a graph for each. A
baseline is a plain array, so here one graph serves them all.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from dragpyomo.dynamics.beliefs import carried
from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import Choices, StateGraph
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.endless import Process, least_cost
from dragpyomo.support.arrays import Floats, Indices

# Beliefs that agree to this many decimals are one. The limits are on states times beliefs.
_DECIMALS, _MOST_BELIEFS, _MOST_TIMED, _MOST_ENDLESS = 12, 5_000, 50_000_000, 500_000


def exploit_attacker(graph: StateGraph, sigma: Floats) -> Floats:
    """Each type's best-response value against σ, given for each of the graph's moves.

    With no deadline it is infinite if σ need not end the game.
    """

    def chances(choices: Choices) -> Floats:
        landing = graph.discount * graph.probability[choices.branch, None, None]
        return np.asarray(landing * graph.passage[graph.table[choices.branch]])

    def back_up(choices: Choices, values: Floats) -> Floats:
        payoffs = graph.rewards[choices.move, SOLE]
        np.add.at(payoffs, choices.branch_move, chances(choices) * values[choices.child, :, None])
        weighted = sigma[choices.move, None, None] * payoffs
        return np.asarray(np.add.reduceat(weighted, _first_moves(choices)).max(2))

    if graph.is_timed:
        return _backward(graph, len(graph.dynamics.types), back_up)
    choices = graph.choices(np.arange(len(graph)))
    weights = sigma[choices.move, None, None]
    rewards = np.add.reduceat(weights * graph.rewards[choices.move, SOLE], _first_moves(choices))
    onward = weights[choices.branch_move] * chances(choices)
    types = range(len(graph.dynamics.types))
    return np.array([_most(choices, rewards[:, k], onward[:, k]) for k in types])


def _most(choices: Choices, rewards: Floats, chances: Floats) -> float:
    """One type's best total, from rewards as [state, allocation] and chances by branch."""
    states, width = rewards.shape
    steps = choices.owner[choices.branch_move], choices.child
    onward = [sparse.csr_array((column, steps), (states, states)) for column in chances.T]
    owner = np.tile(np.arange(states), width)
    least = least_cost(Process(owner, -rewards.T.ravel(), sparse.vstack(onward, format="csr")))
    return math.inf if least is None else -least


def exploit_defender(graph: StateGraph, tau: Floats, prior: Floats) -> float:
    """The value of the Attacker's best response to one τ, as [type, allocation], played always.

    It raises a LimitError if τ leads to too many beliefs, as it can through noisy signals.
    """
    beliefs, drifts = _beliefs(graph, tau, prior)

    def costs(choices: Choices) -> Floats:
        return np.asarray((graph.rewards[choices.move, SOLE] * tau).sum(2) @ beliefs.T)

    def back_up(choices: Choices, values: Floats) -> Floats:
        total, tables = costs(choices), graph.table[choices.branch]
        futures = graph.discount * graph.probability[choices.branch, None] * values[choices.child]
        for table, drift in enumerate(drifts):
            futures[tables == table] = futures[tables == table] @ drift.T
        np.add.at(total, choices.branch_move, futures)
        return np.minimum.reduceat(total, _first_moves(choices))

    if graph.is_timed:
        return float(_backward(graph, len(beliefs), back_up)[0])
    # The Attacker's own states are pairs of a state and a belief.
    choices, size = graph.choices(np.arange(len(graph))), len(beliefs)
    onward = sparse.csr_array((len(choices.move) * size, len(graph) * size))
    for table, drift in enumerate(drifts):
        chances = graph.probability[choices.branch] * (graph.table[choices.branch] == table)
        steps = choices.branch_move, choices.child
        moves = sparse.csr_array((chances, steps), (len(choices.move), len(graph)))
        onward += graph.discount * sparse.kron(moves, drift, format="csr")
    owner = np.add.outer(choices.owner * size, np.arange(size)).ravel()
    least = least_cost(Process(owner, costs(choices).ravel(), onward))
    return math.inf if least is None else least


def _beliefs(graph: StateGraph, tau: Floats, prior: Floats) -> tuple[Floats, list[Any]]:
    """The beliefs that τ can cause, and for each table of signals their chances as [now, next]."""
    sent = np.split(carried(tau, graph.likelihood), graph.first_signal[1:-1])
    most = min(_MOST_BELIEFS, (_MOST_TIMED if graph.is_timed else _MOST_ENDLESS) // len(graph))
    beliefs, times = [prior], [graph.root.t]
    known = {prior.round(_DECIMALS).tobytes(): 0}
    drifts: list[dict[tuple[int, int], float]] = [defaultdict(float) for _ in sent]
    for index, (belief, t) in enumerate(zip(beliefs, times, strict=False)):
        if len(beliefs) > max(most, len(prior) + 1):
            raise LimitError(f"it leads to more than {len(beliefs) - 1:,} beliefs")
        for drift, signals in zip(drifts, sent, strict=True) if t < graph.dynamics.horizon else ():
            for joint in belief * signals:
                if (chance := joint.sum()) > 0:
                    key = (joint / chance).round(_DECIMALS).tobytes()
                    if known.setdefault(key, len(beliefs)) == len(beliefs):
                        beliefs.append(joint / chance)
                        times.append(t + 1)
                    drift[index, known[key]] += chance
    return np.array(beliefs), [_matrix(drift, len(beliefs)) for drift in drifts]


def _matrix(entries: dict[tuple[int, int], float], size: int) -> Any:
    rows, columns = np.reshape(list(entries), (-1, 2)).T.astype(int)
    return sparse.csr_array((np.array([*entries.values()]), (rows, columns)), (size, size))


def _backward(
    graph: StateGraph, width: int, back_up: Callable[[Choices, Floats], Floats]
) -> Floats:
    """The root's values. `back_up` gives those of a layer, from those of all later states."""
    values = np.zeros((len(graph), width))
    for first, end in reversed(list(pairwise(graph.first_of_layer))):
        values[first:end] = back_up(graph.choices(np.arange(first, end)), values)
    return np.asarray(values[0])


def _first_moves(choices: Choices) -> Indices:
    return np.flatnonzero(np.diff(choices.owner, prepend=-1))
