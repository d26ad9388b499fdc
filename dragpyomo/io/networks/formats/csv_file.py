"""Edge lists in text: CSV, GMNS link tables, and what OSMnx, Gephi and NetworkX export."""

import ast
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.formats.delimited import read_table
from dragpyomo.io.networks.formats.sheets import network_of_sheet
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.directions import SETTLE_IT
from dragpyomo.io.networks.tables.edge_list import network_of
from dragpyomo.io.networks.tables.table import Table, cell_text
from dragpyomo.support.extras import has_extra, install_command, require_extra
from dragpyomo.support.limits import MAX_CELLS, MAX_COLUMNS, MAX_EDGES, check_size

_GEOMETRY = ("geometry", "wkt", "geom", "the_geom")
#: The comments with which the SNAP and KONECT collections mark a one-way network.
_SAYS_DIRECTED = re.compile(r"^(?:# Directed\b|% asym\b)", re.MULTILINE)
#: NetworkX's `write_edgelist` writes two nodes, then a dict. A grid's nodes are pairs, as (0, 1).
_NODE = r"(\([-\d, ]++\)(?=[ \t,])|[^\s,]++)[ \t,]++"
_ROW = re.compile(rf"{_NODE}{_NODE}(\{{(?:'.{{0,100000}})?\}})")
_FIRST_ROW = re.compile(r"^[^#\n].*", re.MULTILINE)


def read(path: Path, options: Options) -> Network:
    text = options.read_text(path)
    if _is_networkx_list(text):
        return network_of(_read_networkx_list(path.name, text), options)
    network = _read_table(path, text, options)
    is_by_default = options.directed is None and "direction" not in network.columns
    if is_by_default and not network.seems_directed and _SAYS_DIRECTED.search(text[:2_000]):
        network.seems_directed = True
        warn(f"{path.name} calls itself directed, but its edges are read as two-way. {SETTLE_IT}")
    return network


def _read_table(path: Path, text: str, options: Options) -> Network:
    def is_header(row: Sequence[str]) -> bool:
        has_geometry = len(row) > 1 and bool(columns.matches(row, *_GEOMETRY))
        return has_geometry or options.is_edge_header(row)

    table = read_table(path.name, text, is_header)
    geometry = _geometry_column(table)
    is_needed = not options.is_edge_header(table.headers) and not options.chooses_ends
    if geometry is None or (options.has_coordinates and not is_needed):
        return network_of_sheet(table, options)
    if not is_needed and not has_extra("geo"):
        warn(f"The coordinates in {path.name} need the geo extra. Run:\n{install_command('geo')}")
        return network_of(table, options)
    require_extra(f"Reading {path.name}", "geo")
    from dragpyomo.io.networks.road_layers.lines import network_of_wkt

    return network_of_wkt(table, geometry, options)


def _geometry_column(table: Table) -> int | None:
    """The column that holds lines as well-known text (WKT)."""
    for index in table.find(*_GEOMETRY):
        if any("LINESTRING" in cell[:30].upper() for cell in table.column(index).values()):
            return index
    return None


class _PlainNumbers(ast.NodeTransformer):
    """Turns what NumPy prints, such as np.float64(5.0), np.True_ and inf, into plain values."""

    def visit_Call(self, node: ast.Call) -> Any:
        is_scalar = ast.unparse(node.func).startswith(("np.", "numpy.")) and len(node.args) == 1
        return self.visit(node.args[0]) if is_scalar else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Constant(node.attr == "True_") if node.attr in ("True_", "False_") else node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(float(node.id)) if node.id in ("inf", "nan") else node


def _is_networkx_list(text: str) -> bool:
    first = _FIRST_ROW.search(text)
    return bool(first and _ROW.fullmatch(first[0].strip()))


def _read_networkx_list(subject: str, text: str) -> Table:
    """The table whose columns are the ends, then the dicts' keys."""
    check_size(subject, "lines", text.count("\n"), MAX_EDGES)
    lines = enumerate(map(str.strip, io.StringIO(text)), 1)
    edges = {n: _edge(f"{subject}, line {n}", line) for n, line in lines if line[:1] not in "#"}
    keys = list({key: None for _, _, data in edges.values() for key in data})
    check_size(subject, "columns", len(keys), MAX_COLUMNS)
    check_size(subject, "cells", len(keys) * len(edges), MAX_CELLS)
    rows = {
        number: [source, target, *(data.get(key, "") for key in keys)]
        for number, (source, target, data) in edges.items()
    }
    return Table(subject, ["from", "to", *keys], rows)


def _edge(place: str, line: str) -> tuple[str, str, dict[str, str]]:
    if row := _ROW.fullmatch(line):
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = _PlainNumbers().visit(ast.parse(row[3], mode="eval"))
            data: dict[Any, Any] = ast.literal_eval(tree)
            source, target = (re.sub(r"[() ]", "", n) if " " in n else n for n in (row[1], row[2]))
            return source, target, {str(key): cell_text(value) for key, value in data.items()}
        except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
            pass
    raise InputError(
        f"{place}: this is not two nodes and a dict of plain values. "
        "Write it as in: a b {'weight': 2.5}"
    )
