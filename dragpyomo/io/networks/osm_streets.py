"""Which of OpenStreetMap's ways are streets, in an extract or in a layer exported from one."""

from collections.abc import Container, Iterator, Mapping
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks import columns
from dragpyomo.io.networks.table import Table
from dragpyomo.support.arrays import Flags

#: The values of the highway tag that are no way to travel. Buildings and rivers have none.
_NOT_STREETS = {
    *("", "no", "abandoned", "construction", "disused", "planned", "proposed", "razed"),
    *("platform", "raceway", "rest_area", "services"),
}
#: Values that show a column called highway to be OpenStreetMap's, and not a route's number.
_STREETS = {
    *("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential"),
    *("living_street", "service", "pedestrian", "track", "path", "footway", "cycleway", "steps"),
}
_RINGS = ("roundabout", "circular")
_IDS = ("osm_id", "osmid", "osm_way_id", "@id", "other_tags")


def is_street(highway: str, area: str) -> bool:
    """An area's way is the outline of a square or a car park."""
    return highway not in _NOT_STREETS and area.casefold() not in ("yes", "true", "1")


def are_streets(table: Table) -> Flags:
    """Which rows of a layer are streets: all, unless it has OpenStreetMap's highway tag."""
    highways, areas = (_cells(table, name) for name in ("highway", "area"))
    if _STREETS.isdisjoint(highways):
        return np.ones(len(highways), dtype=bool)
    is_kept = np.array([*map(is_street, highways, areas)])
    if not is_kept.all():
        warn(
            f"{(~is_kept).sum():,} of the {len(is_kept):,} lines of {table.subject} are left out: "
            "they have no highway tag, or are areas, raceways or not built. To keep one, give it "
            'a highway such as "road".'
        )
    if not is_kept.any():
        raise InputError(f"{table.subject} holds no streets. Export the ways with a highway tag.")
    return is_kept


def has_osm_ids(table: Table) -> bool:
    """Whether the lines are OpenStreetMap's own ways, which share a vertex only at a junction."""
    has_column = any(columns.matches(table.headers, name) for name in _IDS)
    return has_column or any(cell.startswith("way/") for cell in _cells(table, "id"))


def _cells(table: Table, name: str) -> list[str]:
    found = columns.matches(table.headers, name)
    return list(table.column(found[0]).values()) if found else [""] * len(table.rows)


def warn_of_remark(subject: str, remark: object) -> None:
    """Overpass answers with what it has so far when it runs out of time or memory."""
    if isinstance(remark, str) and any(word in remark for word in ("error", "timed out")):
        warn(
            f'{subject} may lack streets, since Overpass stopped early: "{remark.strip()[:200]}" '
            "Download it again, with a smaller area or a greater timeout."
        )


def streets_of(subject: str, extract: Element) -> Element:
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
    is_implied = tags.get("highway") == "motorway" or tags.get("junction") in _RINGS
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
