"""Adjacency matrices: an edge leads from its row's node to its column's."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.edge_list import read_edges
from dragpyomo.io.networks.tables.numbers import is_number, read_number
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support.limits import MAX_EDGES, check_size
from dragpyomo.support.text import listed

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
    if not 2 <= len(table.rows) <= len(table.headers) + 2:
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


def _top_and_rest(table: Table) -> tuple[list[str], dict[int, list[str]]]:
    rows = dict(table.rows)
    # A top row of numbered nodes passes for data.
    top = table.headers if table.has_header else rows.pop(next(iter(rows)))
    return top[: max((number for number, cell in enumerate(top, 1) if cell), default=0)], rows


def _may_list_edges(table: Table) -> bool:
    return not table.has_header and len(table.headers) <= 3


def _labelled(table: Table) -> Matrix | None:
    """The top row and the first column name the same nodes."""
    top, rows = _top_and_rest(table)
    sources = [row[0] for row in rows.values()]
    # R and pandas may leave out the corner.
    targets = top if sorted(top) == sorted(sources) else top[1:]
    seconds = [row[1] for row in rows.values() if len(row) > 1]
    lists_edges = 2 * sum(_is_edge(cell) and not is_number(cell) for cell in seconds) > len(rows)
    if lists_edges or len(sources) < 2 or _may_list_edges(table):
        return None
    is_square = not any(any(row[len(targets) + 1 :]) for row in rows.values())
    if is_square and sorted(targets) == sorted(set(targets)) == sorted(sources):
        return Matrix(targets, {line: (row[0], row[1:]) for line, row in rows.items()})
    shared = {name.casefold() for name in sources} & {name.casefold() for name in top}
    names = [name for name in shared if not is_number(name)]
    if len(names) >= max(2, len(targets) / 2) and not columns.end_names(top, {}):
        odd = listed(sorted(set(sources) ^ set(targets)), 4)
        raise InputError(
            f"{table.subject} looks like an adjacency matrix, but its top row and its first column "
            f"differ{f' in {odd}' if odd else ''}. Name each node once in both."
        )
    return None


def _bare(table: Table) -> Matrix | None:
    """A square of numbers, under its nodes' names or else with nodes numbered from 1."""
    if not table.has_header and _is_square_of_weights([*table.rows.values()]):
        nodes, rows = [str(number) for number in range(1, len(table.rows) + 1)], table.rows
    else:
        nodes, rows = _top_and_rest(table)
        are_nodes = len(nodes) == len(set(nodes) - {""}) == len(rows)
        if not are_nodes or _may_list_edges(table) or columns.end_names(nodes, {}):
            return None
        if not _is_square_of_weights([*rows.values()]):
            return None
    return Matrix(nodes, dict(zip(rows, zip(nodes, rows.values(), strict=True), strict=True)))


def _is_square_of_weights(rows: Sequence[list[str]]) -> bool:
    size, width = len(rows), max(map(len, rows), default=0)
    # A sheet leaves off a last column that is empty.
    if size < 3 or width < size - 1 or any(any(row[size:]) for row in rows):
        return False
    square = [row[:size] + [""] * (size - len(row)) for row in rows]
    cells = Counter(cell for row in square for cell in row)
    if not all(is_number(cell) or not _is_edge(cell) for cell in cells):
        return False
    has_no_loops = not any(_is_edge(square[i][i]) for i in range(size))
    is_symmetric = all(square[i][j] == square[j][i] for i in range(size) for j in range(i))
    if min(size, width) <= 3:  # It may as well be an edge list.
        return has_no_loops and (is_symmetric or cells.keys() == {"0", "1"})
    is_sparse = 2 * sum(n for cell, n in cells.items() if _is_edge(cell)) <= size * size
    return has_no_loops or is_symmetric or (is_sparse and width >= size)
