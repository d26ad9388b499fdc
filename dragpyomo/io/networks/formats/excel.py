"""Excel workbooks: a sheet of edges, and perhaps a sheet of nodes."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterable
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from dragpyomo.errors import DragError, InputError, warn
from dragpyomo.io.networks.formats.archives import check_unzipped_size
from dragpyomo.io.networks.formats.sheets import network_of_sheet
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables.node_table import points_of
from dragpyomo.io.networks.tables.table import (
    HEADER_SEARCH_ROWS,
    HeaderTest,
    Table,
    cell_text,
    is_data,
    is_like_the_rest,
    numbered_headers,
)
from dragpyomo.support import limits
from dragpyomo.support.files import composed
from dragpyomo.support.text import excerpt, listed, one_of

Rows = dict[int, list[str]]


def read(path: Path, options: Options) -> Network:
    sheets, is_header = _sheets(path), options.is_edge_header
    if options.sheet is not None:
        name = one_of("sheet", options.sheet, sheets)
    else:
        likely = _with_header(sheets, is_header) or sheets
        name = _only(path, likely, 'Set sheet = "..." to choose.')
    network = network_of_sheet(_table(path, name, sheets.pop(name), is_header), options)
    network.part = name
    places = _with_header(sheets, options.is_node_header)
    if len(places) == 1 and not options.has_coordinates:
        table = _table(path, places[0], sheets[places[0]], options.is_node_header)
        try:
            network.place(points_of(table, options, network.all_nodes()))
            warn(f"The coordinates are from the sheet {excerpt(places[0])} of {path.name}.")
        except InputError as error:
            warn(f"No coordinates were read. {error}")
    return network


def read_nodes(path: Path, options: Options, nodes: Collection[str]) -> Network:
    sheets, is_header = _sheets(path), options.is_node_header
    name = _only(path, _with_header(sheets, is_header) or sheets, "Keep one sheet of nodes.")
    return points_of(_table(path, name, sheets[name], is_header), options, nodes)


def _only(path: Path, names: Collection[str], fix: str) -> str:
    if not names:
        raise InputError(f"{path.name} holds no table. Fill a sheet, with a header in its top row.")
    if len(names) > 1:
        raise InputError(f"Any of the sheets {listed(names)} of {path.name} could be meant. {fix}")
    return next(iter(names))


def _header_row(rows: Rows, is_header: HeaderTest) -> int | None:
    top = dict(islice(rows.items(), HEADER_SEARCH_ROWS))
    return next((n for n, row in top.items() if is_header(row) and not is_data(top, n)), None)


def _with_header(sheets: dict[str, Rows], is_header: HeaderTest) -> list[str]:
    return [name for name, rows in sheets.items() if _header_row(rows, is_header)]


def _table(path: Path, sheet: str, rows: Rows, is_header: HeaderTest) -> Table:
    subject, top = f"{path.name} (sheet {excerpt(sheet)})", _header_row(rows, is_header)
    if top is None:
        top, *rest = islice(rows, HEADER_SEARCH_ROWS)
        if is_like_the_rest(rows[top], [rows[number] for number in rest]):
            headers = numbered_headers(max(map(len, rows.values())))
            return Table(subject, headers, rows, has_header=False, place="row {}".format)
    below = {number: row for number, row in rows.items() if number > top and row != rows[top]}
    return Table(subject, rows[top], below, place="row {}".format)


def _sheets(path: Path) -> dict[str, Rows]:
    """The rows that hold anything, with formulas as their last computed values."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_unzipped_size(path.name, archive.infolist(), limits.MAX_LARGE_FILE_MEGABYTES)
            _survey(path.name, archive)
        # openpyxl warns of each style and extension that it does not keep.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            workbook = openpyxl.load_workbook(
                file, read_only=True, data_only=True, keep_links=False
            )
            with closing(workbook):
                sheets = {sheet.title: _rows(path.name, sheet) for sheet in workbook.worksheets}
    except (DragError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise InputError(
            f"{path.name} is not a workbook that can be read ({excerpt(str(error))}). "
            "Save it again as .xlsx, with no password."
        ) from None
    return {name: rows for name, rows in sheets.items() if rows}


def _survey(subject: str, archive: zipfile.ZipFile) -> None:
    """Look the raw sheets over, which is far quicker than openpyxl, and sees their formulas too."""
    has_formulas = is_stale = False
    for member in archive.infolist():
        if "worksheets/" in member.filename:
            sheet = archive.read(member)
            limits.check_size(subject, "rows", sheet.count(b"<row"), limits.MAX_EDGES)
            limits.check_size(subject, "XML tags", sheet.count(b"<"), limits.MAX_XML_TAGS)
            has_formulas |= b"</f>" in sheet
        elif member.filename.endswith("workbook.xml"):
            is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(member)))
    # Programs that write formulas leave a blank or a 0 as the result, for a spreadsheet to replace.
    if has_formulas and is_stale:
        warn(
            f"The formulas in {subject} may never have been computed, and then read as blank or "
            "0. Open it in a spreadsheet, and save it."
        )


def _rows(subject: str, sheet: Any) -> Rows:
    # The size that a sheet declares is often wrong, in either direction.
    sheet.reset_dimensions()
    rows, cell_count = {}, 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cell_count += len(row)
        limits.check_size(subject, "rows", number, limits.MAX_EDGES)
        limits.check_size(subject, "cells", cell_count, limits.MAX_CELLS)
        if cells := _cells(row):
            rows[number] = cells
    return rows


def _cells(row: Iterable[Any]) -> list[str]:
    cells = ["" if value is None else _text(value) for value in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(value: Any) -> str:
    return composed(value).strip() if isinstance(value, str) else cell_text(value)
