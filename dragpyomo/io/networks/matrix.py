"""Adjacency matrices: an edge leads from its row's node to its column's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dragpyomo.errors import warn
from dragpyomo.io.networks.edge_list import read_edges
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.numbers import is_number, read_number
from dragpyomo.io.networks.table import Table
from dragpyomo.limits import MAX_EDGES, check_size

_BLANKS = ("", "-", "na", "nan")


class Matrix(NamedTuple):
    #: The node of each column.
    targets: Sequence[str]
    #: The node and the cells of each row, by its number in the file.
    rows: Mapping[int, tuple[str, Sequence[str]]]


def as_matrix(table: Table, options: Options) -> Matrix | None:
    """The table as a matrix, if it is one and the user has not named its columns."""
    if options.columns.keys() & {"from", "to", "weight"}:
        return None
    if len(table.rows) > len(table.headers) + 1:
        return None
    return _bare(table) or _labelled(table)


def network_of_matrix(table: Table, matrix: Matrix, options: Options) -> Network:
    entries = [
        (line, [source, target, cell])
        for line, (source, cells) in matrix.rows.items()
        for target, cell in zip(matrix.targets, cells, strict=False)
        if _is_edge(cell)
    ]
    check_size(table.subject, "edges", len(entries), MAX_EDGES)
    listing = replace(
        table,
        rows={number: row for number, (_, row) in enumerate(entries)},
        place=lambda n: f"{table.place(entries[n][0])}, under {entries[n][1][1]}",
    )
    edges = [*read_edges(listing, (0, 1), listing.numbers(2, options.decimal)).values()]
    arcs = {edge[:3] for edge in edges}
    is_symmetric = all((v, u, weight) in arcs for u, v, weight in arcs)
    directed = not is_symmetric if options.directed is None else options.directed
    ways = "one-way, from row to column" if directed else "two-way"
    is_guess = directed and options.directed is None
    fix = " Set directed = false if it holds half of a two-way map." * is_guess
    warn(
        f"{table.subject} was read as an adjacency matrix of {len(matrix.targets):,} nodes, in "
        f"which 0 or a blank is no edge. Its edges are {ways}.{fix}"
    )
    if not directed:
        order = {node: number for number, node in enumerate(matrix.targets)}
        edges = [
            e
            for e in edges
            if order[e.source] <= order[e.target] or (e.target, e.source, e.weight) not in arcs
        ]
    return Network(edges, directed, [*map(str, matrix.targets)])


def _is_edge(cell: str) -> bool:
    numbers = {read_number(cell, "."), read_number(cell, ",")}
    return cell.lower() not in _BLANKS and numbers.isdisjoint((0, math.inf))


def _labelled(table: Table) -> Matrix | None:
    """The top row and the first column name the same nodes."""
    rows = dict(table.rows)
    # A top row of numbered nodes passes for data.
    top = table.headers if table.has_header or not rows else rows.pop(next(iter(rows)))
    sources = [row[0] for row in rows.values()]
    top = top[: max((number for number, cell in enumerate(top, 1) if cell), default=0)]
    # R and pandas may leave out the corner.
    targets = top[1:] if len(top) > len(sources) else top
    is_edge_list = len(sources) < 3 and all(map(is_number, top))
    if (
        is_edge_list
        or len(set(sources)) < max(2, len(sources))
        or sorted(targets) != sorted(sources)
    ):
        return None
    if any(any(row[len(targets) + 1 :]) for row in rows.values()):
        return None
    return Matrix(targets, {line: (row[0], row[1:]) for line, row in rows.items()})


def _bare(table: Table) -> Matrix | None:
    """A square of numbers, whose nodes are numbered from 1."""
    size = len(table.rows)
    if table.has_header or size < 3 or len(table.headers) not in (size - 1, size):
        return None
    square = [row + [""] * (size - len(row)) for row in table.rows.values()]
    if any(any(row[size:]) for row in square):
        return None
    if not all(is_number(cell) or not _is_edge(cell) for row in square for cell in row):
        return None
    has_no_loops = not any(_is_edge(square[i][i]) for i in range(size))
    is_symmetric = all(square[i][j] == square[j][i] for i in range(size) for j in range(i))
    # Three columns may as well be an edge list.
    if has_no_loops + is_symmetric < (1 if len(table.headers) > 3 else 2):
        return None
    nodes = [str(number) for number in range(1, size + 1)]
    return Matrix(nodes, dict(zip(table.rows, zip(nodes, square, strict=True), strict=True)))
