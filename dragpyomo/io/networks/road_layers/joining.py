"""Joining lines: as their columns say if the geometry bears that out, or else where they touch."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, compress
from typing import NamedTuple

import numpy as np
import shapely

from dragpyomo.errors import warn
from dragpyomo.game.graph import Point
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.road_layers.junctions import (
    NEAR_MISS,
    Stretches,
    cut_at_junctions,
    near_misses,
)
from dragpyomo.io.networks.road_layers.levels import levels_of
from dragpyomo.io.networks.road_layers.projection import Shapes
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.osm_tags import are_streets, has_osm_ids
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.text import counted, excerpt, listed

#: Ends of one name lie in two places if half a usual line apart, within these bounds in metres.
#: Lines are often drawn beside the middle of the road, or stop short of a junction's centre.
_JUNCTION_WIDTHS = (5.0, 30.0)
FROM, TO = "(first point)", "(last point)"


@dataclass(frozen=True)
class Layer:
    table: Table
    #: Each row's line, or None.
    shapes: Shapes
    crs: str | None
    #: The size of a unit of x and of y.
    metres: Floats
    options: Options

    def subset(self, is_kept: Flags) -> "Layer":
        return replace(self, table=self.table.subset(is_kept), shapes=self.shapes[is_kept])

    def is_drawn(self) -> Flags:
        return np.asarray(~shapely.is_missing(self.shapes))


@dataclass(frozen=True)
class Roads:
    """A layer with a row for each edge, whose options point to its ends."""

    layer: Layer
    points: dict[str, Point]
    joining: str
    #: If the lines were cut at junctions, the features, and the one that each row came from.
    uncut: Layer | None = None
    features: list[int] = field(default_factory=list)

    def is_cut(self) -> bool:
        return self.uncut is not None and len(self.features) > len(self.uncut.shapes)


def only_lines(layer: Layer, is_kept: Flags) -> Layer:
    if not is_kept.all():
        warn(
            f"Only lines are read, which leaves out {(~is_kept).sum():,} of the "
            f"{len(is_kept):,} features of {layer.table.subject}."
        )
    return layer.subset(is_kept)


class End(NamedTuple):
    name: str
    point: Point


def join(layer: Layer, ends: tuple[int, int] | None, is_text: bool) -> Roads:
    """Join the lines as the columns of their `ends` say, unless the geometry shows those wrong."""
    if ends is None:
        return _join_by_geometry(layer)
    subject, is_chosen = layer.table.subject, layer.options.chooses_ends
    first, last = (excerpt(layer.table.label(index)) for index in ends)
    source = f"columns {first} and {last}"
    insist = f"To follow the columns, set columns = {{ from = {first}, to = {last} }}."
    sources, targets = (map(str, layer.table.column(index).values()) for index in ends)
    names, is_drawn = list(zip(sources, targets, strict=True)), layer.is_drawn()
    is_named = np.array([*map(all, names)])
    if 2 * is_named.sum() <= (is_named | is_drawn).sum() and not is_chosen:
        warn(f"The {source} of {subject} are mostly blank, so they do not name its nodes.")
        return _join_by_geometry(layer)
    drawn = layer.subset(is_drawn)
    shapes = _merged_parts(drawn.shapes, directed=False)
    found = _drawn_ends(compress(names, is_drawn), shapes)
    astray = _strays(found, shapes, layer.metres)
    if not is_chosen and _name_no_nodes(found, astray):
        warn(
            f"The {source} of {subject} do not name its nodes: most lines meet elsewhere than they "
            f"say. {insist}"
        )
        return _join_by_geometry(layer, _last_number(end.name for end in found))
    joining = f"by the {source}"
    if astray and is_chosen:
        joining += f", though {counted(len(astray), 'end')} of the lines lie elsewhere"
        warn(f"{_fault(subject, source, found, astray)} The columns are followed all the same.")
    elif astray:
        joining += f", and {counted(len(astray), 'end')} by position instead"
        warn(f"{_fault(subject, source, found, astray)} Those are joined as drawn. {insist}")
        found = _renamed(found, astray, _last_number(chain(*names)))
        layer = _with_names(layer, ends, list(drawn.table.rows), found)
    if unjoined := _unjoined(drawn, found):
        joining += f"; lines also touch at {counted(unjoined, 'place')} where those do not meet"
        warn(
            f"The lines of {subject} touch at {counted(unjoined, 'place')} where its {source} do "
            "not join them. The columns are followed. To join the lines there, remove the columns."
        )
    if not is_text:
        # A road whose ends and weight are given counts even if nobody drew it.
        layer = only_lines(layer, is_named | is_drawn)
    layer = layer.subset(are_streets(layer.table))
    nodes = {str(name) for index in ends for name in layer.table.column(index).values()}
    points = {name: p for name, p in _node_points(found).items() if name in nodes}
    return Roads(layer, points, joining)


def _fault(subject: str, source: str, found: list[End], astray: list[int]) -> str:
    names = dict.fromkeys(found[index].name for index in astray)
    faults = ["leave some ends blank"] if "" in names else []
    if named := [name for name in names if name]:
        faults.append(f"give one name to ends that lie far apart: {listed(named, 4)}")
    return f"The {source} of {subject} {', and '.join(faults)}."


def _with_names(layer: Layer, ends: tuple[int, int], lines: list[int], found: list[End]) -> Layer:
    table = layer.table
    for column, side in zip(ends, (found[::2], found[1::2]), strict=True):
        table = table.with_cells(column, {n: end.name for n, end in zip(lines, side, strict=True)})
    return replace(layer, table=table)


def _unjoined(layer: Layer, found: list[End]) -> int:
    """How many junctions of the geometry the named ends lack."""
    parts, features = _parts_of(_merged_parts(layer.shapes))
    stretches = _cut_layer(layer, parts, features, np.ones(len(parts), dtype=bool))[0]
    names = {(index // 2, end.point): end.name for index, end in enumerate(found)}
    lines = np.repeat(features[stretches.lines], 2).tolist()
    # A line that goes on through a junction has no name there, so it stands for itself.
    ends = zip(stretches.nodes.ravel().tolist(), lines, _tips_of(stretches.shapes), strict=True)
    meetings = {(node, names.get((line, point), line)) for node, line, point in ends}
    return int((np.bincount([node for node, _ in meetings], minlength=1) > 1).sum())


def _drawn_ends(names: Iterable[tuple[str, str]], shapes: Shapes) -> list[End]:
    """Each line's two ends in turn. A line may be drawn backwards, which its neighbours show."""
    tips = _tips_of(shapes)
    lines = [(u, v, a, b) for (u, v), a, b in zip(names, tips[::2], tips[1::2], strict=True)]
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


