"""Straight lines and hulls in the plane, in floats or in Fractions alike.

A tangent is given by its heights at the shares 0 and 1.
"""

from collections.abc import Iterable
from typing import Any

Point = tuple[Any, Any]


def upper_hull(points: Iterable[Point], tolerance: Any = 0) -> list[Point]:
    """The corners of the least concave function over some points, which come from left to right."""
    corners: list[Point] = []
    for point in points:
        while len(corners) > 1:
            x, y = corners[-1]
            if y > on_line(corners[-2], point, x) + tolerance:
                break
            corners.pop()
        corners.append(point)
    return corners


def crossing_of(first: Point | None, second: Point | None) -> Any:
    """The share at which two tangents meet, or None."""
    if first is None or second is None:
        return None
    at_0, at_1 = first[0] - second[0], first[1] - second[1]
    return None if at_0 == at_1 else at_0 / (at_0 - at_1)


def height_at(tangent: Any, share: Any) -> Any:
    return on_line((0, tangent[0]), (1, tangent[1]), share)


def on_line(left: Point, right: Point, x: Any) -> Any:
    """The height at x of the line through two points."""
    return left[1] + (right[1] - left[1]) * (x - left[0]) / (right[0] - left[0])
