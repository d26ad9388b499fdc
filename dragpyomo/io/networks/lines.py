"""From drawn lines to a network. Their columns and their geometry each tell where they meet."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from dragpyomo.arrays import Flags, Floats, Indices
from dragpyomo.errors import InputError, warn
from dragpyomo.game.graph import Point
from dragpyomo.io.networks import columns, named_ends, projection
from dragpyomo.io.networks.edge_list import network_of
from dragpyomo.io.networks.junctions import NEAR_MISS, Stretches, cut_at_junctions, near_misses
from dragpyomo.io.networks.levels import levels_of
from dragpyomo.io.networks.line_weights import shared_out, shares_by_length, stated_weights
from dragpyomo.io.networks.named_ends import End
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.osm_streets import are_streets, has_osm_ids
from dragpyomo.io.networks.osm_tags import with_tags_spelled_out
from dragpyomo.io.networks.projection import Shapes
from dragpyomo.io.networks.table import Table, cell_text
from dragpyomo.text import counted, excerpt, listed

_LINES = [shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING]
_FROM, _TO, _LENGTH = "(first point)", "(last point)", "(length of the line)"


@dataclass(frozen=True)
class _Layer:
    table: Table
    #: Each row's line, or None.
    shapes: Shapes
    crs: str | None
    #: The size of a unit of x and of y.
    metres: Floats

    def subset(self, is_kept: Flags) -> "_Layer":
        return replace(self, table=self.table.subset(is_kept), shapes=self.shapes[is_kept])

    def is_drawn(self) -> Flags:
        return np.asarray(~shapely.is_missing(self.shapes))


@dataclass(frozen=True)
class _Roads:
    """A row for each edge, with the options that point to its ends."""

    layer: _Layer
    options: Options
    points: dict[str, Point]
    joining: str
    #: If the lines were cut at junctions, the features, and the one that each row came from.
    uncut: _Layer | None = None
    features: list[int] = field(default_factory=list)

    def is_cut(self) -> bool:
        return self.uncut is not None and len(self.features) > len(self.uncut.shapes)


def network_of_wkt(table: Table, column: int, options: Options) -> Network:
    texts = np.array([cell or None for cell in table.column(column).values()], dtype=object)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    return network_of_lines(table, shapes, options.crs, options, is_text=True)


def network_of_lines(
    table: Table, shapes: Shapes, crs: str | None, options: Options, is_text: bool = False
) -> Network:
    """A text table with named ends stands without its lines, so it is not weighed by them."""
    subject, ends = table.subject, _end_columns(table, options)
    shapes = np.where(_is_line(shapes), shapes, np.array(None))
    layer = _Layer(with_tags_spelled_out(table), shapes, crs, projection.metres(shapes, crs))
    if not layer.is_drawn().any():
        if is_text and ends:
            return replace(network_of(table, options), crs=crs)
        raise InputError(f"{subject} holds no lines. Export the roads as LineStrings.")
    roads = _by_names(layer, ends, options, is_text) if ends else _by_geometry(layer, options)
    is_unweighed = not columns.has_weight(table.headers, options.columns)
    if is_text and is_unweighed and roads.uncut is None:
        network = network_of(roads.layer.table, roads.options)
    else:
        network = _weighed(roads)
    if network.seems_directed and roads.is_cut():
        # A ring cut in two leads from a to b and from b to a, yet is not one road drawn twice.
        drawings = shapely.to_wkb(shapely.normalize(roads.layer.shapes))
        network.seems_directed = len(set(drawings)) < len(drawings)
    used = {role: c for role, c in network.columns.items() if c not in (_FROM, _TO, _LENGTH)}
    return replace(network, coordinates=roads.points, columns=used, crs=crs, joining=roads.joining)


def _weighed(roads: _Roads) -> Network:
    layer, options = roads.layer, roads.options
    whole = roads.uncut or layer
    column = stated_weights(whole.table, whole.shapes, layer.crs, options)
    if column is not None:
        table = layer.table
        if roads.is_cut():
            shares = shares_by_length(layer.shapes, roads.features, layer.crs)
            table = shared_out(table, column, shares, options.decimal)
        return network_of(table, _choosing(options, {"weight": column + 1}))
    layer = _only_lines(layer, layer.is_drawn())
    lengths, unit = projection.lengths(layer.table.subject, layer.shapes, layer.crs)
    table = _with_columns(layer.table, {_LENGTH: [*map(cell_text, lengths.tolist())]})
    warn(f"The weight in {table.subject} is each line's length, in {unit}.")
    return replace(network_of(table, _choosing(options, {"weight": len(table.headers)})), unit=unit)


def _end_columns(table: Table, options: Options) -> tuple[int, int] | None:
    if _are_chosen(options) or columns.end_names(table.headers, options.columns):
        return columns.end_columns(table.subject, table.headers, options.columns)
    return None


def _are_chosen(options: Options) -> bool:
    return bool(options.columns.keys() & {"from", "to"})


def _by_names(layer: _Layer, ends: tuple[int, int], options: Options, is_text: bool) -> _Roads:
    """Join the lines as two columns say, unless the geometry shows those to be wrong."""
    subject = layer.table.subject
    first, last = (excerpt(layer.table.label(index)) for index in ends)
    source = f"columns {first} and {last}"
    insist = f"To follow the columns, set columns = {{ from = {first}, to = {last} }}."
    is_named = np.array([all(pair) for pair in _names(layer, ends)])
    if 2 * is_named.sum() <= (is_named | layer.is_drawn()).sum() and not _are_chosen(options):
        warn(f"The {source} of {subject} are mostly blank, so they do not name its nodes.")
        return _by_geometry(layer, options)
    drawn = layer.subset(layer.is_drawn())
    shapes = _merged(drawn.shapes, directed=False)
    found = named_ends.drawn_ends(_names(drawn, ends), shapes)
    astray = named_ends.strays(found, shapes, layer.metres)
    if not _are_chosen(options) and named_ends.name_no_nodes(found, astray):
        warn(
            f"The {source} of {subject} do not name its nodes: most lines meet elsewhere than they "
            f"say. {insist}"
        )
        return _by_geometry(layer, options, named_ends.last_number(end.name for end in found))
    joining = f"by the {source}"
    if astray and _are_chosen(options):
        joining += f", though {counted(len(astray), 'end')} of the lines lie elsewhere"
        warn(f"{_fault(subject, source, found, astray)} The columns are followed all the same.")
    elif astray:
        joining += f", and {counted(len(astray), 'end')} by position instead"
        warn(f"{_fault(subject, source, found, astray)} Those are joined as drawn. {insist}")
        taken = [name for pair in _names(layer, ends) for name in pair]
        found = named_ends.renamed(found, astray, named_ends.last_number(taken))
        layer = _with_names(layer, ends, list(drawn.table.rows), found)
    if unjoined := _unjoined(drawn, found):
        joining += f"; lines also touch at {counted(unjoined, 'place')} where those do not meet"
        warn(
            f"The lines of {subject} touch at {counted(unjoined, 'place')} where its {source} do "
            "not join them. The columns are followed. To join the lines there, remove the columns."
        )
    if not is_text:
        # A road whose ends and weight are given counts even if nobody drew it.
        layer = _only_lines(layer, is_named | layer.is_drawn())
    layer = layer.subset(are_streets(layer.table))
    nodes = {name for pair in _names(layer, ends) for name in pair}
    points = {name: p for name, p in named_ends.node_points(found).items() if name in nodes}
    return _Roads(layer, options, points, joining)


def _fault(subject: str, source: str, found: list[End], astray: list[int]) -> str:
    names = dict.fromkeys(found[index].name for index in astray)
    faults = ["leave some ends blank"] if "" in names else []
    if named := [name for name in names if name]:
        faults.append(f"give one name to ends that lie far apart: {listed(named, 4)}")
    return f"The {source} of {subject} {', and '.join(faults)}."


def _names(layer: _Layer, ends: tuple[int, int]) -> list[tuple[str, str]]:
    sources, targets = (map(str, layer.table.column(index).values()) for index in ends)
    return list(zip(sources, targets, strict=True))


def _with_names(layer: _Layer, ends: tuple[int, int], lines: list[int], found: list[End]) -> _Layer:
    rows = {line: row.copy() for line, row in layer.table.rows.items()}
    for index, end in enumerate(found):
        rows[lines[index // 2]][ends[index % 2]] = end.name
    return replace(layer, table=replace(layer.table, rows=rows))


def _unjoined(layer: _Layer, found: list[End]) -> int:
    """How many junctions of the geometry the named ends lack."""
    parts, features = _parts(_merged(layer.shapes))
    stretches = _cut(layer, parts, features, np.ones(len(parts), dtype=bool))[0]
    names = {(index // 2, end.point): end.name for index, end in enumerate(found)}
    lines = np.repeat(features[stretches.lines], 2).tolist()
    # A line that goes on through a junction has no name there, so it stands for itself.
    meetings = {
        (node, names.get((line, point), line))
        for node, line, point in zip(
            stretches.nodes.ravel().tolist(), lines, _tips(stretches.shapes), strict=True
        )
    }
    return int((np.bincount([node for node, _ in meetings], minlength=1) > 1).sum())


def _by_geometry(layer: _Layer, options: Options, last_number: int = 0) -> _Roads:
    layer = _only_lines(layer, layer.is_drawn())
    subject, shapes = layer.table.subject, _merged(layer.shapes)
    if columns.has_weight(layer.table.headers, options.columns):
        shapes = _with_opposed_parts_merged(shapes)
    parts, features = _parts(shapes)
    is_road = are_streets(layer.table)
    stretches, level_source = _cut(layer, parts, features, is_road[features])
    names = [str(node + last_number) for node in stretches.nodes.ravel().tolist()]
    points = dict(zip(reversed(names), reversed(_tips(stretches.shapes)), strict=True))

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
    table = _with_columns(table, {_FROM: names[::2], _TO: names[1::2]})
    options = _choosing(options, {"from": len(table.headers) - 1, "to": len(table.headers)})
    points = {name: points[name] for name in names}
    cut = replace(layer, table=table, shapes=stretches.shapes)
    return _Roads(cut, options, points, joining, layer.subset(is_road), numbers)


def _cut(layer: _Layer, parts: Shapes, features: Indices, is_road: Flags) -> tuple[Stretches, str]:
    """The stretches, and what told the lines' levels."""
    levels = levels_of(layer.table)
    source = listed(levels.headers) if levels.headers else "their Z coordinates"
    is_noded = has_osm_ids(layer.table)
    return cut_at_junctions(parts, is_road, levels.of(features), layer.metres, is_noded), source


