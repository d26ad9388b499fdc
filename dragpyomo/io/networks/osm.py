"""OpenStreetMap extracts in XML or in Overpass's JSON, through OSMnx."""

import warnings
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import networkx as nx
import osmnx

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.edge_list import network_of
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.osm_streets import streets_of
from dragpyomo.io.networks.table import Table, cell_text
from dragpyomo.support.limits import MAX_EDGES, MAX_NODES, MAX_XML_TAGS, check_size


def read(path: Path, options: Options) -> Network:
    text = options.read_xml(path)
    if "<!DOCTYPE" in text:
        raise InputError(f"{path.name}: XML entities are never expanded. Remove the DOCTYPE.")
    check_size(path.name, "nodes", text.count("<node"), MAX_NODES)
    check_size(path.name, "points on ways", text.count("<nd"), MAX_EDGES)
    check_size(path.name, "XML tags", text.count("<"), MAX_XML_TAGS)
    try:
        extract = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path.name} is not valid XML: {error}. Export it again.") from None
    return _network(path.name, extract, options)


def network_of_overpass(subject: str, elements: list[Any], options: Options) -> Network:
    """Overpass's JSON holds what its XML does."""
    check_size(subject, "elements", len(elements), MAX_NODES + MAX_EDGES)
    extract = ElementTree.Element("osm")

    def add(parent: ElementTree.Element, kind: str, **given: object) -> ElementTree.Element:
        texts = {key: str(value) for key, value in given.items() if value is not None}
        return ElementTree.SubElement(parent, kind, texts)

    try:
        for item in elements:
            element = add(extract, item["type"], **{k: item.get(k) for k in ("id", "lat", "lon")})
            for ref, point in zip_longest(item.get("nodes", ()), item.get("geometry", ())):
                add(element, "nd", ref=ref, **(point or {}))
            for key, value in item.get("tags", {}).items():
                add(element, "tag", k=key, v=value)
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{subject} is not as Overpass writes it. Export it again.") from None
    return _network(subject, extract, options)


def _network(subject: str, extract: ElementTree.Element, options: Options) -> Network:
    """A node for each junction or end, and an edge for each stretch of street between two."""
    streets = _streets(subject, _segments(subject, extract))
    rows = {
        number: [str(u), str(v), *_cells(data)]
        for number, (u, v, data) in enumerate(streets.edges(data=True), 1)
    }
    table = Table(subject, ["u", "v", "oneway", "length", "name"], rows, place="street {}".format)
    network = network_of(table, options)
    network.nodes = [*map(str, streets)]
    network.coordinates = {str(n): (data["x"], data["y"]) for n, data in streets.nodes(data=True)}
    network.columns = {
        role: name for role, name in network.columns.items() if name not in ("u", "v")
    }
    network.unit, network.crs = "metres", "EPSG:4326"
    network.joining = "at the nodes that OpenStreetMap's ways share"
    return network


def _cells(street: dict[str, Any]) -> list[str]:
    """A street that changes its name between two junctions has a list of names."""
    names = street.get("name", "")
    name = names if isinstance(names, str) else " / ".join(sorted(names))
    return [str(street["oneway"] is not False), cell_text(street["length"]), name]


def _segments(subject: str, extract: ElementTree.Element) -> "nx.MultiDiGraph[int]":
    """The streets, with an edge from each of their points to the next."""
    streets = streets_of(subject, extract)
    with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        copy = Path(scratch, "map.osm")
        ElementTree.ElementTree(streets).write(copy, encoding="utf-8")
        try:
            graph: nx.MultiDiGraph[int] = osmnx.graph_from_xml(
                copy, simplify=False, retain_all=True
            )
        except (ValueError, LookupError, TypeError, OverflowError) as error:
            raise InputError(
                f"{subject} is not a valid OpenStreetMap extract ({str(error)[:200]}). "
                "Export it again."
            ) from None
    return graph


def _streets(subject: str, ways: "nx.MultiDiGraph[int]") -> "nx.MultiDiGraph[int]":
    pieces = sorted(nx.weakly_connected_components(ways), key=len)
    if strays := pieces[:-1]:
        warn(
            f"Only the largest connected piece of the streets in {subject} is used, "
            f"and not the other {len(strays):,}."
        )
        ways.remove_nodes_from(node for piece in strays for node in piece)
    streets: nx.MultiDiGraph[int] = osmnx.simplify_graph(ways, remove_rings=False)
    return streets
