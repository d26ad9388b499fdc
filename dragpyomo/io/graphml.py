"""GraphML, as OSMnx, NetworkX, yEd and Gephi write it."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any
from xml.parsers import expat

import networkx as nx

from dragpyomo.errors import InputError, warn
from dragpyomo.game.adapters import graph_fields
from dragpyomo.game.limits import MAX_EDGES, MAX_NESTING, MAX_NODES, check_size
from dragpyomo.text import shown


class _Survey:
    """A first pass that refuses what NetworkX would expand, drop or choke on, and notes lines."""

    def __init__(self, subject: str, text: str) -> None:
        self.subject, self.depth, self.graphs = subject, 0, 0
        self.nodes: set[str] = set()
        self.edge_lines: dict[frozenset[str], list[int]] = defaultdict(list)
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.parser.EntityDeclHandler = self.parser.AttlistDeclHandler = self._declare
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self._fault(f"{expat.ErrorString(error.code)}. Export the file again.") from None

    def _fault(self, problem: str) -> InputError:
        return InputError(f"{self.subject}, line {self.parser.CurrentLineNumber}: {problem}")

    def _declare(self, *_: object) -> None:
        raise self._fault("XML entities and defaults are never expanded. Remove the DOCTYPE.")

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        check_size(self.subject, "levels of nesting", self.depth, MAX_NESTING)
        tag = tag.rpartition(":")[2]
        if tag == "graph" and self.depth == 2:
            self.graphs += 1
            if self.graphs > 1:
                raise self._fault("a second graph begins here. Keep one graph in a file.")
        elif tag == "node":
            if "id" not in attributes:
                raise self._fault("this node has no id. Give it one.")
            self.nodes.add(attributes["id"])
        elif tag == "edge":
            if not attributes.keys() >= {"source", "target"}:
                raise self._fault("this edge lacks a source or a target. Give both.")
            ends = frozenset([attributes["source"], attributes["target"]])
            self.edge_lines[ends].append(self.parser.CurrentLineNumber)

    def _close(self, _: str) -> None:
        self.depth -= 1

    def locate(self, source: str, target: str, _: object) -> str:
        return "line " + " or ".join(map(str, self.edge_lines[frozenset([source, target])]))


def read_graphml(subject: str, text: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    check_size(subject, "nodes", text.count("<node "), MAX_NODES)
    check_size(subject, "edges", text.count("<edge "), MAX_EDGES)
    # The text is decoded already, so its declaration of an encoding no longer holds.
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text)
    survey = _Survey(subject, text)
    for ends, lines in survey.edge_lines.items():
        for node in ends - survey.nodes:
            raise InputError(f"{subject}, line {lines[0]}: no node has id {shown(node)}. Add it.")
    graph = _parse(subject, text)
    lost = sum(map(len, survey.edge_lines.values())) - graph.number_of_edges()
    if lost:
        raise InputError(
            f"{subject}: {lost:,} edges share an id with a parallel edge, or lie in a nested "
            "graph. Give each edge its own id, in one flat graph."
        )
    if "yworks.com" in text[:2_000]:
        _flip_vertically(graph)
    weight = settings.get("columns", {}).get("weight")
    return _by_label(subject, graph, graph_fields(graph, weight, subject, survey.locate), settings)


def _parse(subject: str, text: str) -> "nx.Graph[str]":
    # Read numbers as text, so that a bad one is reported with its line, like any bad weight.
    text = re.sub(r"""attr\.type=["']\w+["']""", 'attr.type="string"', text)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph: nx.Graph[str] = nx.parse_graphml(text, force_multigraph=True)
    except (nx.NetworkXError, SyntaxError, LookupError, ValueError, TypeError, AttributeError) as e:
        raise InputError(f"{subject} is not valid GraphML: {e}. Export it again.") from None
    return graph


def _flip_vertically(graph: "nx.Graph[str]") -> None:
    """yEd counts y from the top."""
    for _, data in graph.nodes(data=True):
        if isinstance(y := data.get("y"), str):
            data["y"] = y[1:] if y.startswith("-") else f"-{y}"


def _by_label(
    subject: str, graph: "nx.Graph[str]", fields: dict[str, Any], settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Name nodes by their labels if the game file does, since yEd and Gephi hide the ids."""
    start = str(settings.get("start"))
    labels = {
        node: " ".join(str(data.get("label") or data.get("Label") or node).split())
        for node, data in graph.nodes(data=True)
    }
    if start in graph or start not in labels.values():
        return fields
    if len(set(labels.values())) < len(labels):
        raise InputError(f"Some nodes of {subject} share a label. Use ids, or make labels unique.")
    warn(f"The nodes of {subject} are named by their labels, since {shown(start)} is no id.")
    return fields | {
        "nodes": list(labels.values()),
        "edges": [(labels[u], labels[v], *rest) for u, v, *rest in fields["edges"]],
        "coordinates": {labels[node]: point for node, point in fields["coordinates"].items()},
    }
