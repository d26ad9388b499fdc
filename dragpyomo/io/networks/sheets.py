"""What people put in a text file or a sheet: an edge list, a matrix, or two tables by mistake."""

from collections import Counter
from itertools import pairwise

from dragpyomo.errors import InputError
from dragpyomo.io.networks import columns
from dragpyomo.io.networks.blank_lengths import with_lengths_filled
from dragpyomo.io.networks.edge_list import network_of
from dragpyomo.io.networks.matrix import as_matrix, network_of_matrix
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.node_table import NODE_HEADERS, node_header_test
from dragpyomo.io.networks.numbers import is_number
from dragpyomo.io.networks.table import Table

_NODE_HEADERS = {*map(columns.bare_name, NODE_HEADERS), "nodes", "edges", "links"}


def network_of_sheet(table: Table, options: Options) -> Network:
    if matrix := as_matrix(table, options):
        return network_of_matrix(table, matrix, options)
    if line := _second_table(table, options):
        raise InputError(
            f"{table.subject}, {table.place(line)}: a second table seems to begin here. Give each "
            'its own file or sheet, and name a file of nodes with coordinates = "...".'
        )
    return network_of(with_lengths_filled(table, options), options)


def _second_table(table: Table, options: Options) -> int | None:
    """The first row that is no edge, but the header or the title of another table."""
    rows, has_axes = table.rows, node_header_test(options)
    uses = Counter(cell for row in rows.values() for cell in row[:2])
    for above, line in pairwise(rows):
        row, follows_gap = rows[line], line > above + 1
        # Other rows do not name a header's first cell, as they would a node.
        if (
            row[0].isdigit()
            or any(uses[cell] > 1 for cell in row[:2] if cell)
            or any(map(is_number, row))
        ):
            continue
        if columns.bare_name(row[0]) in _NODE_HEADERS and (follows_gap or has_axes(row)):
            return line
        if follows_gap and (columns.end_names(row, {}) or all(map(is_number, rows[above][:2]))):
            return line
    return None