def _parts(shapes: Shapes) -> tuple[Shapes, Indices]:
    parts, features = shapely.get_parts(shapes, return_index=True)
    return parts[~shapely.is_empty(parts)], features[~shapely.is_empty(parts)]


def _tips(shapes: Shapes) -> list[Point]:
    """Each line's first and last point, in turn."""
    tips = shapely.get_point(np.repeat(shapes, 2), np.tile([0, -1], len(shapes)))
    return [(x, y) for x, y in shapely.get_coordinates(tips).tolist()]


def _is_line(shapes: Shapes) -> Flags:
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(shapely.length(shapes))
    return np.asarray(
        np.isin(shapely.get_type_id(shapes), _LINES) & ~shapely.is_empty(shapes) & is_finite
    )


def _only_lines(layer: _Layer, is_kept: Flags) -> _Layer:
    if not is_kept.all():
        warn(
            f"Only lines are read, which leaves out {(~is_kept).sum():,} of the "
            f"{len(is_kept):,} features of {layer.table.subject}."
        )
    return layer.subset(is_kept)


def _merged(shapes: Shapes, directed: bool = True) -> Shapes:
    """The shapes, with a feature's parts made one where they follow each other."""
    is_multiple = shapely.get_num_geometries(shapes) > 1
    merged = shapes.copy()
    merged[is_multiple] = shapely.line_merge(shapes[is_multiple], directed=directed)
    return np.where(shapely.is_empty(merged), shapes, merged)


def _with_opposed_parts_merged(shapes: Shapes) -> Shapes:
    """Parts that touch and have one weight are one road, which runs as its first part does."""
    shapes, merged = shapes.copy(), _merged(shapes, directed=False)
    is_chain = shapely.get_num_geometries(merged) == 1
    is_chain &= (shapely.get_num_geometries(shapes) > 1) & ~shapely.is_closed(merged)
    for index in np.flatnonzero(is_chain):
        line, first = merged[index], shapes[index].geoms[0]
        start, end = shapely.line_locate_point(line, shapely.get_point(first, [0, -1]))
        shapes[index] = line if start <= end else line.reverse()
    return shapes


def _choosing(options: Options, chosen: columns.Chosen) -> Options:
    return replace(options, columns={**options.columns, **chosen})


def _with_columns(table: Table, added: dict[str, list[str]]) -> Table:
    width = len(table.headers)
    rows = {
        number: [*row[:width], *[""] * (width - len(row)), *cells]
        for (number, row), *cells in zip(table.rows.items(), *added.values(), strict=True)
    }
    return replace(table, headers=[*table.headers, *added], rows=rows)
