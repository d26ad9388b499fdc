"""One player's best course with no deadline, by policy iteration over the policies that end."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.tolerances import ROUNDING


class Process(NamedTuple):
    """A Markov decision process that starts in state 0."""

    #: Each action's state, and its cost. Every state has an action.
    owner: Indices
    costs: Floats
    #: A sparse array of discounted chances, as [action, next state]. The rest is the end of play.
    onward: Any


def least_cost(process: Process) -> float | None:
    """The least expected total, which is −∞ if a loop pays. None if no policy is sure to end."""
    found = best_policy(process)
    return None if found is None else found[0]


def best_policy(process: Process) -> tuple[float, Indices] | None:
    """`least_cost`, and each state's action. That is negative at a state that is left out."""
    whole, reached = process, _reached(process)
    actions = np.flatnonzero(reached[whole.owner])
    process = _within(process, reached, np.ones(len(process.owner), bool))
    # Drop the states that cannot end, and with them each action that risks coming to one.
    while (stuck := (policy := _ways_out(process)) < 0).any():
        if stuck[0]:
            return None
        is_safe = process.onward @ stuck.astype(float) == 0
        actions = actions[is_safe & ~stuck[process.owner]]
        process = _within(process, ~stuck, is_safe)
    totals, policy = _improved(process, policy)
    chosen = np.full(len(reached), -1)
    chosen[whole.owner[actions[policy]]] = actions[policy]
    return float(totals[0]), chosen


def least_costs(process: Process) -> Floats | None:
    """`least_cost` from every state. None if there is one from which no policy may end."""
    policy = _ways_out(process)
    return None if (policy < 0).any() else _improved(process, policy)[0]


def _improved(process: Process, policy: Indices) -> tuple[Floats, Indices]:
    owner, costs, onward = process
    identity = sparse.eye_array(len(policy))
    while True:
        totals = np.atleast_1d(spsolve((identity - onward[policy]).tocsc(), costs[policy]))
        worths = costs + onward @ totals
        order = np.lexsort((worths, owner))
        best = order[np.flatnonzero(np.diff(owner[order], prepend=-1))]
        is_better = worths[best] < worths[policy] - 100 * ROUNDING * np.abs(totals).max()
        if not is_better.any():
            return totals, policy
        policy = np.where(is_better, best, policy)
        # A strict gain can give up the way out only for a loop of negative cost.
        if (_ways_out(Process(owner[policy], costs[policy], onward[policy])) < 0).any():
            return np.full(len(policy), -math.inf), policy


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
    backwards = sparse.block_array(
        [
            [sparse.csr_array((1, 1)), may_end, None],
            [None, None, _ownership(process)],
            [None, process.onward.T > 0, None],
        ],
        format="csr",
    )
    return np.asarray(breadth_first_order(backwards, 0)[1][1 + actions :] - 1)
