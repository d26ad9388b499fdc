"""OpenStreetMap extracts in XML or in Overpass's JSON, through OSMnx."""

import warnings
from collections.abc import Container, Iterator, Mapping
from itertools import groupby, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, ParseError, SubElement, fromstring

import networkx as nx
import osmnx

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables.edge_list import network_of
from dragpyomo.io.networks.tables.osm_tags import IMPLY_ONE_WAY, is_street, warn_of_remark
from dragpyomo.io.networks.tables.table import Table, cell_text
from dragpyomo.support.limits import MAX_EDGES, MAX_NODES, MAX_XML_TAGS, check_size


def read(path: Path, options: Options) -> Network:
    text = options.read_xml(path)
    if "<!DOCTYPE" in text:
        raise InputError(f"{path.name}: XML entities are never expanded. Remove the DOCTYPE.")
    check_size(path.name, "nodes", text.count("<node"), MAX_NODES)
    check_size(path.name, "points on ways", text.count("<nd"), MAX_EDGES)
    check_size(path.name, "XML tags", text.count("<"), MAX_XML_TAGS)
    try:
        extract = fromstring(text)
    except ParseError as error:
        raise InputError(f"{path.name} is not valid XML: {error}. Export it again.") from None
    return _network(path.name, extract, options)


def network_of_overpass(subject: str, elements: list[Any], options: Options) -> Network:
    """Overpass's JSON holds what its XML does."""
    check_size(subject, "elements", len(elements), MAX_NODES + MAX_EDGES)
    extract = Element("osm")

    def add(parent: Element, kind: str, **given: object) -> Element:
        texts = {key: str(value) for key, value in given.items() if value is not None}
        return SubElement(parent, kind, texts)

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


def _network(subject: str, extract: Element, options: Options) -> Network:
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
    network.columns = {role: c for role, c in network.columns.items() if c not in ("u", "v")}
    network.unit, network.crs = "metres", "EPSG:4326"
    network.joining = "at the nodes that OpenStreetMap's ways share"
    return network


def _cells(street: dict[str, Any]) -> list[str]:
    """A street that changes its name between two junctions has a list of names."""
    names = street.get("name", "")
    name = names if isinstance(names, str) else " / ".join(sorted(names))
    return [str(street["oneway"] is not False), cell_text(street["length"]), name]


def _segments(subject: str, extract: Element) -> "nx.MultiDiGraph[int]":
    """The streets, with an edge from each of their points to the next."""
    streets = _street_ways(subject, extract)
    with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        copy = Path(scratch, "map.osm")
        ElementTree(streets).write(copy, encoding="utf-8")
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


def _street_ways(subject: str, extract: Element) -> Element:
    """OSMnx would keep deleted ways, miss that motorways are one-way, and refuse a clipped way."""
    for remark in extract.iter("remark"):
        warn_of_remark(subject, remark.text)
    nodes = _nodes_within_ways(extract)
    nodes |= {
        node.get("id", ""): node
        for node in extract.iterfind("node")
        if _exists(node) and (node.get("lat") or node.get("id") not in nodes)
    }
    ways: list[Element] = []
    clipped = 0
    for way in filter(_exists, extract.iterfind("way")):
        tags = {tag.get("k", ""): tag.get("v", "") for tag in way.iterfind("tag")}
        if not is_street(tags.get("highway", ""), tags.get("area", "")):
            continue
        points = [point.get("ref", "") for point in way.iterfind("nd")]
        clipped += any(point not in nodes for point in points)
        for stretch in _stretches(points, nodes):
            ways.append(_way(len(ways) + 1, stretch, tags))
    if not ways:
        lack = "lacks its streets' nodes" if clipped else "holds no streets"
        raise InputError(f"{subject} {lack}. Export the ways with a highway tag, and their nodes.")
    if clipped:
        warn(f"{subject} lacks nodes of {clipped:,} of its streets, which are cut at those nodes.")
    used = {point.get("ref") for way in ways for point in way.iterfind("nd")}
    streets = Element("osm")
    streets.extend(Element("node", node.attrib) for name, node in nodes.items() if name in used)
    streets.extend(ways)
    return streets


def _nodes_within_ways(extract: Element) -> dict[str, Element]:
    """Overpass's "out geom" puts positions in the ways. A point with no id gets a negative one."""
    nodes: dict[str, Element] = {}
    made_up: dict[tuple[str, str], str] = {}
    for point in extract.iterfind("way/nd"):
        if (lat := point.get("lat")) and (lon := point.get("lon")):
            name = point.get("ref") or made_up.setdefault((lat, lon), str(-1 - len(made_up)))
            point.set("ref", name)
            nodes[name] = Element("node", id=name, lat=lat, lon=lon)
    return nodes


def _exists(element: Element) -> bool:
    """An editor such as JOSM marks what was deleted, and keeps it in the file."""
    return element.get("action") != "delete" and element.get("visible") != "false"


def _one_way(tags: Mapping[str, str]) -> str:
    is_implied = any(tags.get(tag) in kinds for tag, kinds in IMPLY_ONE_WAY.items())
    return tags.get("oneway") or ("yes" if is_implied else "no")


def _stretches(points: list[str], known: Container[str]) -> Iterator[list[str]]:
    """The runs of a way's points that the extract holds."""
    for is_known, run in groupby(points, known.__contains__):
        if is_known and len(set(stretch := list(run))) > 1:
            yield stretch


def _way(number: int, points: list[str], tags: Mapping[str, str]) -> Element:
    way = Element("way", id=str(number))
    way.extend(Element("nd", ref=point) for point in points)
    SubElement(way, "tag", k="oneway", v=_one_way(tags))
    if name := tags.get("name", "").strip():
        SubElement(way, "tag", k="name", v=name)
    return way
