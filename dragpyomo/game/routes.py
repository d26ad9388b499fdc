"""How far apart a map's nodes are, and which of them would make a game."""

import math
from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

import networkx as nx

from dragpyomo.errors import InputError
from dragpyomo.game.graph import Graph

#: How far the proposed assets lie from the start: far enough for a bluff, and quick to solve.
_PROPOSED_MOVES = 6
_TRIES = 20


class Reach(NamedTuple):
    """Where the Attacker can get to from the start."""

    #: The fewest moves and the least weight to each node within reach.
    moves: dict[str, int]
    lengths: dict[str, float]
    unreachable: list[str]
    #: The nodes within reach that hold no asset and have no way out.
    dead_ends: list[str]


def reach_from(graph: Graph, start: str, stops: Collection[str], assets: Collection[str]) -> Reach:
    moves = graph.fewest_moves(start, stops)
    unreachable = [node for node in graph.nodes if node not in moves and node not in graph.barred]
    dead_ends = [node for node in moves if not graph.exits[node] and node not in assets]
    return Reach(moves, shortest_lengths(graph, start, stops), unreachable, dead_ends)


def piece_sizes(graph: Graph) -> list[int]:
    """How many nodes each connected piece of the map has, whichever way its edges run."""
    pieces = nx.utils.UnionFind(graph.nodes)
    for source, target, _, outcomes in graph.edges:
        pieces.union(source, target, *(node for node, _ in outcomes or ()))
    return [len(piece) for piece in pieces.to_sets()]


def shortest_lengths(graph: Graph, start: str, stops: Collection[str] = ()) -> dict[str, float]:
    """The least total weight from `start` to each node within reach. Play ends at `stops`."""
    return dict(nx.single_source_dijkstra_path_length(weighted_arcs(graph, stops), start))


def weighted_arcs(graph: Graph, stops: Collection[str]) -> "nx.MultiDiGraph[str]":
    """An arc for each landing of each move, with the move's weight. None leaves the `stops`."""
    arcs: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    arcs.add_nodes_from(graph.nodes)
    for node, exits in graph.exits.items():
        for _, target, weight, outcomes in () if node in stops else exits:
            arcs.add_weighted_edges_from((node, to, weight) for to, _ in outcomes or [(target, 1)])
    return arcs


def propose_sites(graph: Graph) -> tuple[str, list[str]]:
    """A central start and two assets that it can reach; or one, if the map allows no more."""
    best: tuple[str, list[str]] = ("", [])
    for start in islice(_by_centrality(graph), _TRIES):
        best = max(best, (start, _assets_from(graph, start)), key=lambda sites: len(sites[1]))
        if len(best[1]) == 2:
            break
    if not best[1]:
        raise InputError("No edge of the map leads from one node to another. Add some.")
    return best


def _by_centrality(graph: Graph) -> list[str]:
    """Nodes that can be left: first those of the largest part in which all reach each other."""
    arcs: nx.DiGraph[str] = nx.DiGraph()
    arcs.add_edges_from(e[:2] for exits in graph.exits.values() for e in exits if e[0] != e[1])
    core = max(nx.strongly_connected_components(arcs), key=len, default=set())
    nodes = [node for node in arcs if arcs.out_degree(node)]
    if len(core) < 3:
        return sorted(nodes, key=lambda node: (arcs.in_degree(node), -arcs.out_degree(node)))
    points = {node: graph.coordinates[node] for node in nodes if node in graph.coordinates}
    if len(points) < len(nodes):
        return sorted(nodes, key=lambda node: (node not in core, -min(arcs.out_degree(node), 4)))
    centre = [math.fsum(points[node][axis] for node in core) / len(core) for axis in (0, 1)]
    return sorted(nodes, key=lambda node: (node not in core, math.dist(points[node], centre)))


def _assets_from(graph: Graph, start: str) -> list[str]:
    """Two nodes equally far away, if there are such, and as far from each other as may be."""
    moves = graph.fewest_moves(start)
    near = [node for node, count in moves.items() if 0 < count <= _PROPOSED_MOVES]
    if not near:
        return []
    first = near.pop()
    without_first = graph.fewest_moves(start, [first])
    apart = graph.fewest_moves(first)
    others = sorted(near, key=lambda node: (moves[node], apart.get(node, 0)), reverse=True)
    for second in islice((node for node in others if node in without_first), _TRIES):
        if graph.fewest_moves(start, [second]).get(first, math.inf) <= _PROPOSED_MOVES:
            return [first, second]
    return [first]
