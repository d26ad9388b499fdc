"""Rows under headers: what text tables, sheets, map layers and DataFrames all become."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from dragpyomo.io.networks.tables.columns import find_column, matches
from dragpyomo.io.networks.tables.numbers import decimal_mark, is_number, plain_numbers, read_number
from dragpyomo.support.values import Checklist

if TYPE_CHECKING:
    import pandas as pd

#: Tells whether a row is the header that a reader is looking for.
HeaderTest = Callable[[Sequence[str]], bool]
#: A column's name in messages, its check, and its values by row.
_ToCheck = tuple[str, Callable[[Any], Any], Mapping[int, Any]]
HEADER_SEARCH_ROWS = 50
#: A failed formula, as in #N/A, #REF! and #NAME?, in the languages of Excel and LibreOffice.
_ERROR = re.compile(r"#(?:N/[ABD]|NV|Н/Д|GETTING_DATA|[¡¿]?[A-ZÀ-ÞА-Я/0]{3,15}[!?])|Err:\d{3}")


class TypedNumber(str):
    """The text of a cell that its file stores as a number, so its decimal mark is not in doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Table:
    subject: str
    headers: list[str]
    #: The cells of each row, by its number in the file.
    rows: dict[int, list[str]]
    delimiter: str = ""
    #: If there is none, the headers are the columns' numbers.
    has_header: bool = True
    #: A row's place, for a message.
    place: Callable[[int], str] = "line {}".format
    #: Where drawn lines share both ends, the middle of each, which tells if they are one street.
    middles: Mapping[int, complex] = field(default_factory=dict)
    #: Whether OpenStreetMap's packed tags have columns of their own already.
    has_tags_spelled_out: bool = False

    @classmethod
    def of_frame(cls, subject: str, frame: pd.DataFrame, place: Callable[[int], str]) -> Table:
        # Under pandas 2, itertuples gives no rows for a layer that has no attributes.
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        rows = {number: [*map(cell_text, row)] for number, row in enumerate(cells, 1)}
        return cls(subject, [*map(str, frame.columns)], rows, place=place)

    def find(self, *names: str) -> list[int]:
        """The columns that have these names, give or take their spelling."""
        return matches(self.headers, *names)

    def index(self, column: str | int) -> int:
        """A column that the user chose, by its name or its number."""
        return find_column(self.subject, self.headers, column)

    def is_filled(self, index: int) -> bool:
        return any(index < len(row) and row[index] for row in self.rows.values())

    def column(self, index: int) -> dict[int, str]:
        return {line: row[index] if index < len(row) else "" for line, row in self.rows.items()}

    def numbers(self, index: int, decimal: str | None) -> dict[int, float | str | None]:
        """A column's numbers. What is no number stays text, for the error to quote."""
        cells = self.column(index)
        expects_points = decimal == "." or (decimal is None and self.delimiter != ";")
        if expects_points and (plain := plain_numbers(cells.values())) is not None:
            return dict(zip(cells, plain, strict=True))
        texts = {line: cell for line, cell in cells.items() if not isinstance(cell, TypedNumber)}
        mark = decimal or decimal_mark(
            texts, self.delimiter, lambda line: f"{self.subject}, {self.place(line)}"
        )
        numbers = {
            line: read_number(cell.strip(), mark) if line in texts else float(cell)
            for line, cell in cells.items()
        }
        return {line: (cells[line] or None) if x is None else x for line, x in numbers.items()}

    def checked(self, *columns: _ToCheck) -> list[dict[int, Any]]:
        """The checked values of each column. One error lists every fault, row by row."""
        checklist, results = Checklist(), [dict[int, Any]() for _ in columns]
        for line in self.rows:
            for (name, check, given), result in zip(columns, results, strict=True):
                if line in given:
                    place = f"{self.place(line)}, {name}"
                    result[line] = checklist.check(place, check, given[line])
        checklist.close(self.subject)
        return results

    def with_cells(self, index: int, cells: Mapping[int, str]) -> Table:
        """The table with these cells, by row, put into one column."""
        rows = dict(self.rows)
        for line, cell in cells.items():
            rows[line] = row = rows[line] + [""] * (index + 1 - len(rows[line]))
            row[index] = cell
        return replace(self, rows=rows)

    def with_columns(self, added: Mapping[str, Iterable[str]]) -> Table:
        """The table with more columns, in place of any cells that have no header."""
        width = len(self.headers)
        rows = {
            line: [*row[:width], *[""] * (width - len(row)), *cells]
            for (line, row), *cells in zip(self.rows.items(), *added.values(), strict=True)
        }
        return replace(self, headers=[*self.headers, *added], rows=rows)

    def padded(self) -> Table:
        """The table with a blank header over each column that has none."""
        width = max(map(len, self.rows.values()), default=0)
        return replace(self, headers=self.headers + [""] * (width - len(self.headers)))

    def subset(self, is_kept: Iterable[bool]) -> Table:
        return replace(self, rows=dict(compress(self.rows.items(), is_kept)))

    def label(self, index: int) -> str | int:
        """A column as the key `columns` would give it."""
        return self.headers[index] if self.has_header and self.headers[index] else index + 1

    def labels(self, roles: Mapping[str, int | None]) -> dict[str, str | int]:
        return {role: self.label(index) for role, index in roles.items() if index is not None}


def cell_text(value: Any) -> str:
    if type(value) is str:  # Most cells are, and the tests below are slow.
        return value
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        return "" if value is None else str(value)
    # Spreadsheets and pandas turn a column of integers into floats at the slightest excuse.
    is_exact = isinstance(value, int | Integral)
    is_whole = is_exact or (float(value).is_integer() and abs(float(value)) < 2**53)
    return TypedNumber(int(value) if is_whole else float(value))  # type: ignore[arg-type]


def is_spreadsheet_error(cell: str) -> bool:
    return _ERROR.fullmatch(cell) is not None


def numbered_headers(width: int) -> list[str]:
    return [f"column {number}" for number in range(1, width + 1)]


def is_like_the_rest(first: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Whether a table's first row is data, rather than a header with unusual names."""
    later_cells = {cell for row in rest if row != first for cell in row if cell}
    for index, cell in enumerate(first):
        if is_spreadsheet_error(cell):
            continue
        below = [row[index] for row in rest if index < len(row)]
        if below and all(map(is_number, below)) and not (is_number(cell) or cell in later_cells):
            return False
    return any(is_number(cell) or cell in later_cells for cell in first)


def is_data(rows: Mapping[int, Sequence[str]], at: int) -> bool:
    """Whether a row that looks like the header is an edge, as from "start" to "end"."""
    row, others = rows[at], [other for other in rows.values() if other != rows[at]]
    for index, cell in enumerate(row):
        beside = [other[index] for other in others if index < len(other) and other[index]]
        if not is_number(cell) and 2 * sum(map(is_number, beside)) > len(beside):
            return False
    has_number = any(map(is_number, row))
    recurs = any(cell and not is_number(cell) and cell in other for other in others for cell in row)
    follows_its_like = [*map(_kind, rows.get(at - 1, ()))] == [*map(_kind, row)]
    return has_number + recurs + follows_its_like >= 2


def _kind(cell: str) -> tuple[bool, bool]:
    return bool(cell), is_number(cell)


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column merely numbers the rows."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1))
