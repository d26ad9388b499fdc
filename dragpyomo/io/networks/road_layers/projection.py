"""Coordinate reference systems, through pyproj: true lengths, and positions on a projected map."""

from collections.abc import Mapping

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from pyproj.exceptions import ProjError

from dragpyomo.errors import InputError
from dragpyomo.game.graph import Point
from dragpyomo.game.locating import are_degrees
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import excerpt

Shapes = NDArray[np.object_]
#: The value of the key `crs` for coordinates that are not on the globe.
PLANE = "plane"
#: A projection's own lengths are kept if they are this near the true ones. Web Mercator's are not.
_DISTORTION = 0.01
_METRES_IN_A_DEGREE = 111_320
_LONG_ROAD_IN_DEGREES = 0.05
#: Where the unit is unknown, a middling line is taken to be a city block.
_METRES_IN_A_BLOCK = 100


def lengths(subject: str, shapes: Shapes, crs: str | None) -> tuple[Floats, str]:
    """Each line's length, and the unit."""
    system, flat = _system(crs), np.asarray(shapely.length(shapes))
    could_be_degrees = are_degrees(shapely.get_coordinates(shapes))
    if crs is None and could_be_degrees:
        raise InputError(
            f"{subject} does not say whether its coordinates are degrees. Set "
            f'crs = "EPSG:4326" if they are, or crs = "{PLANE}" if not.'
        )
    if system is not None and system.is_geographic and not could_be_degrees:
        raise InputError(
            f"{subject} should hold longitude and latitude, in that order, but its coordinates "
            f'are out of range. Swap them, or set crs = "EPSG:..." or crs = "{PLANE}".'
        )
    if system is None or not (system.is_geographic or system.is_projected):
        return flat, "map units"
    true = _lengths_on_the_globe(shapes, system)
    if system.is_geographic:
        return true, "metres"
    flat = flat * system.axis_info[0].unit_conversion_factor
    is_faithful = not np.isfinite(true).all() or np.allclose(flat, true, rtol=_DISTORTION)
    return flat if is_faithful else true, "metres"


def metres(shapes: Shapes, crs: str | None) -> Floats:
    """Roughly how long a unit of x and of y is: enough to tell what is near."""
    system = _system(crs)
    if system is not None and system.is_projected:
        return np.full(2, system.axis_info[0].unit_conversion_factor)
    if not len(drawn := shapes[shapely.length(shapes) > 0]):
        return np.ones(2)
    points, usual_length = shapely.get_coordinates(drawn), np.median(shapely.length(drawn))
    is_unstated = crs is None and usual_length < _LONG_ROAD_IN_DEGREES and are_degrees(points)
    if is_unstated or is_in_degrees(drawn, crs):
        latitude = np.radians(np.median(points[:, 1]))
        return np.array([np.cos(latitude) * _METRES_IN_A_DEGREE, _METRES_IN_A_DEGREE])
    return np.full(2, _METRES_IN_A_BLOCK / usual_length)


def is_in_degrees(shapes: Shapes, crs: str | None) -> bool:
    system = _system(crs)
    return bool(system and system.is_geographic and are_degrees(shapely.get_coordinates(shapes)))


def unprojected(points: Mapping[str, Point], crs: str) -> dict[str, Point] | None:
    """The points as longitudes and latitudes, if they are in a projection."""
    system = _system(crs)
    if not (points and system and system.is_projected):
        return None
    degrees = _in_degrees(system, np.array([*points.values()]))
    if not are_degrees(degrees):
        raise InputError(f"the map's coordinates lie outside {excerpt(crs)}. Correct the key crs.")
    return {node: (lon, lat) for node, (lon, lat) in zip(points, degrees.tolist(), strict=True)}


def _system(crs: str | None) -> pyproj.CRS | None:
    try:
        return None if crs in (None, PLANE) else pyproj.CRS(crs)
    except ProjError:
        raise InputError(
            f'crs: {excerpt(crs)} is unknown. Give a code such as "EPSG:4326", or "{PLANE}".'
        ) from None


def _in_degrees(system: pyproj.CRS, points: Floats) -> Floats:
    try:
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError as error:
        advice = f'Set crs = "{PLANE}" to take x and y as they are.'
        raise InputError(f"crs: {error}. {advice}") from None
    return np.column_stack(transformer.transform(points[:, 0], points[:, 1]))


def _lengths_on_the_globe(shapes: Shapes, system: pyproj.CRS) -> Floats:
    parts, owners = shapely.get_parts(shapes, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    lons, lats = _in_degrees(system, points).T
    steps = np.asarray(pyproj.Geod(ellps="WGS84").line_lengths(lons, lats))
    is_along = part[1:] == part[:-1]
    return np.bincount(owners[part[1:]][is_along], steps[is_along], len(shapes)).astype(float)
