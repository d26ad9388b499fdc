"""Tables in text files: their separator, their header if they have one, and their comments."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.tables import table
from dragpyomo.io.networks.tables.numbers import is_number
from dragpyomo.io.networks.tables.table import HeaderTest, Table
from dragpyomo.support.limits import MAX_CELLS, MAX_COLUMNS, MAX_EDGES, check_size
from dragpyomo.support.text import excerpt

_DELIMITERS = ",;\t| "
_MARKS = ("#", "%", "~", "//")
_MARK = re.compile(r" *(?:[#%~]+|//+)")
# "#7" may be a node's name, so a mark is sure to begin a comment only if it stands apart.
_COMMENT = re.compile(r"[ \t]*(?:[#%~]+|//+)(?:\s|$)")
_MAX_HEADER_LENGTH = 100_000
_MAX_CELL_LENGTH = 2**24

Lines = dict[int, str]


class _Layout(NamedTuple):
    #: The rows begin after this line.
    line: int
    delimiter: str
    headers: list[str]
    has_header: bool = True


def read_table(subject: str, text: str, is_header: HeaderTest) -> Table:
    """The table under the row that `is_header` accepts, or else the likeliest table."""
    check_size(subject, "lines", text.count("\n"), MAX_EDGES)
    declared = re.match(r'"?sep=([^"\n])', text, re.IGNORECASE)
    delimiters = declared[1] if declared else _DELIMITERS
    comments, lines = _opening(text, skip=bool(declared))
    layout = (
        _plain_header(lines, delimiters, is_header)
        or _commented_header(comments, lines, delimiters, is_header)
        or _no_known_header(lines, delimiters)
    )
    if layout is None:
        raise InputError(f"{subject} holds no table. Write a header line, then a row a line.")
    rows = dict(_rows(subject, text, layout))
    width = max(map(len, [layout.headers, *rows.values()]))
    check_size(subject, "columns", width, MAX_COLUMNS)
    check_size(subject, "cells", len(layout.headers) * len(rows), MAX_CELLS)
    if layout.delimiter == "\t":
        rows = {line: _under_headers(row, layout.headers) for line, row in rows.items()}
    _warn_of_marked_rows(subject, rows)
    return Table(subject, layout.headers, rows, layout.delimiter, layout.has_header)


def _opening(text: str, skip: int) -> tuple[Lines, Lines]:
    """The last comments above the table, and the first lines that are no comments."""
    comments: deque[tuple[int, str]] = deque(maxlen=table.HEADER_SEARCH_ROWS)
    lines: Lines = {}
    for number, line in enumerate(io.StringIO(text), 1):
        if number <= skip or not line.strip(_DELIMITERS + "\n") or len(line) > _MAX_HEADER_LENGTH:
            continue
        first = re.split(r"[,;|\s]", line, maxsplit=1)[0]
        if not _MARK.match(line) or table.is_spreadsheet_error(first):
            lines[number] = line
        elif not lines:
            comments.append((number, line))
        if len(lines) == table.HEADER_SEARCH_ROWS:
            break
    return dict(comments), lines


def _split(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ") if delimiter == " " else line
    cells = next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _headers_in(lines: Lines, delimiters: str, is_header: HeaderTest) -> list[_Layout]:
    """Every way to read one of these lines as the header, the likeliest first."""
    found = [
        _Layout(number, delimiter, cells)
        for number, line in lines.items()
        for delimiter in delimiters
        if is_header(cells := _split(line, delimiter))
    ]
    # Spaces come last: a title such as "Roads from A to B" would pass for a header.
    return sorted(found, key=lambda layout: (layout.delimiter == " ", _is_prose(layout)))


def _is_prose(layout: _Layout) -> bool:
    words = " ".join(layout.headers).lower()
    return layout.delimiter == " " and bool(re.search(r"\bfrom (?!to\b)\S.{0,200}\bto\b", words))


def _plain_header(lines: Lines, delimiters: str, is_header: HeaderTest) -> _Layout | None:
    for layout in _headers_in(lines, delimiters, is_header):
        below = next((line for number, line in lines.items() if number > layout.line), "")
        width = len(_split(below, layout.delimiter))
        if _is_prose(layout) and width != len(layout.headers):
            continue
        rows = {n: _split(line, layout.delimiter) for n, line in lines.items()}
        if table.is_data(rows, layout.line):
            continue
        # A header typed with tabs may stand over rows typed with spaces.
        return layout._replace(delimiter=" ") if (layout.delimiter, width) == ("\t", 1) else layout
    return None


def _commented_header(
    comments: Lines, lines: Lines, delimiters: str, is_header: HeaderTest
) -> _Layout | None:
    """A header such as "# from to length", whose mark is no column; or "#,from,to", where it is."""
    bare = {number: _MARK.sub("", line, count=1) for number, line in reversed(comments.items())}
    for layout in _headers_in(bare, delimiters, is_header):
        headers, delimiter = layout.headers, layout.delimiter
        if lines and len(_split(next(iter(lines.values())), delimiter)) == 1:
            delimiter = _likeliest_delimiter(lines, delimiters)
        rows = [_split(line, delimiter) for line in lines.values()] or [headers]
        if not headers[0] or headers[0].endswith(":"):
            headers = headers[1:]
        stands_apart = _split(comments[layout.line], layout.delimiter)[0] in _MARKS
        is_numbered = layout.delimiter not in " \t" or table.counts_rows([row[0] for row in rows])
        if stands_apart and is_numbered and len(rows[0]) > len(headers):
            headers = ["#", *headers]
        if not _is_prose(layout) and (layout.delimiter != " " or len(headers) <= len(rows[0])):
            return _Layout(layout.line, delimiter, headers)
    return None


def _no_known_header(lines: Lines, delimiters: str) -> _Layout | None:
    delimiter = _likeliest_delimiter(lines, delimiters)
    rows = {number: _split(line, delimiter) for number, line in lines.items()}
    # A title has one cell, whatever separators a spreadsheet pads it with.
    rows = {number: row for number, row in rows.items() if sum(map(bool, row)) > 1}
    if not rows:
        return None
    (number, first), rest = next(iter(rows.items())), list(rows.values())[1:]
    if not table.is_like_the_rest(first, rest):
        return _Layout(number, delimiter, first)
    width = max(index for row in rows.values() for index, cell in enumerate(row, 1) if cell)
    filled = {sum(map(bool, row)) for row in rows.values()}
    if delimiter == "\t" and len(filled) == 1:
        width = filled.pop()
    return _Layout(number - 1, delimiter, table.numbered_headers(width), has_header=False)


def _likeliest_delimiter(lines: Lines, delimiters: str) -> str:
    """The first that splits most lines. A space comes last, since names hold spaces too."""
    candidates = [
        delimiter
        for delimiter in sorted(delimiters, key=lambda delimiter: ", ".find(delimiter))
        if 2 * sum(len(_split(line, delimiter)) > 1 for line in lines.values()) > len(lines)
    ]
    if candidates == [",", " "]:
        words = [word for line in lines.values() for word in line.split() if "," in word]
        are_decimals = all(is_number(word) and not word.endswith(",") for word in words)
        return " " if are_decimals else ","
    return candidates[0] if candidates else delimiters[0]


def _rows(subject: str, text: str, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    delimiter = layout.delimiter
    # Spaces after a closing quote are harmless, but strict parsing, which catches a quote that
    # never closes, would refuse them.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)' if delimiter != " " else '" +$')
    row_line = 0

    def lines() -> Iterator[str]:
        nonlocal row_line
        for number, line in enumerate(io.StringIO(text), 1):
            is_in_a_quoted_cell = row_line > 0
            if number > layout.line and (is_in_a_quoted_cell or not _COMMENT.match(line)):
                row_line = row_line or number
                if len(line) > MAX_COLUMNS and delimiter != " " and '"' not in line:
                    check_size(subject, "columns", line.count(delimiter), MAX_COLUMNS)
                spaced = line.replace("\t", " ") if delimiter == " " else line
                yield padding.sub('"', spaced) if '"' in spaced else spaced

    # A geometry is often longer than the csv module allows.
    old_limit = csv.field_size_limit(_MAX_CELL_LENGTH)
    try:
        for row in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
            cells = [*map(str.strip, row)]
            if any(cells) and cells != layout.headers and not _is_remark(cells):
                yield row_line, cells
            row_line = 0
    except csv.Error as error:
        raise InputError(f"{subject}, line {row_line}: {error}. Check the quotes there.") from None
    finally:
        csv.field_size_limit(old_limit)


def _is_remark(cells: list[str]) -> bool:
    return _is_marked(cells[0]) and not any(cells[1:])


def _is_marked(cell: str) -> bool:
    return cell.startswith(_MARKS) and not table.is_spreadsheet_error(cell)


def _under_headers(row: list[str], headers: list[str]) -> list[str]:
    """The row without the extra tabs that only line its cells up."""
    filled = [cell for cell in row if cell]
    has_unnamed_index = row[0] and not headers[0]
    if has_unnamed_index or len(filled) != len(headers) - headers.count(""):
        return row
    return [filled.pop() if header else "" for header in reversed(headers)][::-1]


def _warn_of_marked_rows(subject: str, rows: dict[int, list[str]]) -> None:
    marked = {line: row[0] for line, row in rows.items() if _is_marked(row[0])}
    names = {cell for row in rows.values() for cell in row[1:]} if marked else set()
    if line := next((line for line, name in marked.items() if name not in names), None):
        warn(
            f"{subject}, line {line} begins with {excerpt(marked[line])}, and was read as data. "
            "To make it a comment, put a space after the mark."
        )
