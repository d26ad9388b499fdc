"""The start and the assets, given by where they are rather than by a node's name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dragpyomo.errors import InputError, Notice, warn
from dragpyomo.game.graph import Graph, Point
from dragpyomo.support import values
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import excerpt, listed

_EARTH_RADIUS = 6_371_009.0
#: How far outside the map's bounding box a point may lie, as a share of the box's diagonal.
_MARGIN = 0.25


@dataclass(frozen=True)
class MapPosition:
    """A point as (x, y) or (longitude, latitude), and perhaps a new name for its node."""

    point: Point
    in_degrees: bool
    name: str | None
    #: Each node's longitude and latitude, if the map's own coordinates are projected.
    map_in_degrees: Mapping[str, Point] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        x, y = self.point
        return f"lat {y:.10g}, lon {x:.10g}" if self.in_degrees else f"x {x:.10g}, y {y:.10g}"


class Locator:
    """Finds the nodes nearest to positions, and notes the names that they are to take."""

    def __init__(self, graph: Graph | None) -> None:
        self.graph = graph
        self.new_names: dict[str, str] = {}

    def node(self, site: object, role: str) -> str:
        """The node that `site` names or lies nearest to, under its old name."""
        if not isinstance(site, Mapping | MapPosition):
            return values.as_name(site)
        position = site if isinstance(site, MapPosition) else read_map_position(site)
        if self.graph is None:
            return position.name or str(position)
        node, distance = nearest_node(self.graph, position)
        if (name := position.name) and name != node:
            if name in self.graph.exits or name in self.new_names.values():
                raise InputError(f"another node is called {excerpt(name)}. Choose another name.")
            self.new_names[node] = name
        called = f" {excerpt(name)}" if name else ""
        away = f"{distance:,.0f} m" if position.in_degrees else f"{distance:.4g} map units"
        warn(f"The {role}{called} is node {excerpt(node)}, {away} from {position}.", Notice)
        return node


def read_map_position(site: Mapping[Any, Any]) -> MapPosition:
    keys = set(site) - {"name"}
    if keys not in ({"lat", "lon"}, {"x", "y"}):
        raise InputError(
            f"this position has {listed(site) or 'no keys'}. Write {{ lat = ..., lon = ... }} or "
            "{ x = ..., y = ... }, with a name if you like."
        )
    in_degrees = "lat" in keys
    axes = ("lon", "lat") if in_degrees else ("x", "y")
    x, y = (values.checked(axis, values.as_number, site[axis]) for axis in axes)
    name = values.checked("name", values.as_name, site["name"]) if "name" in site else None
    return MapPosition((x, y), in_degrees, name)


def nearest_node(graph: Graph, position: MapPosition) -> tuple[str, float]:
    """The nearest node that an edge touches, and its distance."""
    touched = {node for edge in graph.edges for node in edge[:2]}
    coordinates = position.map_in_degrees or graph.coordinates
    nodes = [node for node in coordinates if node in touched]
    if not nodes:
        raise InputError("the map has no coordinates. Set the key coordinates, or name a node.")
    points, point = np.array([coordinates[node] for node in nodes]), np.array(position.point)
    if position.in_degrees and not are_degrees(points):
        if are_degrees(points[:, ::-1]) and _is_on_map(points[:, ::-1], point, in_degrees=True):
            raise InputError(
                "latitude and longitude seem swapped in the map's coordinates. "
                "Give the longitude as x, and the latitude as y."
            )
        raise InputError(
            "the map's coordinates are not longitudes and latitudes. Give { x = ..., y = ... }, "
            f"with {_extent(points, in_degrees=False)}. Or name a network's coordinate system, "
            'as in crs = "EPSG:32633".'
        )
    distances = _distances(points, point, position.in_degrees)
    if not _is_on_map(points, point, position.in_degrees):
        pair = "latitude and longitude" if position.in_degrees else "x and y"
        if _is_on_map(points, point[::-1], position.in_degrees):
            raise InputError(
                f"{position} is off the map: {pair} seem swapped, here or in the map's "
                "coordinates. Swap them back."
            )
        least = distances.min()
        away = f"{least / 1000:,.1f} km" if position.in_degrees else f"{least:.4g} map units"
        raise InputError(
            f"{position} is off the map, {away} from the nearest node. "
            f"Give a point with {_extent(points, position.in_degrees)}."
        )
    return nodes[distances.argmin()], float(distances.min())


def are_degrees(points: Floats) -> bool:
    """Whether these could be (longitude, latitude) pairs."""
    return bool((np.abs(points) <= [360, 90]).all())


def _is_on_map(points: Floats, point: Floats, in_degrees: bool) -> bool:
    if in_degrees and not are_degrees(point):
        return False
    if in_degrees:
        # A map may lie across the 180th meridian.
        points, point = _near(points[0, 0], points), _near(points[0, 0], point)
    low, high = points.min(0), points.max(0)
    if ((low <= point) & (point <= high)).all():
        return True
    diagonal = _distances(low[None], high, in_degrees)[0]
    closest = np.vstack([points, point.clip(low, high)])
    return bool(_distances(closest, point, in_degrees).min() <= _MARGIN * diagonal)


def _near(longitude: float, points: Floats) -> Floats:
    """The same places, each with the longitude that is within half a turn of this one."""
    turns = np.round((points[..., :1] - longitude) / 360)
    return np.asarray(points - turns * [360, 0])


def _distances(points: Floats, point: Floats, in_degrees: bool) -> Floats:
    """Metres along the globe, by the haversine formula; or else straight lines in map units."""
    if not in_degrees:
        return np.asarray(np.hypot(*(points - point).T))
    (lons, lats), (lon, lat) = np.radians(points).T, np.radians(point)
    across = np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    haversine = (np.sin((lats - lat) / 2) ** 2 + across).clip(0, 1)
    return np.asarray(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine)))


def _extent(points: Floats, in_degrees: bool) -> str:
    axes = zip(("lon", "lat") if in_degrees else "xy", points.min(0), points.max(0), strict=True)
    return " and ".join(f"{axis} from {low:.8g} to {high:.8g}" for axis, low, high in axes)
