"""The columns that name each line's ends, checked against where the lines are drawn."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from dragpyomo.game.graph import Point
from dragpyomo.io.networks.projection import Shapes
from dragpyomo.support.arrays import Floats

#: Ends of one name lie in two places if half a usual line apart, within these bounds in metres.
#: Lines are often drawn beside the middle of the road, or stop short of a junction's centre.
_JUNCTION_WIDTHS = (5.0, 30.0)


class End(NamedTuple):
    name: str
    point: Point


def drawn_ends(names: Iterable[tuple[str, str]], shapes: Shapes) -> list[End]:
    """Each line's two ends in turn. A line may be drawn backwards, which its neighbours show."""
    points = shapely.get_coordinates(shapes)
    counts = shapely.get_num_coordinates(shapes)
    firsts, lasts = (
        [(x, y) for x, y in points[np.cumsum(counts) - back].tolist()] for back in (counts, 1)
    )
    lines = [(u, v, a, b) for (u, v), a, b in zip(names, firsts, lasts, strict=True)]
    votes = Counter((n, point) for u, v, a, b in lines for n in (u, v) if n for point in (a, b))
    seen: dict[str, Point] = {}
    ends = []
    for u, v, a, b in lines:
        lead = votes[u, a] + votes[v, b] - votes[u, b] - votes[v, a]
        if lead == 0:
            known = [
                (seen[node], sign) for node, sign in ((u, 1), (v, -1)) if node and node in seen
            ]
            is_backwards = sum(s * (math.dist(p, b) - math.dist(p, a)) for p, s in known) < 0
        else:
            is_backwards = lead < 0
        for name, point in zip((u, v), (b, a) if is_backwards else (a, b), strict=True):
            seen.setdefault(name, point)
            ends.append(End(name, point))
    return ends


def node_points(ends: Iterable[End]) -> dict[str, Point]:
    """Each node lies where most of its ends do."""
    counts = Counter(ends)
    best: dict[str, End] = {}
    for end, count in counts.items():
        if count > counts[best.setdefault(end.name, end)]:
            best[end.name] = end
    return {name: end.point for name, end in best.items()}


def strays(ends: list[End], shapes: Shapes, metres: Floats) -> list[int]:
    """The ends that have no name, or lie far from the other ends of their name."""
    points = node_points(ends)
    offsets = np.array([end.point for end in ends]) - [points[end.name] for end in ends]
    usual_length = np.median(shapely.length(shapes)) * metres.min()
    is_far = np.hypot(*(offsets * metres).T) > np.clip(usual_length / 2, *_JUNCTION_WIDTHS)
    # A line in several parts has no certain ends.
    is_far &= np.repeat(shapely.get_num_geometries(shapes) == 1, 2)
    return [int(index) for index in np.flatnonzero(is_far | [not end.name for end in ends])]


def name_no_nodes(ends: list[End], astray: list[int]) -> bool:
    """Whether most ends bear something else, such as a cross street or a house number."""
    scattered = {ends[index].name for index in astray}
    uses, sharing = Counter(end.name for end in ends), Counter(end.point for end in ends)
    wrong = sum(name in scattered or uses[name] == 1 < sharing[point] for name, point in ends)
    return 2 * wrong > len(ends)


def renamed(ends: list[End], astray: list[int], number: int) -> list[End]:
    """Each stray end takes the name of the node at its place, or else the next number."""
    names = {point: name for name, point in node_points(ends).items() if name}
    ends = ends.copy()
    for index in astray:
        if (point := ends[index].point) not in names:
            names[point] = str(number := number + 1)
        ends[index] = End(names[point], point)
    return ends


def last_number(names: Iterable[str]) -> int:
    """New nodes are numbered after this, so that no name in a game file comes to mean another."""
    return max((int(name) for name in names if name.isdecimal() and len(name) < 30), default=0)
