"""With no deadline: where the game can be ended for certain, and a short way to end it."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.support.arrays import Flags, Floats, Indices, members
from dragpyomo.support.tolerances import NEGLIGIBLE


def shortest_routes(graph: StateGraph, rewards: Floats) -> tuple[Flags, Indices, Floats]:
    """Which states are safe; and as [type, state], a move towards the end and the distance to it.

    A state is safe if each type's game can be ended from it by moves that risk no unsafe state.
    """
    owner = members(graph.first_move, np.arange(len(graph)))[0]
    move = members(graph.first_branch, np.arange(len(rewards)))[0]
    is_safe, costs = np.ones(len(graph), bool), rewards.max(2).T
    while True:
        is_allowed = np.bincount(move[~is_safe[graph.child]], minlength=len(owner)) == 0
        routes = [_routes(graph, owner, move, is_allowed, *each) for each in enumerate(costs)]
        moves, distances = map(np.array, zip(*routes, strict=True))
        was_safe, is_safe = is_safe, np.isfinite(distances).all(0)
        if np.array_equal(was_safe, is_safe) or not graph.is_endless:
            return is_safe, moves, distances


def _routes(
    graph: StateGraph, owner: Indices, move: Indices, is_allowed: Flags, type_: int, costs: Floats
) -> tuple[Indices, Floats]:
    """Dijkstra's algorithm, as if a move could be repeated until it had the outcome hoped for."""
    over = len(graph)
    # An arc for each branch, and then one for each move, to a node that stands for the end.
    arc_move = np.concatenate([move, np.arange(len(costs))])
    head = np.concatenate([graph.child, np.full(len(costs), over)])
    going_on = graph.probability * graph.passage[:, type_].mean(1)[graph.table]
    chance = np.concatenate([going_on, graph.ending[:, SOLE, type_].mean(1)])
    is_kept = (chance > 0) & is_allowed[arc_move]
    arc_move, head, chance = arc_move[is_kept], head[is_kept], chance[is_kept]
    length = costs[arc_move] / chance
    length[head == over] -= length[head == over].min(initial=0)
    # No arc is free, so a route never goes round in circles.
    length = length.clip(0) + NEGLIGIBLE * (1 + length[head == over].max(initial=0))
    tail = owner[arc_move]
    order = np.argsort(head, kind="stable")
    first = head[order].searchsorted(np.arange(over + 2)).astype(np.int32)
    reverse = csr_array((length[order], tail[order].astype(np.int32), first), (over + 1, over + 1))
    distances = dijkstra(reverse, indices=over)
    through = length + distances[head]
    is_best = np.isfinite(through) & (through <= distances[tail])
    moves = graph.first_move[:-1].copy()
    moves[tail[is_best]] = arc_move[is_best]
    return moves - graph.first_move[:-1], distances[:over]
