"""The map: nodes, edges, and the moves that the edges offer."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from dragpyomo.errors import InputError, warn
from dragpyomo.game.streets import as_streets
from dragpyomo.support import bulk, values
from dragpyomo.support.limits import MAX_EDGES, MAX_NODES, check_size
from dragpyomo.support.text import excerpt, suggestion
from dragpyomo.support.values import Checklist

Outcomes = tuple[tuple[str, float], ...]
Point = tuple[float, float]

_EDGE_KEYS = ("from", "to", "weight", "outcomes")


class Edge(NamedTuple):
    """An edge of the map.

    Parameters
    ----------
    source, target : str
        The nodes at its ends. An edge from a node to itself is a wait.
    weight : float, default 1
        What an allocation to the true asset earns while the Attacker takes this edge: 0 or more.
    outcomes : tuple of (str, float), optional
        The nodes on which a move from `source` may land, with their probabilities. By default it
        lands on `target`.

    Examples
    --------
    >>> import dragpyomo as drag
    >>> ford = drag.Edge("gate", "fuel", 2, outcomes=(("fuel", 0.7), ("gate", 0.3)))
    >>> keys = dict(start="gate", assets=["fuel"], prior=[1], threat=9, horizon=3)
    >>> drag.Game(edges=[ford], **keys).edges[0].weight
    2.0
    """

    source: str
    target: str
    weight: float = 1.0
    outcomes: Outcomes | None = None


@dataclass(frozen=True, slots=True)
class Move:
    """The Attacker's action u: an edge out of its node, and where it may land.

    Moves come from `History.legal_moves`, and are passed to a reward of your own.

    Attributes
    ----------
    name : str
        The target's name. Parallel edges to "b" give the moves "b", "b#2" and "b#3".
    source, target : str
        The node that the Attacker leaves, and the one that it heads for.
    weight : float
        The edge's weight.
    outcomes : tuple of (str, float)
        Each node on which the move may land, with its probability. The game's `slip` is included.

    Examples
    --------
    >>> import dragpyomo as drag
    >>> game = drag.Game(grid="0S1", slip=0.25, prior=[0.5, 0.5], threat=9, horizon=3)
    >>> move = game.history().legal_moves[0]
    >>> move.name, move.weight, move.outcomes
    ('0', 1.0, (('0', 0.75), ('1', 0.25)))
    """

    name: str
    source: str
    target: str
    weight: float
    outcomes: Outcomes

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Graph:
    nodes: tuple[str, ...]
    edges: tuple[Edge, ...]
    directed: bool
    coordinates: dict[str, Point] = field(hash=False)
    #: Nodes that no move may head for: the zones that are not assets.
    barred: frozenset[str] = frozenset()
    #: A name for each edge, or none at all.
    streets: tuple[str, ...] = field(default=(), compare=False)
    #: What each renamed node is called now, by the name that it had.
    new_names: Mapping[str, str] = field(default_factory=dict, compare=False)
    #: The system of the coordinates, if their file gave one.
    crs: str | None = field(default=None, compare=False)

    @cached_property
    def exits(self) -> dict[str, list[Edge]]:
        """The edges that the Attacker may take from each node, in the order given."""
        exits: dict[str, list[Edge]] = {node: [] for node in self.nodes}
        for edge in self.edges:
            source, target, weight, _ = edge
            exits[source].append(edge)
            if not self.directed and source != target:
                exits[target].append(Edge(target, source, weight))
        if not self.barred:
            return exits
        return {
            node: [edge for edge in edges if edge.target == node or edge.target not in self.barred]
            for node, edges in exits.items()
        }

    def moves(self, node: str, slip: float, edges: list[Edge] | None = None) -> tuple[Move, ...]:
        """The moves along a node's exits, or only along `edges` among them.

        Moves are named after their target; parallel ones are "b", "b#2", "b#3".
        """
        targets = {edge.target for edge in self.exits[node]}
        copies: dict[str, int] = {}
        moves = []
        for edge in self.exits[node] if edges is None else edges:
            name, copy = edge.target, copies.get(edge.target, 0) + 1
            if copy > 1:
                while (name := f"{edge.target}#{copy}") in targets:
                    copy += 1
            copies[edge.target] = copy
            moves.append(Move(name, node, edge.target, edge.weight, outcomes_of(edge, slip)))
        return tuple(moves)

    def dead_ends(self) -> list[str]:
        """Nodes that can be entered and not left."""
        stuck = [node for node, edges in self.exits.items() if not edges]
        if not stuck:
            return []
        edges = [*chain(*self.exits.values())]
        entered = {edge.target for edge in edges if not edge.outcomes}
        entered.update(node for edge in edges if edge.outcomes for node, _ in edge.outcomes)
        return [node for node in stuck if node in entered]

    def landings(self, node: str) -> list[str]:
        """The nodes to which one move from this one may lead."""
        landings = []
        for _, target, _, outcomes in self.exits[node]:
            if outcomes:
                landings += [landing for landing, _ in outcomes]
            else:
                landings.append(target)
        return landings

    def fewest_moves(self, start: str, stops: Iterable[str] = ()) -> dict[str, int]:
        """The moves from `start` to each node within reach, nearest first. Play ends at `stops`."""
        moves, waiting, ends = {start: 0}, deque([start]), set(stops)
        while waiting:
            node = waiting.popleft()
            for landing in () if node in ends else self.landings(node):
                if landing not in moves:
                    moves[landing] = moves[node] + 1
                    waiting.append(landing)
        return moves

    @property
    def street_of_each_edge(self) -> tuple[str, ...]:
        return self.streets or ("",) * len(self.edges)

    def renamed(self, new_names: Mapping[str, str]) -> "Graph":
        name = {node: new_names.get(node, node) for node in self.nodes}
        edges = tuple(edge_renamed(edge, name) for edge in self.edges)
        points = {name[node]: point for node, point in self.coordinates.items()}
        barred = frozenset(name[node] for node in self.barred)
        now = {old: name[node] for old, node in self.new_names.items()} | dict(new_names)
        nodes = tuple(name.values())
        return Graph(nodes, edges, self.directed, points, barred, self.streets, now, self.crs)


def edge_renamed(edge: Edge, name: Mapping[str, str]) -> Edge:
    u, v, weight, outcomes = edge
    return Edge(name[u], name[v], weight, outcomes and tuple((name[n], p) for n, p in outcomes))


def outcomes_of(edge: Edge, slip: float) -> Outcomes:
    """Where a move along an edge may land. An edge's own outcomes take the place of slipping."""
    if edge.outcomes or not slip or edge.source == edge.target:
        return edge.outcomes or ((edge.target, 1.0),)
    return ((edge.target, 1 - slip), (edge.source, slip)) if slip < 1 else ((edge.source, slip),)


