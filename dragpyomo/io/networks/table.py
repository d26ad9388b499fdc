"""Rows under headers: what text tables, sheets, map layers and DataFrames all become."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from dragpyomo.io.networks.numbers import decimal_mark, is_number, plain_numbers, read_number

if TYPE_CHECKING:
    import pandas as pd

#: Tells whether a row is the header that a reader is looking for.
HeaderTest = Callable[[Sequence[str]], bool]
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

    @classmethod
    def of_frame(cls, subject: str, frame: pd.DataFrame, place: Callable[[int], str]) -> Table:
        # Under pandas 2, itertuples gives no rows for a layer that has no attributes.
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        rows = {number: [*map(cell_text, row)] for number, row in enumerate(cells, 1)}
        return cls(subject, [*map(str, frame.columns)], rows, place=place)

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

    def subset(self, is_kept: Iterable[bool]) -> Table:
        return replace(self, rows=dict(compress(self.rows.items(), is_kept)))

    def label(self, index: int) -> str | int:
        """A column as the key `columns` would give it."""
        return self.headers[index] if self.has_header and self.headers[index] else index + 1


def cell_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        return "" if value is None else str(value)
    # Spreadsheets and pandas turn a column of integers into floats at the slightest excuse.
    is_whole = isinstance(value, Integral) or (
        float(value).is_integer() and abs(float(value)) < 2**53
    )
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
