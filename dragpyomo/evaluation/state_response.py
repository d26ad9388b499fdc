"""Either player's best response on a graph of states, to a strategy that ignores the past.

That strategy leaves the responder a Markov decision process. Its nodes are pairs of a state and a
belief about the opponent's type. Against an opponent with only one type, they are just the states.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dragpyomo.dynamics.players import ATTACKER, Player
from dragpyomo.dynamics.stage import Outcome, Stage, State
from dragpyomo.dynamics.state_graph import GraphLayer, StateGraph
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.decision_process import Process, endless_optimum, timed_optimum
from dragpyomo.support.arrays import Floats, Indices, members, offsets, spans

# Beliefs that agree to this many decimals are one.
_DECIMALS = 12
# Exact work on beliefs stops at this many nodes, plus so many for each state of the game.
_SPARE_NODES, _BELIEFS_A_STATE = 10_000, 16


class _Nodes(NamedTuple):
    #: A state of the graph that has the node's stage.
    state: Indices
    #: As [node, opponent's type].
    belief: Floats


class StateResponse:
    """The best response of `player`. Its `value` is the Defender's payoff.

    `opposing` gives the other's strategy at a stage, as [action, type]. With no deadline the value
    is infinite if play cannot be sure to end, or if a loop serves the responder. A LimitError says
    that there are too many beliefs.
    """

    def __init__(
        self,
        graph: StateGraph,
        player: Player,
        opposing: Callable[[Stage], Floats],
        spare_nodes: int = 0,
    ) -> None:
        self._graph, self._player = graph, player
        self._first_row, self._opposing = _tabulated(graph, player.opponent, opposing)
        self._earliest, self._latest = _alike(graph)
        self._nodes, self._child = self._explore(max(spare_nodes, _SPARE_NODES))
        processes = self._processes(self._nodes, self._child)
        if graph.is_timed:
            finals = self._processes(self._at_deadline(self._nodes))
            pairs, horizon = zip(processes, finals, strict=True), int(graph.dynamics.horizon)
            self._optima = [timed_optimum(process, final, horizon) for process, final in pairs]
        else:
            self._optima = [endless_optimum(process) for process in processes]
        prior = graph.dynamics.prior_of(player)
        costs = np.array([optimum.cost for optimum in self._optima])[prior > 0]
        self.value = np.inf if np.inf in costs else -player.sign * float(costs @ prior[prior > 0])

    def action(self, t: int, node: int, type_: int) -> int:
        """A type's move or allocation, by its index. It is the first where play cannot come."""
        return self._optima[type_].action(t, node)

    def after(self, node: int, outcome: Outcome) -> int | None:
        """The next node. It is None if play ends, or if the opponent never causes the outcome."""
        if outcome.successor is None:
            return None
        child = int(self._child[self._first_successor[node] + outcome.successor])
        return None if child < 0 else child

    @cached_property
    def node_of(self) -> dict[State, int]:
        """Each site's node, for a responder who has nothing to learn."""
        sites = self._graph.site[self._nodes.state]
        return {self._graph.sites[site]: node for node, site in enumerate(sites)}

    @cached_property
    def _first_successor(self) -> Indices:
        return offsets(self._graph.successor_counts[self._nodes.state])

    def _at_deadline(self, nodes: _Nodes) -> _Nodes:
        return nodes._replace(state=self._latest[nodes.state])

    def _choices(self, nodes: _Nodes) -> tuple[GraphLayer, Floats, Floats]:
        """The choices at some nodes, the opponent's flow, and what it carries to each successor."""
        choices = self._graph.layer(nodes.state)
        node, row = members(self._first_row, self._graph.form[nodes.state])
        flow = nodes.belief[node] * self._opposing[row]
        return choices, flow, choices.layer[self._player.opponent].carry(flow)

    def _explore(self, spare: int) -> tuple[_Nodes, Indices]:
        """The nodes, breadth first; and the node that each of their successors leads to, or −1."""
        dynamics = self._graph.dynamics
        found = [_Nodes(np.zeros(1, int), dynamics.prior_of(self._player.opponent)[None])]
        numbers, children = dict.fromkeys(_keys(found[0]), 0), list[Indices]()
        met = {0}
        while len(found[-1].state):
            if len(children) == dynamics.horizon:
                found[-1] = self._at_deadline(found[-1])
            choices, _, joint = self._choices(found[-1])
            chance, known = joint.sum(1), len(numbers)
            occurs = np.flatnonzero(chance)
            beliefs = joint[occurs] / chance[occurs, None]
            reached = _Nodes(self._earliest[choices.child[occurs]], beliefs)
            children.append(child := np.full(len(joint), -1))
            child[occurs] = [numbers.setdefault(key, len(numbers)) for key in _keys(reached)]
            distinct, first = np.unique(child[occurs], return_index=True)
            new = first[distinct >= known]
            found.append(_Nodes(reached.state[new], beliefs[new]))
            met.update(found[-1].state.tolist())
            if len(numbers) > spare + _BELIEFS_A_STATE * len(met):
                raise LimitError("It leads to too many beliefs.")
        return _Nodes(*map(np.concatenate, zip(*found, strict=True))), np.concatenate(children)

    def _processes(self, nodes: _Nodes, child: Indices | None = None) -> list[Process]:
        """Each type's process. Without the `child` of each successor, it lasts for one stage."""
        (layer, _, probability, _), flow, joint = self._choices(nodes)
        side = layer[self._player]
        costs = -side.sign * side.meet(flow, layer.rewards)
        child = np.full(len(joint), -1) if child is None else child
        chance = self._graph.discount * probability * joint.sum(1) * (child >= 0)
        # The responder's own factor, as [successor, type, action that may lead there].
        if self._player is ATTACKER:
            first, factor = layer.move, layer.attacker_chances[:, :, None]
        else:
            first, factor = side.first[layer.choice_of_successor], layer.likelihood[layer.signal]
        processes = []
        for type_ in range(side.types):
            chances = chance[:, None] * factor[:, type_]
            successor, offset = chances.nonzero()
            arcs = first[successor] + offset, child[successor]
            shape = len(side.owner), len(nodes.state)
            onward = sparse.csr_array((chances[successor, offset], arcs), shape)
            processes.append(Process(side.owner, costs[:, type_], onward))
        return processes


def _tabulated(
    graph: StateGraph, player: Player, strategy: Callable[[Stage], Floats]
) -> tuple[Indices, Floats]:
    """Where each form's actions begin, and a strategy over them, laid out as on a `Side`."""
    tables = [strategy(stage) for stage in graph.stages]
    first_allocation = graph.rewards.shape[3] * np.arange(len(tables) + 1)
    first = graph.first_move if player is ATTACKER else first_allocation
    _, real = spans(first[:-1], first[:-1] + np.array([len(table) for table in tables]))
    whole = np.zeros((first[-1], tables[0].shape[1]))
    whole[real] = np.concatenate(tables)
    return first, whole


def _alike(graph: StateGraph) -> tuple[Indices, Indices]:
    """For each state, the first and the last that differ from it only in the time that is left."""
    states = np.arange(len(graph), dtype=np.int32)
    if not graph.dynamics.is_stationary:
        return states, states
    first, last = np.full(len(graph.sites), states[-1]), np.zeros(len(graph.sites), np.int32)
    np.minimum.at(first, graph.site, states)
    np.maximum.at(last, graph.site, states)
    return first[graph.site], last[graph.site]


def _keys(nodes: _Nodes) -> list[bytes]:
    rows = np.ascontiguousarray(np.column_stack([nodes.state, nodes.belief.round(_DECIMALS)]))
    return list(rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist())
