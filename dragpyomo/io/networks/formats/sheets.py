"""What people put in a text file or a sheet: a matrix, or an edge list that may lack lengths."""

import math
from collections import Counter
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from dragpyomo.errors import InputError, silenced, warn
from dragpyomo.game.locating import are_degrees
from dragpyomo.io.networks.formats.choice import read_node_file
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.edge_list import network_of
from dragpyomo.io.networks.tables.matrix import as_matrix, network_of_matrix
from dragpyomo.io.networks.tables.node_table import NODE_HEADERS
from dragpyomo.io.networks.tables.numbers import is_number
from dragpyomo.io.networks.tables.table import Table, cell_text

_NODE_HEADERS = {*map(columns.bare_name, NODE_HEADERS), "nodes", "edges", "links"}


def network_of_sheet(table: Table, options: Options) -> Network:
    if matrix := as_matrix(table, options):
        return network_of_matrix(table, matrix, options)
    if line := _second_table(table, options):
        raise InputError(
            f"{table.subject}, {table.place(line)}: a second table seems to begin here. Give each "
            'its own file or sheet, and name a file of nodes with coordinates = "...".'
        )
    return network_of(_with_lengths_filled(table, options), options)


def _second_table(table: Table, options: Options) -> int | None:
    """The first row that is no edge, but the header or the title of another table."""
    rows, has_axes = table.rows, options.is_node_header
    uses = Counter(cell for row in rows.values() for cell in row[:2])
    for above, line in pairwise(rows):
        row, follows_gap = rows[line], line > above + 1
        # Other rows do not name a header's first cell, as they would a node.
        is_named = any(uses[cell] > 1 for cell in row[:2] if cell)
        if is_named or row[0].isdigit() or any(map(is_number, row)):
            continue
        if columns.bare_name(row[0]) in _NODE_HEADERS and (follows_gap or has_axes(row)):
            return line
        if follows_gap and (columns.end_names(row, {}) or all(map(is_number, rows[above][:2]))):
            return line
    return None


def _with_lengths_filled(table: Table, options: Options) -> Table:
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
        if table.find("from_node_id"):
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
    return table.with_cells(column, filled)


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
    placed = (line for line in table.rows if sources[line] in points and targets[line] in points)
    return {line: math.dist(points[sources[line]], points[targets[line]]) for line in placed}
