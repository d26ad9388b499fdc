"""The best course in a game of one player, on its graph of states."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.stage import State
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.evaluation.endless import Process, best_policy
from dragpyomo.support.arrays import Floats, Indices


class BestCourse:
    """One type's best action at each state, where one of the players never has a choice.

    `total` is the Defender's payoff. With no deadline it is infinite if play cannot be sure to end,
    or if a loop serves the player who chooses.
    """

    def __init__(self, graph: StateGraph, type_: int, maximise: bool) -> None:
        sign, self._graph = -1 if maximise else 1, graph
        process = _process(graph, type_, sign)
        self._first_action = process.owner.searchsorted(np.arange(len(graph) + 1))
        found = self._backward(process) if graph.is_timed else best_policy(process)
        self.total = np.inf if found is None else sign * found[0]
        self._policy = self._first_action if found is None else found[1]

    def action(self, t: int, site: State) -> int:
        """The move or the allocation, by its index. It is the first where play cannot come."""
        if not self._graph.holds(t, site):
            return 0
        state = self._graph.find(t, site)
        return max(0, int(self._policy[state] - self._first_action[state]))

    def _backward(self, process: Process) -> tuple[float, Indices]:
        totals, policy = np.zeros(len(self._graph)), np.zeros(len(self._graph), int)
        for first, end in reversed(list(pairwise(self._graph.first_of_layer))):
            starts = self._first_action[first:end]
            actions = slice(starts[0], self._first_action[end])
            worths: Floats = process.costs[actions] + process.onward[actions] @ totals
            best = np.lexsort((worths, process.owner[actions]))[starts - starts[0]]
            totals[first:end], policy[first:end] = worths[best], best + starts[0]
        return float(totals[0]), policy


def _process(graph: StateGraph, type_: int, sign: int) -> Process:
    """An action for each move and allocation, in that order."""
    choices, width = graph.choices(np.arange(len(graph))), graph.rewards.shape[3]
    costs = sign * graph.rewards[choices.move, SOLE, type_].ravel()
    goes_on = graph.passage[graph.table[choices.branch], type_]
    chances = graph.probability[choices.branch, None] * goes_on
    actions = np.add.outer(width * choices.branch_move, np.arange(width)).ravel()
    steps = actions, choices.child.repeat(width)
    onward = sparse.csr_array((graph.discount * chances.ravel(), steps), (len(costs), len(graph)))
    onward.eliminate_zeros()
    return Process(choices.owner.repeat(width), costs, onward)
