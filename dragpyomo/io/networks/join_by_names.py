"""Joining lines as their columns say, where the geometry bears that out."""

from dataclasses import replace

import numpy as np

from dragpyomo.errors import warn
from dragpyomo.io.networks import named_ends
from dragpyomo.io.networks.join_by_geometry import join_by_geometry
from dragpyomo.io.networks.layer import (
    Layer,
    Roads,
    cut_layer,
    merged_parts,
    only_lines,
    parts_of,
    tips_of,
)
from dragpyomo.io.networks.named_ends import End
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.osm_streets import are_streets
from dragpyomo.support.text import counted, excerpt, listed


def are_ends_chosen(options: Options) -> bool:
    return bool(options.columns.keys() & {"from", "to"})


def join_by_names(layer: Layer, ends: tuple[int, int], options: Options, is_text: bool) -> Roads:
    """Join the lines as two columns say, unless the geometry shows those to be wrong."""
    subject = layer.table.subject
    first, last = (excerpt(layer.table.label(index)) for index in ends)
    source = f"columns {first} and {last}"
    insist = f"To follow the columns, set columns = {{ from = {first}, to = {last} }}."
    is_named = np.array([all(pair) for pair in _names(layer, ends)])
    if 2 * is_named.sum() <= (is_named | layer.is_drawn()).sum() and not are_ends_chosen(options):
        warn(f"The {source} of {subject} are mostly blank, so they do not name its nodes.")
        return join_by_geometry(layer, options)
    drawn = layer.subset(layer.is_drawn())
    shapes = merged_parts(drawn.shapes, directed=False)
    found = named_ends.drawn_ends(_names(drawn, ends), shapes)
    astray = named_ends.strays(found, shapes, layer.metres)
    if not are_ends_chosen(options) and named_ends.name_no_nodes(found, astray):
        warn(
            f"The {source} of {subject} do not name its nodes: most lines meet elsewhere than they "
            f"say. {insist}"
        )
        return join_by_geometry(layer, options, named_ends.last_number(end.name for end in found))
    joining = f"by the {source}"
    if astray and are_ends_chosen(options):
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
        layer = only_lines(layer, is_named | layer.is_drawn())
    layer = layer.subset(are_streets(layer.table))
    nodes = {name for pair in _names(layer, ends) for name in pair}
    points = {name: p for name, p in named_ends.node_points(found).items() if name in nodes}
    return Roads(layer, options, points, joining)


def _fault(subject: str, source: str, found: list[End], astray: list[int]) -> str:
    names = dict.fromkeys(found[index].name for index in astray)
    faults = ["leave some ends blank"] if "" in names else []
    if named := [name for name in names if name]:
        faults.append(f"give one name to ends that lie far apart: {listed(named, 4)}")
    return f"The {source} of {subject} {', and '.join(faults)}."


def _names(layer: Layer, ends: tuple[int, int]) -> list[tuple[str, str]]:
    sources, targets = (map(str, layer.table.column(index).values()) for index in ends)
    return list(zip(sources, targets, strict=True))


def _with_names(layer: Layer, ends: tuple[int, int], lines: list[int], found: list[End]) -> Layer:
    rows = {line: row + [""] * (max(ends) + 1 - len(row)) for line, row in layer.table.rows.items()}
    for index, end in enumerate(found):
        rows[lines[index // 2]][ends[index % 2]] = end.name
    return replace(layer, table=replace(layer.table, rows=rows))


def _unjoined(layer: Layer, found: list[End]) -> int:
    """How many junctions of the geometry the named ends lack."""
    parts, features = parts_of(merged_parts(layer.shapes))
    stretches = cut_layer(layer, parts, features, np.ones(len(parts), dtype=bool))[0]
    names = {(index // 2, end.point): end.name for index, end in enumerate(found)}
    lines = np.repeat(features[stretches.lines], 2).tolist()
    # A line that goes on through a junction has no name there, so it stands for itself.
    meetings = {
        (node, names.get((line, point), line))
        for node, line, point in zip(
            stretches.nodes.ravel().tolist(), lines, tips_of(stretches.shapes), strict=True
        )
    }
    return int((np.bincount([node for node, _ in meetings], minlength=1) > 1).sum())
