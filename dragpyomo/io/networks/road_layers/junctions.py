"""Where drawn lines meet, and the stretches of line from one junction to the next."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from dragpyomo.io.networks.road_layers.levels import Levels, storeys
from dragpyomo.io.networks.road_layers.projection import Shapes
from dragpyomo.support.arrays import Flags, Floats, Indices

#: Points that agree to so many decimals are one: about a millimetre, in degrees.
_DECIMALS = 8
#: An end so near a line lies on it, in metres. Six decimals of a degree round by almost as much.
_ON_THE_LINE = 0.1
#: A loose end so near a line was probably meant to meet it, in metres.
NEAR_MISS = 1.0
#: Bounds the memory of the search for near lines: so many bits for each line, on average.
_MOST_CHOPS = 32


@dataclass(frozen=True)
class Stretches:
    """The lines, cut at their junctions."""

    shapes: Shapes
    #: The line that each is a part of.
    lines: Indices
    #: Each one's first and last node. The lines' own ends are numbered first, from 1.
    nodes: Indices
    #: How many junctions lie partway along a line.
    partway: int
    #: At how many places lines touch, and are kept apart by their levels.
    overpasses: int


class _Vertices(NamedTuple):
    """The points of all the lines, in order."""

    points: Floats
    heights: Floats
    lines: Indices
    #: The same number for points at the same place.
    places: Indices

    def take(self, chosen: Indices | Flags) -> "_Vertices":
        return _Vertices(
            self.points[chosen], self.heights[chosen], self.lines[chosen], self.places[chosen]
        )

    def are_ends(self) -> Flags:
        changes = np.diff(self.lines, prepend=-1, append=-1) != 0
        return np.asarray(changes[:-1] | changes[1:])

    def segments(self) -> Indices:
        """The vertices from which a line goes on to the next."""
        return np.flatnonzero(self.lines[1:] == self.lines[:-1])


def cut_at_junctions(
    shapes: Shapes, is_road: Flags, levels: Levels, metres: Floats, is_noded: bool
) -> Stretches:
    """Cut LineStrings wherever one has a vertex or an end on another, at the same level.

    `metres` is the size of a unit of x and of y. If the layer `is_noded`, as OpenStreetMap is, a
    shared vertex is a junction whatever the lines' levels.
    """
    vertices = _vertices(shapes, levels.ends)
    end_places = vertices.places[vertices.are_ends()]
    vertices = _with_touching_ends(vertices.take(is_road[vertices.lines]), levels.whole, metres)
    whole = np.zeros(len(shapes)) if is_noded else levels.whole
    spots, overpasses = _spots(vertices, whole[vertices.lines])
    is_end = vertices.are_ends()
    is_cut = is_end | _are_junctions(vertices, spots)[spots]
    # A vertex that is cut partway along its line ends one stretch and begins the next.
    copies = np.repeat(np.arange(len(spots)), 1 + (is_cut & ~is_end))
    bounds = np.flatnonzero(is_cut[copies]).reshape(-1, 2)
    owners = np.repeat(np.arange(len(bounds)), bounds[:, 1] - bounds[:, 0] + 1)
    return Stretches(
        shapely.linestrings(vertices.points[copies], indices=owners),
        vertices.lines[copies[bounds[:, 0]]],
        _node_numbers(end_places, vertices, spots, is_cut)[spots[copies[bounds]]],
        len(np.unique(spots[is_cut & ~is_end])),
        overpasses,
    )


def near_misses(stretches: Stretches, metres: Floats) -> Indices:
    """The loose ends that stop just short of another line, or just beyond it."""
    shapes = shapely.transform(stretches.shapes, lambda points: points * metres)
    is_loose = np.bincount(stretches.nodes.ravel())[stretches.nodes] == 1
    owners, sides = np.nonzero(is_loose & (shapely.length(shapes) > 2 * NEAR_MISS)[:, None])
    ends = shapely.get_point(shapes[owners], -sides)
    lines, near = _pairs_within(NEAR_MISS, shapes, ends)
    return np.unique(stretches.nodes[owners, sides][near[lines != owners[near]]])


def _pairs_within(distance: float, lines: Shapes, points: Shapes) -> tuple[Indices, Indices]:
    """Each line and point that are so near each other."""
    owners = np.arange(len(lines))
    if len(points):
        # The tree goes by bounding boxes, and a long slanting line's holds many points. Chop it.
        spacing = np.ptp(shapely.get_coordinates(points), axis=0).max() / np.sqrt(len(points))
        step = max(4 * spacing, shapely.length(lines).mean() / _MOST_CHOPS, distance)
        is_long = shapely.length(lines) > step
        dense = shapely.segmentize(lines[is_long], step)
        xy, line = shapely.get_coordinates(dense, return_index=True)
        starts = np.flatnonzero(line[1:] == line[:-1])
        lines = np.concatenate([lines[~is_long], _segments(xy, starts)])
        owners = np.concatenate([owners[~is_long], owners[is_long][line[starts]]])
    near, point = shapely.STRtree(points).query(lines, "dwithin", distance)
    return np.divmod(np.unique(owners[near] * (len(points) + 1) + point), len(points) + 1)


def _segments(points: Floats, starts: Indices) -> Shapes:
    return np.asarray(shapely.linestrings(np.stack([points[starts], points[starts + 1]], axis=1)))


def _vertices(shapes: Shapes, end_levels: Floats | None) -> _Vertices:
    xyz, lines = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    points, heights = xyz[:, :2], np.where(np.isfinite(xyz[:, 2]), xyz[:, 2], np.nan)
    if end_levels is not None:
        counts = np.bincount(lines)
        position = np.arange(len(lines)) - (np.cumsum(counts) - counts)[lines]
        heights = end_levels[lines, (2 * position >= counts[lines]).astype(int)]
    places = np.unique(_rounded(points.ravel()).view(complex), return_inverse=True)[1]
    vertices = _Vertices(points, heights, lines, places)
    # Of a point that is repeated in a row one copy stays, or two if it is the whole line.
    is_end = vertices.are_ends()
    runs = np.cumsum((np.diff(places, prepend=-1) != 0) | (np.diff(lines, prepend=-1) != 0))
    is_new = np.diff(runs, prepend=0) != 0
    return vertices.take(is_end | (is_new & ~np.isin(runs, runs[is_end])))


def _rounded(numbers: Floats) -> Floats:
    """NumPy rounds some halves unlike Python, which would renumber the nodes of stored games."""
    with np.errstate(all="ignore"):
        scaled, rounded = numbers * 10.0**_DECIMALS, numbers.round(_DECIMALS)
        is_clear = np.abs(scaled - np.rint(scaled)) < 0.5 - np.abs(np.spacing(scaled))
    rounded[~is_clear] = [round(number, _DECIMALS) for number in numbers[~is_clear].tolist()]
    return rounded


def _with_touching_ends(vertices: _Vertices, levels: Floats, metres: Floats) -> _Vertices:
    """Give a line a vertex wherever an end lies on it between two of its own."""
    points, heights, lines, places = vertices
    flat, starts, is_end = points * metres, vertices.segments(), vertices.are_ends()
    ends = np.flatnonzero(is_end)
    ends = ends[np.unique(places[ends] + 1j * levels[lines[ends]], return_index=True)[1]]
    segments = _segments(flat, starts)
    tips = shapely.points(flat[ends])
    segment, tip = _pairs_within(_ON_THE_LINE, segments, tips)
    start, end = starts[segment], ends[tip]
    along = shapely.line_locate_point(segments[segment], tips[tip])

    # Beside a line's own end, or a vertex that it has at that place, no new junction is needed.
    run = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(flat, axis=0).T))])
    first = run[np.searchsorted(lines, lines[start])]
    last = run[np.searchsorted(lines, lines[start], side="right") - 1]
    from_the_ends = np.minimum(run[start] + along - first, last - run[start] - along)
    visits, visit = places * len(levels) + lines, places[end] * len(levels) + lines[start]
    margin = np.where(np.isin(visit, visits[is_end]), NEAR_MISS, _ON_THE_LINE)
    is_new = (from_the_ends > margin) & ~np.isin(visit, visits[~is_end])
    is_new &= levels[lines[end]] == levels[lines[start]]
    gaps = shapely.distance(segments[segment], tips[tip])
    hits = np.flatnonzero(is_new)[np.argsort(gaps[is_new], kind="stable")]
    hits = hits[np.unique(visit[hits], return_index=True)[1]]

    start, end = start[hits], end[hits]
    share = along[hits] / np.maximum(shapely.length(segments[segment[hits]]), np.finfo(float).tiny)
    height = heights[start] + share * (heights[start + 1] - heights[start])
    added = (points[end], height, lines[start], places[end])
    both = _Vertices._make(map(np.concatenate, zip(vertices, added, strict=True)))
    order = np.concatenate([np.arange(len(lines)), start + share / 2])
    return both.take(np.argsort(order, kind="stable"))


def _spots(vertices: _Vertices, levels: Floats) -> tuple[Indices, int]:
    """A number for each vertex, shared by those that meet; and how many places have several."""
    places, heights = vertices.places, vertices.heights
    order = np.argsort(places, kind="stable")
    starts = np.flatnonzero(np.diff(places[order], prepend=-1))
    is_uneven = np.zeros(len(starts), dtype=bool)
    for column in (heights[order], levels[order]):
        is_uneven |= np.fmax.reduceat(column, starts) > np.fmin.reduceat(column, starts)
    stops, arms = np.append(starts[1:], len(order)), 2 - vertices.are_ends()
    storey = np.zeros(len(places), dtype=int)
    for start, stop in zip(starts[is_uneven], stops[is_uneven], strict=True):
        here = order[start:stop]
        storey[here] = storeys(heights[here].tolist(), levels[here].tolist(), arms[here].tolist())
    spots = np.unique(storey * len(places) + places, return_inverse=True)[1]
    return spots, len(np.unique(places[storey > 0]))


def _are_junctions(vertices: _Vertices, spots: Indices) -> Flags:
    """The spots where a line ends or lines part. Those drawn on top of each other do not part."""
    starts, count = vertices.segments(), spots.max() + 1
    here, there = spots[starts], spots[starts + 1]
    neighbours = np.unique(np.concatenate([here * count + there, there * count + here]))
    is_junction = np.bincount(neighbours // count, minlength=count) > 2
    is_junction[spots[vertices.are_ends()]] = True
    return np.asarray(is_junction)


def _node_numbers(
    end_places: Indices, vertices: _Vertices, spots: Indices, is_cut: Flags
) -> Indices:
    """Each spot's number: that of the ends at its place, roads or not, or else a later one.

    Game files name nodes by these numbers, so the numbering must never change.
    """
    unclaimed = {place: n for n, place in enumerate(dict.fromkeys(end_places.tolist()), 1)}
    later = itertools.count(len(unclaimed) + 1)
    ends_first = np.concatenate([np.flatnonzero(vertices.are_ends()), np.flatnonzero(is_cut)])
    places = zip(spots[ends_first].tolist(), vertices.places[ends_first].tolist(), strict=True)
    numbers = np.zeros(spots.max() + 1, dtype=int)
    for spot, place in dict(places).items():
        numbers[spot] = unclaimed.pop(place, None) or next(later)
    return numbers
