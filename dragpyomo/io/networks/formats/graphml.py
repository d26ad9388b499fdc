"""GraphML as its schema defines it, and as OSMnx, NetworkX, igraph, yEd and Gephi write it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

import networkx as nx

from dragpyomo.errors import InputError, warn
from dragpyomo.game.graph import edge_renamed
from dragpyomo.io.networks.in_memory import LINE, network_of_graph
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.support import limits
from dragpyomo.support.text import excerpt

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_EDGE_DEFAULTS = {"directed": True, "undirected": False}
_LABELS = ("label", "Label", "name", "Name")
Data = dict[Any, Any]


def read(path: Path, options: Options) -> Network:
    subject, text = path.name, options.read_xml(path)
    limits.check_size(subject, "nodes", text.count("<node"), limits.MAX_NODES)
    limits.check_size(subject, "edges", text.count("<edge"), limits.MAX_EDGES)
    limits.check_size(subject, "XML tags", text.count("<"), limits.MAX_XML_TAGS)
    document = _Document(subject, text)
    network = network_of_graph(document.graph(), options.columns, subject)
    network.crs = document.graph_data.get("crs")
    _name_by_labels(subject, network, document.nodes, options.sites)
    return network


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    data: Data = field(default_factory=dict)
    text: list[str] = field(default_factory=list)


class _Document:
    """The nodes and edges of one file. NetworkX's own reader follows only part of the schema."""

    def __init__(self, subject: str, text: str) -> None:
        self.subject = subject
        self.nodes: dict[str, Data] = {}
        self.edges: list[tuple[str, str, bool, Data]] = []
        self.graph_data: Data = {}
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, Data] = {"node": {}, "edge": {}}
        self._open_elements: list[_Element] = []
        #: The edgedefault of each open graph, and of the outermost once it has begun.
        self._edge_defaults: list[bool] = []
        self._is_directed: bool | None = None
        #: The depth of the open element whose content is not GraphML, such as <data>.
        self._foreign_depth: int | None = None
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = lambda text: self._open_elements[-1].text.append(text)
        parser.EntityDeclHandler = parser.AttlistDeclHandler = self._refuse_declaration
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self._fault(f"{expat.ErrorString(error.code)}. Export the file again.") from None
        if self._is_directed is None:
            raise InputError(f"{subject} is not valid GraphML: it has no graph. Export it again.")

    def graph(self) -> "nx.Graph[str]":
        """Where one-way and two-way edges mix, each two-way edge becomes a pair of one-way ones."""
        is_directed = any(edge[2] for edge in self.edges) if self.edges else self._is_directed
        graph: nx.Graph[str] = nx.MultiDiGraph() if is_directed else nx.MultiGraph()
        graph.add_nodes_from((n, self._defaults["node"] | data) for n, data in self.nodes.items())
        arcs = []
        for source, target, is_one_way, data in self.edges:
            for node in (node for node in (source, target) if node not in self.nodes):
                raise InputError(
                    f"{self.subject}, line {data[LINE]}: no node has id {excerpt(node)}. Add it."
                )
            arcs.append((source, target, self._defaults["edge"] | data))
            if is_directed and not is_one_way and source != target:
                arcs.append((target, source, arcs[-1][2]))
        graph.add_edges_from(arcs)
        return graph

    def _fault(self, problem: str) -> InputError:
        return InputError(f"{self.subject}, line {self._parser.CurrentLineNumber}: {problem}")

    def _refuse_declaration(self, *_: object) -> None:
        raise self._fault("XML entities and defaults are never expanded. Remove the DOCTYPE.")

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag.rpartition(":")[2], attributes)
        self._open_elements.append(element)
        limits.check_size(
            self.subject, "levels of nesting", len(self._open_elements), limits.MAX_NESTING
        )
        if self._foreign_depth is not None:
            return
        if element.tag in ("data", "default", "desc") and len(self._open_elements) > 1:
            self._foreign_depth = len(self._open_elements)
        elif element.tag == "key":
            key = self._required(element, "id")
            self._key_names[key] = attributes.get("attr.name", key)
            limits.check_size(self.subject, "keys", len(self._key_names), limits.MAX_COLUMNS)
        elif element.tag == "graph":
            self._open_graph(attributes.get("edgedefault"))
        elif element.tag in ("hyperedge", "locator"):
            raise self._fault(f"a {element.tag} cannot be read. Write plain nodes and edges.")
        elif element.tag in ("node", "edge") and not self._edge_defaults:
            raise self._fault(f"this {element.tag} lies in no graph. Move it into one.")
        elif element.tag == "edge":
            self._open_edge(element)

    def _open_graph(self, edge_default: str | None) -> None:
        if self._is_directed is not None and not self._edge_defaults:
            raise self._fault("a second graph begins here. Keep one graph in a file.")
        if edge_default is not None:
            is_directed = self._choice("edgedefault", edge_default, _EDGE_DEFAULTS)
        elif self._edge_defaults:
            is_directed = self._edge_defaults[-1]
        else:
            is_directed = False
            warn(f"{self.subject} gives no edgedefault, so its edges are read as two-way.")
        self._edge_defaults.append(is_directed)
        self._is_directed = self._edge_defaults[0]

    def _open_edge(self, edge: _Element) -> None:
        is_one_way = self._edge_defaults[-1]
        if "directed" in edge.attributes:
            is_one_way = self._choice("directed", edge.attributes["directed"], _BOOLEANS)
        edge.data[LINE] = self._parser.CurrentLineNumber
        source, target = self._required(edge, "source"), self._required(edge, "target")
        self.edges.append((source, target, is_one_way, edge.data))

    def _close(self, _: str) -> None:
        depth, element = len(self._open_elements), self._open_elements.pop()
        if self._foreign_depth is not None:
            owner = self._open_elements[self._foreign_depth - 2]
            if depth == self._foreign_depth:
                self._foreign_depth = None
                self._store_value(element, owner)
            else:
                _store_drawing(element, owner)
        elif element.tag == "node":
            self.nodes.setdefault(self._required(element, "id"), {}).update(element.data)
        elif element.tag == "graph":
            self._edge_defaults.pop()
            self.graph_data = element.data

    def _store_value(self, element: _Element, owner: _Element) -> None:
        value = "".join(element.text).strip()
        if element.tag == "data":
            if (key := self._required(element, "key")) not in self._key_names:
                raise self._fault(f"no key has id {excerpt(key)}. Declare it above the graph.")
            if value:
                owner.data[self._key_names[key]] = value
        elif element.tag == "default" and owner.tag == "key" and value:
            for kind, defaults in self._defaults.items():
                if owner.attributes.get("for", "all") in ("all", kind):
                    defaults[self._key_names[owner.attributes["id"]]] = value

    def _required(self, element: _Element, attribute: str) -> str:
        if attribute not in element.attributes:
            raise self._fault(f"this {element.tag} has no {attribute}. Give it one.")
        return element.attributes[attribute]

    def _choice(self, attribute: str, value: str, meanings: dict[str, bool]) -> bool:
        if (word := value.strip().lower()) not in meanings:
            raise self._fault(f"{attribute} is {excerpt(value)}. Write {' or '.join(meanings)}.")
        return meanings[word]