def _node_points(ends: Iterable[End]) -> dict[str, Point]:
    """Each node lies where most of its ends do."""
    counts = Counter(ends)
    best: dict[str, End] = {}
    for end, count in counts.items():
        if count > counts[best.setdefault(end.name, end)]:
            best[end.name] = end
    return {name: end.point for name, end in best.items()}


def _strays(ends: list[End], shapes: Shapes, metres: Floats) -> list[int]:
    """The ends that have no name, or lie far from the other ends of their name."""
    points = _node_points(ends)
    offsets = np.array([end.point for end in ends]) - [points[end.name] for end in ends]
    usual_length = np.median(shapely.length(shapes)) * metres.min()
    is_far = np.hypot(*(offsets * metres).T) > np.clip(usual_length / 2, *_JUNCTION_WIDTHS)
    # A line in several parts has no certain ends.
    is_far &= np.repeat(shapely.get_num_geometries(shapes) == 1, 2)
    return [int(index) for index in np.flatnonzero(is_far | [not end.name for end in ends])]


def _name_no_nodes(ends: list[End], astray: list[int]) -> bool:
    """Whether most ends bear something else, such as a cross street or a house number."""
    scattered = {ends[index].name for index in astray}
    uses, sharing = Counter(end.name for end in ends), Counter(end.point for end in ends)
    wrong = sum(name in scattered or uses[name] == 1 < sharing[point] for name, point in ends)
    return 2 * wrong > len(ends)


def _renamed(ends: list[End], astray: list[int], number: int) -> list[End]:
    """Each stray end takes the name of the node at its place, or else the next number."""
    names = {point: name for name, point in _node_points(ends).items() if name}
    ends = ends.copy()
    for index in astray:
        if (point := ends[index].point) not in names:
            names[point] = str(number := number + 1)
        ends[index] = End(names[point], point)
    return ends


def _last_number(names: Iterable[str]) -> int:
    """New nodes are numbered after this, so that no name in a game file comes to mean another."""
    return max((int(name) for name in names if name.isdecimal() and len(name) < 30), default=0)