def build_graph(
    checklist: Checklist,
    edges: object,
    nodes: object,
    directed: object,
    coordinates: object,
    streets: object = None,
) -> Graph | None:
    """The graph, less any faulty parts, which go on the checklist."""
    given = checklist.check("edges", values.as_list, edges, "a list of edges, or a grid")
    if given is None:
        return None
    check_size("The map", "edges", len(given), MAX_EDGES)
    if _are_valid(given):
        kept = tuple(given)
    else:
        checked = (_edge(checklist, f"edge {i}", edge) for i, edge in enumerate(given, 1))
        kept = tuple(edge for edge in checked if edge)
    names = dict.fromkeys(checklist.check("nodes", _names, nodes) or ())
    for source, target, _, outcomes in kept:
        names[source] = names[target] = None
        for node, _ in outcomes or ():
            names[node] = None
    check_size("The map", "nodes", len(names), MAX_NODES)
    points = checklist.check("coordinates", _coordinates, coordinates, names) or {}
    is_directed = checklist.check("directed", values.as_flag, directed)
    named = checklist.check("streets", as_streets, streets, len(given)) or ()
    named = tuple(name for name, edge in zip(named, kept, strict=False) if edge.weight < math.inf)
    named = named if any(named) else ()
    return Graph(tuple(names), _open_edges(kept), bool(is_directed), points, streets=named)


