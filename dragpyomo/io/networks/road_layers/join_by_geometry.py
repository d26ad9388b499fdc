"""Joining lines where they touch, and numbering the nodes."""

from dataclasses import replace

import numpy as np
import shapely

from dragpyomo.errors import warn
from dragpyomo.io.networks.road_layers.junctions import NEAR_MISS, Stretches, near_misses
from dragpyomo.io.networks.road_layers.layer import (
    Layer,
    Roads,
    cut_layer,
    merged_parts,
    only_lines,
    parts_of,
    tips_of,
)
from dragpyomo.io.networks.road_layers.projection import Shapes
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.osm_tags import are_streets
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import counted, listed

FROM, TO = "(first point)", "(last point)"


def join_by_geometry(layer: Layer, last_number: int = 0) -> Roads:
    layer = only_lines(layer, layer.is_drawn())
    subject, shapes = layer.table.subject, merged_parts(layer.shapes)
    if columns.has_weight(layer.table.headers, layer.options.columns):
        shapes = _with_opposed_parts_merged(shapes)
    parts, features = parts_of(shapes)
    is_road = are_streets(layer.table)
    stretches, level_source = cut_layer(layer, parts, features, is_road[features])
    names = [str(node + last_number) for node in stretches.nodes.ravel().tolist()]
    points = dict(zip(reversed(names), reversed(tips_of(stretches.shapes)), strict=True))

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
    shapes, merged = shapes.copy(), merged_parts(shapes, directed=False)
    is_chain = shapely.get_num_geometries(merged) == 1
    is_chain &= (shapely.get_num_geometries(shapes) > 1) & ~shapely.is_closed(merged)
    for index in np.flatnonzero(is_chain):
        line, first = merged[index], shapes[index].geoms[0]
        start, end = shapely.line_locate_point(line, shapely.get_point(first, [0, -1]))
        shapes[index] = line if start <= end else line.reverse()
    return shapes