def _join_by_geometry(layer: Layer, last_number: int = 0) -> Roads:
    layer = only_lines(layer, layer.is_drawn())
    subject, shapes = layer.table.subject, _merged_parts(layer.shapes)
    if columns.has_weight(layer.table.headers, layer.options.columns):
        shapes = _with_opposed_parts_merged(shapes)
    parts, features = _parts_of(shapes)
    is_road = are_streets(layer.table)
    stretches, level_source = _cut_layer(layer, parts, features, is_road[features])
    names = [str(node + last_number) for node in stretches.nodes.ravel().tolist()]
    points = dict(zip(reversed(names), reversed(_tips_of(stretches.shapes)), strict=True))

    joining = "at shared end points"
    if stretches.partway:
        joining += f", and at {counted(stretches.partway, 'junction')} partway along a line"
    if stretches.overpasses:
        places = counted(stretches.overpasses, "place")
        joining += f"; not at {places} where levels differ, by {level_source}"
    warn(f"The lines of {subject} were joined {joining}. Its {len(points):,} nodes are numbered.")
    if missed := [str(node + last_number) for node in near_misses(stretches, layer.metres)]:
        loose = f"{counted(len(missed), 'loose end')} within {NEAR_MISS:g} m of another line"
        joining += f"; not at {loose}"
        warn(
            f"{subject} has {loose}, and not joined to it: {listed(missed, 4)}. Snap any that meet."
        )

    numbers = np.array(list(layer.table.rows))[features[stretches.lines]].tolist()
    rows = {row: layer.table.rows[number] for row, number in enumerate(numbers)}
    table = replace(layer.table, rows=rows, place=lambda row: layer.table.place(numbers[row]))
    table = table.with_columns({FROM: names[::2], TO: names[1::2]})
    table = replace(table, middles=_middles(stretches, layer.metres))
    options = layer.options.choosing({"from": len(table.headers) - 1, "to": len(table.headers)})
    cut = replace(layer, table=table, shapes=stretches.shapes, options=options)
    return Roads(cut, {n: points[n] for n in names}, joining, layer.subset(is_road), numbers)


def _middles(stretches: Stretches, metres: Floats) -> dict[int, complex]:
    """The middle, to a metre, of each stretch that shares both its junctions with another."""
    pairs = np.sort(stretches.nodes) @ [1, 1j]
    _, pair, counts = np.unique(pairs, return_inverse=True, return_counts=True)
    rows = np.flatnonzero(counts[pair] > 1)
    lines = shapely.normalize(stretches.shapes[rows])
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    return dict(zip(rows.tolist(), (np.rint(middles * metres) @ [1, 1j]).tolist(), strict=True))


def _with_opposed_parts_merged(shapes: Shapes) -> Shapes:
    """Parts that touch and have one weight are one road, which runs as its first part does."""
    shapes, merged = shapes.copy(), _merged_parts(shapes, directed=False)
    is_chain = shapely.get_num_geometries(merged) == 1
    is_chain &= (shapely.get_num_geometries(shapes) > 1) & ~shapely.is_closed(merged)
    for index in np.flatnonzero(is_chain):
        line, first = merged[index], shapes[index].geoms[0]
        start, end = shapely.line_locate_point(line, shapely.get_point(first, [0, -1]))
        shapes[index] = line if start <= end else line.reverse()
    return shapes


def _cut_layer(
    layer: Layer, parts: Shapes, features: Indices, is_road: Flags
) -> tuple[Stretches, str]:
    """The stretches, and what told the lines' levels."""
    levels = levels_of(layer.table)
    source = listed(levels.headers) if levels.headers else "their Z coordinates"
    is_noded = has_osm_ids(layer.table)
    return cut_at_junctions(parts, is_road, levels.of(features), layer.metres, is_noded), source


def _merged_parts(shapes: Shapes, directed: bool = True) -> Shapes:
    """The shapes, with a feature's parts made one where they follow each other."""
    is_multiple = shapely.get_num_geometries(shapes) > 1
    merged = shapes.copy()
    merged[is_multiple] = shapely.line_merge(shapes[is_multiple], directed=directed)
    return np.where(shapely.is_empty(merged), shapes, merged)


def _parts_of(shapes: Shapes) -> tuple[Shapes, Indices]:
    parts, features = shapely.get_parts(shapes, return_index=True)
    return parts[~shapely.is_empty(parts)], features[~shapely.is_empty(parts)]


def _tips_of(shapes: Shapes) -> list[Point]:
    """Each line's first and last point, in turn."""
    counts = shapely.get_num_coordinates(shapes)
    tips = np.cumsum(counts)[:, None] - np.column_stack([counts, np.ones_like(counts)])
    return [(x, y) for x, y in shapely.get_coordinates(shapes)[tips.ravel()].tolist()]