def _store_drawing(element: _Element, owner: _Element) -> None:
    """yEd keeps a node's label and place in its drawing, and counts y from the top."""
    if element.tag == "NodeLabel" and (label := "".join(element.text).strip()):
        owner.data.setdefault("label", label)
    elif element.tag == "Geometry" and element.attributes.keys() >= {"x", "y"}:
        x, y = element.attributes["x"], element.attributes["y"]
        owner.data |= {"x": x, "y": y[1:] if y.startswith("-") else f"-{y}"}


def _name_by_labels(
    subject: str, network: Network, nodes: dict[str, Data], sites: tuple[str, ...]
) -> None:
    """Name nodes by their labels if the game file does, since many programs hide the ids."""
    strangers = [site for site in sites if site not in nodes]
    for key in _LABELS if strangers else ():
        labels = {node: " ".join(data.get(key, node).split()) for node, data in nodes.items()}
        known = set(labels.values())
        if sites[0] not in known or known.isdisjoint(strangers):
            continue
        if len(known) < len(labels):
            raise InputError(
                f"Some nodes of {subject} share a {key}. Use ids, or make them unique."
            )
        warn(f"The nodes of {subject} take their {key}s, since {excerpt(strangers[0])} is no id.")
        network.nodes = list(labels.values())
        network.edges = [edge_renamed(edge, labels) for edge in network.edges]
        network.coordinates = {labels[node]: xy for node, xy in network.coordinates.items()}
        return