def _are_valid(edges: list[Any]) -> bool:
    """A quick pass for the edges that a reader or another game supplies."""
    if not edges or not bulk.are_all(Edge, edges):
        return False
    sources, targets, weights, outcomes = zip(*edges, strict=True)
    is_certain = bulk.are_all(type(None), outcomes)
    return is_certain and bulk.are_names(sources + targets) and bulk.are_weights(weights)


def _open_edges(edges: tuple[Edge, ...]) -> tuple[Edge, ...]:
    if closed := [edge for edge in edges if edge.weight == math.inf]:
        some = "; ".join(f"{excerpt(edge.source)} to {excerpt(edge.target)}" for edge in closed[:3])
        more = f" and {len(closed) - 3:,} more" if len(closed) > 3 else ""
        warn(f"A weight of inf means a closed road, so this is left out: {some}{more}.")
        return tuple(edge for edge in edges if edge.weight < math.inf)
    return edges


def _names(nodes: object) -> list[str]:
    given = values.as_list(nodes)
    return given if bulk.are_names(given) else [*map(values.as_name, given)]


def _edge(checklist: Checklist, place: str, edge: Any) -> Edge | None:
    if isinstance(edge, list | tuple) and 2 <= len(edge) <= len(_EDGE_KEYS):
        edge = dict(zip(_EDGE_KEYS, edge, strict=False))
    elif isinstance(edge, Mapping):
        for key in (key for key in edge if key not in _EDGE_KEYS):
            checklist.add(place, f"{excerpt(key)} is not a key. {suggestion(key, _EDGE_KEYS)}")
    else:
        checklist.add(place, f'{excerpt(edge)} is no edge. Write {{ from = "a", to = "b" }}.')
        return None
    source = checklist.check(f"{place}, from", values.as_name, edge.get("from"))
    target = checklist.check(f"{place}, to", values.as_name, edge.get("to"))
    weight = checklist.check(f"{place}, weight", values.as_weight, edge.get("weight", 1.0))
    outcomes = edge.get("outcomes")
    if outcomes is not None:
        outcomes = checklist.check(f"{place}, outcomes", _outcomes, outcomes, place)
    # An edge with a bad weight still names its nodes, which spares a cascade of false faults.
    weight = 1.0 if weight is None else weight
    return Edge(source, target, weight, outcomes) if source and target else None


def _outcomes(outcomes: Any, place: str) -> Outcomes:
    try:
        given = dict(outcomes)
    except (TypeError, ValueError):
        raise InputError(f"{excerpt(outcomes)} is not valid. Write {{ node = chance }}.") from None
    table = values.as_table(given, "a table such as { node = chance }")
    chances = values.as_distribution(table.values(), f"The outcome table of {place}")
    return tuple((node, p) for node, p in zip(table, chances, strict=True) if p > 0)


def _are_points(coordinates: Mapping[Any, Any]) -> bool:
    pairs = coordinates.values()
    are_pairs = bulk.are_all(tuple, pairs) and set(map(len, pairs)) == {2}
    return are_pairs and bulk.are_all(str, coordinates) and bulk.are_numbers([*chain(*pairs)])


def _coordinates(coordinates: object, nodes: Mapping[str, None]) -> dict[str, Point]:
    if coordinates is None:
        return {}
    if not isinstance(coordinates, Mapping):
        raise InputError(f"{excerpt(coordinates)} is not valid. Write {{ node = [x, y] }}.")
    if _are_points(coordinates) and coordinates.keys() <= nodes.keys():
        return dict(coordinates)
    points = {}
    for name, point in values.as_table(coordinates, "a table such as { node = [x, y] }").items():
        if name not in nodes:
            raise InputError(f"{excerpt(name)} is not a node. {suggestion(name, nodes)}")
        if len(pair := values.as_list(point, "[x, y]")) != 2:
            raise InputError(f"{excerpt(name)} is at {excerpt(point)}. Give [x, y].")
        points[name] = (values.as_number(pair[0]), values.as_number(pair[1]))
    return points
