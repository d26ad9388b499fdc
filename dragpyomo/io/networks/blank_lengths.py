"""Lengths that a table leaves blank, as GMNS allows, from the positions of the nodes."""

import math
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from dragpyomo.errors import InputError, silenced, warn
from dragpyomo.game.locating import are_degrees
from dragpyomo.io.networks import columns
from dragpyomo.io.networks.formats import read_node_file
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.table import Table, cell_text


def with_lengths_filled(table: Table, options: Options) -> Table:
    """A blank is the straight line between the edge's ends, in the unit of the other lengths."""
    subject, headers, chosen = table.subject, table.headers, options.columns
    is_by_name = columns.end_names(headers, chosen) and not isinstance(chosen.get("weight"), int)
    if not (is_by_name and columns.has_weight(headers, chosen)):
        return table
    with silenced():
        column = columns.weight_column(subject, headers, chosen.get("weight"))
    if column is None or columns.bare_name(headers[column]) != "length":
        return table
    if not (blanks := [line for line, cell in table.column(column).items() if not cell]):
        return table
    if (node_file := options.node_file) is None:
        if columns.matches(headers, "from_node_id"):
            raise InputError(
                f"{subject} leaves {len(blanks):,} of its lengths blank, first at "
                f"{table.place(blanks[0])}. Fill them in; or to have them measured, name the table "
                'of nodes: --coordinates node.csv, or coordinates = "node.csv" in a game file.'
            )
        return table
    spans, stated = _spans(table, node_file, options), table.numbers(column, options.decimal)
    scales = [x / spans[n] for n, x in stated.items() if isinstance(x, float) and spans.get(n)]
    if not scales:
        return table
    scale = median(scales)
    filled = {line: cell_text(scale * spans[line]) for line in blanks if line in spans}
    warn(
        f"{subject} leaves {len(blanks):,} of its lengths blank. Each is taken as the straight "
        "line between its nodes, scaled to match the lengths that are given."
    )
    rows = {
        n: [*(row + [""] * column)[:column], filled[n], *row[column + 1 :]] if n in filled else row
        for n, row in table.rows.items()
    }
    return replace(table, rows=rows)


def _spans(table: Table, node_file: Path, options: Options) -> dict[int, float]:
    """How far apart each row's ends are, in any one unit."""
    ends = columns.end_columns(table.subject, table.headers, options.columns)
    sources, targets = map(table.column, ends)
    nodes = {*sources.values(), *targets.values()}
    with silenced():
        points = read_node_file(node_file, options, nodes).coordinates
    if points and options.crs != "plane" and are_degrees(np.array([*points.values()])):
        narrowing = math.cos(math.radians(median(y for _, y in points.values())))
        points = {node: (x * narrowing, y) for node, (x, y) in points.items()}
    return {
        line: math.dist(points[sources[line]], points[targets[line]])
        for line in table.rows
        if sources[line] in points and targets[line] in points
    }
