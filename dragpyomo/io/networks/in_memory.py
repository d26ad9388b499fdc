"""Networks as Python holds them: NetworkX graphs, read and written, and pandas tables."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dragpyomo.errors import InputError, warn
from dragpyomo.game.graph import Edge, Graph, Point
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables import columns, edge_list
from dragpyomo.io.networks.tables.table import Table, cell_text
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import Checklist, as_number, as_weight

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

#: An edge's attribute that holds its line in a file. It is no string, so it is never a column.
LINE = object()
_YES = ("True", "true", "yes", "1", "-1", "FT", "TF")
_COORDINATE_NAMES = [
    ("x", "y"),
    ("X", "Y"),
    ("lon", "lat"),
    ("longitude", "latitude"),
    ("Longitude", "Latitude"),
    ("lng", "lat"),
]


def pandas_fields(
    frame: pd.DataFrame, chosen: Mapping[str, str], fields: Mapping[str, Any]
) -> dict[str, Any]:
    """A game's fields, with the map taken from a table."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"edges: {excerpt(frame)} is not a DataFrame. Give one, a row an edge.")
    # A DataFrame's columns may be labelled with numbers, which are then names and not places.
    named = {role: str(label) for role, label in chosen.items()}
    options = Options.of({**fields, "columns": named})
    labels = frame.index
    # OSMnx keeps an edge's ends in the index.
    if not columns.end_names([*map(str, frame.columns)], named) and any(labels.names):
        frame = frame.reset_index(allow_duplicates=True)
    table = Table.of_frame("the table", frame, lambda number: f"row {labels[number - 1]}")
    network = edge_list.network_of(table, options)
    read = {"edges": network.edges, "directed": network.directed}
    return {"streets": network.streets, **fields, **read}


def networkx_fields(
    graph: nx.Graph[Any], weight: str | None, fields: Mapping[str, Any]
) -> dict[str, Any]:
    """A game's fields, in which the graph's own nodes may stand for their names."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph: {excerpt(graph)} is not a NetworkX graph. Give one.")
    named = {"start": _node_name(fields.get("start"))}
    for key in ("assets", "zones"):
        if isinstance(fields.get(key), list | tuple):
            named[key] = [_node_name(node) for node in fields[key]]
    if isinstance(assets := fields.get("assets"), Mapping):
        named["assets"] = {asset: _node_name(node) for asset, node in assets.items()}
    for key in fields.keys() & {"lookouts", "coordinates"}:
        named[key] = _by_node_name(fields[key])
    network = network_of_graph(graph, {} if weight is None else {"weight": weight}, "the graph")
    return {**network.fields(), **fields, **named}


def network_of_graph(graph: nx.Graph[Any], chosen: columns.Chosen, subject: str) -> Network:
    names = {node: _node_name(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError(f'Two nodes of {subject} have one name, as 1 and "1" do. Rename one.')
    defaults = graph.graph.get("edge_default", {})
    rows = [(u, v, defaults | data) for u, v, data in graph.edges(data=True)]
    headers = list({str(key): None for _, _, data in rows for key in data if key is not LINE})
    column = columns.weight_column(subject, headers, chosen.get("weight")) if rows else None
    if not graph.is_directed() and any(str(row[2].get("oneway")) in _YES for row in rows):
        warn(
            f"The edges of {subject} are two-way, though some are marked oneway. To keep one-way "
            "streets, use the directed graph."
        )

    def place(number: int) -> str:
        u, v, data = rows[number]
        line = f"line {data[LINE]}, " if LINE in data else ""
        return f"{line}edge {excerpt(names[u])} to {excerpt(names[v])}"

    def cells(index: int) -> list[str]:
        return [cell_text(data.get(headers[index])) for _, _, data in rows]

    checklist, edges = Checklist(), []
    for number, (u, v, data) in enumerate(rows):
        try:
            length = 1.0 if column is None else as_weight(_number(data.get(headers[column])))
            edges.append(Edge(names[u], names[v], length, _by_node_name(data.get("outcomes"))))
        except InputError as error:
            checklist.add(f"{place(number)}, {headers[column or 0]}", str(error))
    checklist.close(subject)
    points = {names[node]: _position(node, data) for node, data in graph.nodes(data=True)}
    placed = {name: point for name, point in points.items() if point}
    network = Network(edges, graph.is_directed(), list(names.values()), placed)
    if column is not None:
        network.columns = {"weight": headers[column]}
        network.unit = columns.unit_of(headers[column], headers)
    name = edge_list.name_column(subject, headers, chosen, lambda i: any(cells(i)))
    if name is not None:
        network.streets = edge_list.street_names(cells(name))
        network.columns["name"] = headers[name]
    if "success" in chosen:
        success = columns.find_column(subject, headers, chosen["success"])
        chances = {n: [cell_text(_number(cell))] for n, cell in enumerate(cells(success))}
        table = Table(subject, [headers[success]], chances, place=place)
        read = edge_list.read_chances(table, 0, ".")
        network = edge_list.with_chances(network, map(read.get, chances))
        network.columns["success"] = headers[success]
    return network


def _node_name(node: Any) -> Any:
    """NetworkX allows any node. The (x, y) of its grids becomes "x,y"."""
    if isinstance(node, tuple):
        return ",".join(map(str, node))
    return node if node is None or isinstance(node, Mapping) else str(node)


def _by_node_name(table: Any) -> Any:
    """Whatever is no table is left as it is, for the game's own checks."""
    if not isinstance(table, Mapping):
        return table
    # An integer is a name already, and those checks tell if it also comes as a string.
    return {n if isinstance(n, int) else _node_name(n): entry for n, entry in table.items()}


def _number(value: Any) -> Any:
    """OSMnx stores every attribute as a string, and graph-tool writes floats in hexadecimal."""
    if isinstance(value, str) and "_" not in value:
        with suppress(ValueError, OverflowError):
            return float.fromhex(value) if "0x" in value and "p" in value else float(value)
    return value


def _position(node: Any, data: Mapping[str, Any]) -> Point | None:
    named = [(data[x], data[y]) for x, y in _COORDINATE_NAMES if x in data and y in data]
    pos = data.get("pos")
    pos = pos.split(",") if isinstance(pos, str) else pos
    for pair in [*named, pos, node if isinstance(node, tuple) else None]:
        if pair is not None:
            with suppress(TypeError, ValueError):
                x, y = (as_number(float(_number(number))) for number in pair)
                return x, y
    return None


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
