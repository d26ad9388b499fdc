"""Edge lists in text: CSV, GMNS link tables, OSMnx and Gephi exports, and their kin."""

import re
from collections.abc import Sequence
from pathlib import Path

from dragpyomo.errors import warn
from dragpyomo.io.networks import columns
from dragpyomo.io.networks.delimited import read_table
from dragpyomo.io.networks.directions import SETTLE_IT
from dragpyomo.io.networks.edge_list import edge_header_test, network_of
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.networkx_list import is_networkx_list, read_networkx_list
from dragpyomo.io.networks.sheets import network_of_sheet
from dragpyomo.io.networks.table import Table
from dragpyomo.support.extras import has_extra, install_command, require_extra

_GEOMETRY = ("geometry", "wkt", "geom", "the_geom")
#: The comments with which the SNAP and KONECT collections mark a one-way network.
_SAYS_DIRECTED = re.compile(r"^(?:# Directed\b|% asym\b)", re.MULTILINE)


def read(path: Path, options: Options) -> Network:
    text = options.read_text(path)
    if is_networkx_list(text):
        return network_of(read_networkx_list(path.name, text), options)
    network = _read_table(path, text, options)
    is_by_default = options.directed is None and "direction" not in network.columns
    if is_by_default and not network.seems_directed and _SAYS_DIRECTED.search(text[:2_000]):
        network.seems_directed = True
        warn(f"{path.name} calls itself directed, but its edges are read as two-way. {SETTLE_IT}")
    return network


def _read_table(path: Path, text: str, options: Options) -> Network:
    names_ends = edge_header_test(options)
    table = read_table(
        path.name,
        text,
        lambda row: names_ends(row) or (len(row) > 1 and bool(_geometry_headers(row))),
    )
    geometry = _geometry_column(table)
    is_needed = not names_ends(table.headers) and not options.columns.keys() & {"from", "to"}
    if geometry is None or (options.has_coordinates and not is_needed):
        return network_of_sheet(table, options)
    if not is_needed and not has_extra("geo"):
        warn(f"The coordinates in {path.name} need the geo extra. Run:\n{install_command('geo')}")
        return network_of(table, options)
    require_extra(f"Reading {path.name}", "geo")
    from dragpyomo.io.networks.lines import network_of_wkt

    return network_of_wkt(table, geometry, options)


def _geometry_headers(headers: Sequence[str]) -> list[int]:
    return [index for name in _GEOMETRY for index in columns.matches(headers, name)]


def _geometry_column(table: Table) -> int | None:
    """The column that holds lines as well-known text (WKT)."""
    for index in _geometry_headers(table.headers):
        if any("LINESTRING" in cell[:30].upper() for cell in table.column(index).values()):
            return index
    return None
