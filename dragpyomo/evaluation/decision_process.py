"""Markov decision processes: backward induction under a deadline, and else policy iteration."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from dragpyomo.errors import LimitError
from dragpyomo.support.arrays import Flags, Floats, Indices, members, offsets
from dragpyomo.support.tolerances import ROUNDING

_MOST_TIMED_STATES = 50_000_000


class Process(NamedTuple):
    """A Markov decision process that starts in state 0."""

    #: Each action's state, and its cost. Every state has an action.
    owner: Indices
    costs: Floats
    #: A sparse array of discounted chances, as [action, next state]. The rest is the end of play.
    onward: Any


class Optimum(NamedTuple):
    #: The least expected total. It is −∞ if a loop pays, and ∞ if no policy is sure to end.
    cost: float
    #: The best action at a time and a state, counted from that state's first. Actions must be in
    #: the order of their states. It is 0 where play cannot come.
    action: Callable[[int, int], int]


def timed_optimum(process: Process, final: Process, horizon: int) -> Optimum:
    """By backward induction over the states in reach at each time. `final` holds at the horizon."""
    layers, totals = _layers(process, horizon), np.zeros(process.onward.shape[1])
    usual, last = ((p, offsets(np.bincount(p.owner))) for p in (process, final))
    policy = {}
    for t, states in reversed(list(enumerate(layers))):
        (_, costs, onward), first = last if t == horizon else usual
        owner, actions = members(first, states)
        worths = costs[actions] + onward[actions] @ totals
        best = _best(worths, owner, len(states))
        totals[states], policy[t] = worths[best], (actions[best] - first[states]).astype(np.int32)

    def action(t: int, state: int) -> int:
        return int(policy[t][layers[t] == state].sum()) if t in policy else 0

    return Optimum(float(totals[0]), action)


def _layers(process: Process, horizon: int) -> list[Indices]:
    steps = (_ownership(process).T @ process.onward).tocsr()
    layers, count = [np.zeros(1, np.int32)], 0
    while len(layers) <= horizon and len(following := steps[layers[-1]].indices):
        is_reached = np.zeros(steps.shape[0], bool)
        is_reached[following] = True
        layers.append(np.flatnonzero(is_reached).astype(np.int32))
        if (count := count + len(layers[-1])) > _MOST_TIMED_STATES:
            raise LimitError(f"It leads to more than {_MOST_TIMED_STATES:,} states.")
    return layers


def endless_optimum(process: Process) -> Optimum:
    """By policy iteration over the policies that end."""
    whole, reached = process, _reached(process)
    actions = np.flatnonzero(reached[whole.owner])
    process = _within(process, reached, np.ones(len(process.owner), bool))
    # Drop the states that cannot end, and with them each action that risks coming to one.
    while (stuck := (policy := _ways_out(process)) < 0).any():
        if stuck[0]:
            return Optimum(math.inf, lambda *_: 0)
        is_safe = process.onward @ stuck.astype(float) == 0
        actions = actions[is_safe & ~stuck[process.owner]]
        process = _within(process, ~stuck, is_safe)
    totals, policy = _improved(process, policy)
    chosen, states = np.zeros(len(reached), int), whole.owner[actions[policy]]
    chosen[states] = actions[policy] - whole.owner.searchsorted(states)
    return Optimum(float(totals[0]), lambda _, state: int(chosen[state]))


def least_costs(process: Process) -> Floats | None:
    """The least total from every state. None if there is one from which no policy may end."""
    policy = _ways_out(process)
    return None if (policy < 0).any() else _improved(process, policy)[0]


def _improved(process: Process, policy: Indices) -> tuple[Floats, Indices]:
    owner, costs, onward = process
    identity = sparse.eye_array(len(policy))
    while True:
        totals = np.atleast_1d(spsolve((identity - onward[policy]).tocsc(), costs[policy]))
        worths = costs + onward @ totals
        best = _best(worths, owner, len(policy))
        is_better = worths[best] < worths[policy] - 100 * ROUNDING * np.abs(totals).max()
        if not is_better.any():
            return totals, policy
        policy = np.where(is_better, best, policy)
        # A strict gain can give up the way out only for a loop of negative cost.
        if (_ways_out(Process(owner[policy], costs[policy], onward[policy])) < 0).any():
            return np.full(len(policy), -math.inf), policy


def _best(worths: Floats, owner: Indices, states: int) -> Indices:
    """Each state's first action of least worth."""
    least, first = np.full(states, math.inf), np.full(states, len(owner))
    np.minimum.at(least, owner, worths)
    ties = np.flatnonzero(worths == least[owner])
    np.minimum.at(first, owner[ties], ties)
    return first


def _ownership(process: Process) -> Any:
    """As [action, state]."""
    actions = np.arange(len(process.owner))
    return sparse.csr_array((np.ones(len(actions)), (actions, process.owner)), process.onward.shape)


def _reached(process: Process) -> Flags:
    steps = _ownership(process).T @ process.onward
    reached = np.zeros(steps.shape[0], bool)
    reached[breadth_first_order(steps > 0, 0, return_predecessors=False)] = True
    return reached


def _within(process: Process, states: Flags, actions: Flags) -> Process:
    kept, number = actions & states[process.owner], states.cumsum() - 1
    onward = process.onward[kept][:, states]
    return Process(number[process.owner[kept]], process.costs[kept], onward)


def _ways_out(process: Process) -> Indices:
    """For each state, an action that may bring the end nearer. It is negative if there is none."""
    actions = len(process.owner)
    may_end = sparse.csr_array(process.onward.sum(1)[None] < 1 - ROUNDING)
    # Backwards, over the end, the actions and the states, numbered in that order.
    blocks = [
        [sparse.csr_array((1, 1)), may_end, None],
        [None, None, _ownership(process)],
        [None, process.onward.T > 0, None],
    ]
    backwards = sparse.block_array(blocks, format="csr")
    return np.asarray(breadth_first_order(backwards, 0)[1][1 + actions :] - 1)
