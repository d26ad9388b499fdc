"""Delimited text: where its header is, and the rows below it."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from dragpyomo.errors import InputError
from dragpyomo.game.limits import MAX_EDGES, check_size

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_LINES = 50
_MAX_HEADER_LENGTH = 100_000


@dataclass(frozen=True)
class Table:
    subject: str
    headers: list[str]
    #: The cells of each row, by its line in the file.
    rows: dict[int, list[str]]
    delimiter: str = ","

    def column(self, index: int) -> dict[int, str]:
        return {line: row[index] if index < len(row) else "" for line, row in self.rows.items()}


def read_table(subject: str, text: str, is_header: Callable[[Sequence[str]], bool]) -> Table:
    """The table under the first row that `is_header` accepts, or else under the widest row."""
    check_size(subject, "lines", text.count("\n"), MAX_EDGES)
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    lines = list(islice(io.StringIO(text), _HEADER_SEARCH_LINES))
    candidates = [
        (number, delimiter, _split(line, delimiter))
        for number, line in enumerate(lines, 1)
        if len(line) < _MAX_HEADER_LENGTH and not (declared and number == 1)
        for delimiter in (declared[1] if declared else _DELIMITERS)
        if delimiter in line and delimiter not in '"\n'
    ]
    if not candidates:
        raise InputError(f"{subject} holds no table. Write a header line, then a row a line.")
    # Spaces come last: a title such as "Roads from A to B" would pass for a header.
    marked = [candidate for candidate in candidates if candidate[1] != " "]
    found = next((c for c in marked or candidates if is_header(c[2])), None)
    if found is None:
        _, delimiter, headers = max(marked or candidates, key=lambda c: len(c[2]))
        return Table(subject, headers, {}, delimiter)
    number, delimiter, headers = found
    rows = {line: row for line, row in _rows(subject, text, delimiter, number) if row != headers}
    return Table(subject, headers, rows, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _rows(subject: str, text: str, delimiter: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote are harmless, but strict parsing, which catches a quote that
    # never closes, would refuse them.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)' if delimiter != " " else '" +$')
    lines = (padding.sub('"', line) for line in islice(io.StringIO(text), skip, None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = skip + 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{subject}, line {line}: {error}. Check the quotes there.") from None
