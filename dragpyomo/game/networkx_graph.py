"""A game's map as a NetworkX graph."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from dragpyomo.game.graph import Edge, Graph

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(graph: Graph, slip: float) -> nx.Graph[str]:
    import networkx as nx

    graph = replace(graph, barred=frozenset())
    edges, directed = list(graph.edges), graph.directed
    streets = graph.street_of_each_edge
    # Outcomes hold in one direction, which an undirected NetworkX edge does not have.
    if slip or any(edge.outcomes for edge in edges):
        moves = [move for node in graph.nodes for move in graph.moves(node, slip)]
        edges, directed = [Edge(m.source, m.target, m.weight, m.outcomes) for m in moves], True
        streets = _streets_of_moves(graph, streets)
    pairs = {edge[:2] if directed else frozenset(edge[:2]) for edge in edges}
    kinds = (nx.MultiGraph, nx.MultiDiGraph) if len(pairs) < len(edges) else (nx.Graph, nx.DiGraph)
    result: nx.Graph[str] = kinds[directed]()
    for node in graph.nodes:
        result.add_node(node, **dict(zip("xy", graph.coordinates.get(node, ()), strict=False)))
    for (source, target, weight, outcomes), street in zip(edges, streets, strict=True):
        is_certain = outcomes in (None, ((target, 1.0),))
        chance = {} if is_certain else {"outcomes": dict(outcomes or ())}
        name = {"name": street} if street else {}
        result.add_edge(source, target, weight=weight, **chance, **name)
    return result


def _streets_of_moves(graph: Graph, streets: tuple[str, ...]) -> tuple[str, ...]:
    """In the order of `Graph.exits`."""
    leaving: dict[str, list[str]] = {node: [] for node in graph.nodes}
    for edge, street in zip(graph.edges, streets, strict=True):
        for node in {edge.source} if graph.directed else set(edge[:2]):
            leaving[node].append(street)
    return tuple(street for names in leaving.values() for street in names)
