"""A sweep's rows, kept in a CSV file that survives being cut off at any moment."""

import csv
import io
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from dragpyomo.errors import InputError, warn
from dragpyomo.support import files
from dragpyomo.support.files import PathLike
from dragpyomo.support.text import printable

VERSION = 1
RESULTS: dict[str, type] = {
    "value": float,
    "lower": float,
    "upper": float,
    "full_information": float,
    "gain": float,
    "value_of_deception": float,
    "method": str,
    "converged": bool,
    "seconds": float,
    "error": str,
}
# A spreadsheet takes a cell that begins with one of these for a formula. The apostrophe that
# prevents it is on the list too, so that it can be taken off again.
_ACTIVE = ("=", "+", "-", "@", "'")


class SweepFile:
    """Each row ends with the study's stamp, so a foreign file and a torn last line both show."""

    def __init__(self, path: PathLike | None, study: str, inputs: list[dict[str, Any]]) -> None:
        self._path = None if path is None else Path(path)
        self._stamp, self._inputs = f"v{VERSION}-{study}", inputs
        self._header = ["case", *inputs[0], *RESULTS, "study"]
        self._results: dict[int, dict[str, Any]] = {}
        self._may_be_torn = False
        if self._path:
            files.check_writable(self._path)
            if self._path.exists():
                self._read(self._path)
            self._rewrite(self._path)

    def missing(self) -> list[int]:
        return [index for index in range(len(self._inputs)) if index not in self._results]

    def add(self, index: int, result: dict[str, Any]) -> None:
        self._results[index] = result
        if self._path and not self._may_be_torn:
            try:
                with self._path.open("a", encoding="utf-8", newline="") as file:
                    file.write(_lines([self._cells(index)]))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                # A torn line is forgiven only at the end, so no other may follow it.
                self._may_be_torn = True
                warn(
                    f"Cannot write {self._path}: {files.reason_for(error)}. The sweep goes on, "
                    "and will try again at its end."
                )

    def finish(self) -> pd.DataFrame:
        if self._path:
            with files.keeping_the_answer():
                self._rewrite(self._path)
        return pd.DataFrame([self._inputs[i] | self._results[i] for i in sorted(self._results)])

    def _cells(self, index: int) -> list[object]:
        return [index, *self._inputs[index].values(), *self._results[index].values(), self._stamp]

    def _rewrite(self, path: Path) -> None:
        files.write_text(path, _lines([self._header, *map(self._cells, sorted(self._results))]))

    def _read(self, path: Path) -> None:
        text = files.read_text(path, 1024)
        foreign = InputError(
            f"{path} holds something other than this study: its game, ranges, solver settings or "
            "format differ. Choose another file, or delete this one."
        )
        header, *lines = text.split("\n")
        if text.strip() and _cells_of(header) != self._header:
            raise foreign
        if lines and not lines[-1].endswith(self._stamp):
            lines.pop()
        for cells in map(_cells_of, filter(None, lines)):
            if len(cells) != len(self._header) or cells[-1] != self._stamp:
                raise foreign
            row = dict(zip(self._header, cells, strict=True))
            try:
                index = range(len(self._inputs)).index(int(row["case"]))
                result = {name: _parsed(row[name], kind) for name, kind in RESULTS.items()}
            except ValueError:
                raise foreign from None
            if not result["error"]:
                self._results[index] = result


def _cells_of(line: str) -> list[str]:
    try:
        return next(csv.reader([line]), [])
    except csv.Error:
        return []


def _parsed(cell: str, kind: type) -> object:
    if kind is float:
        return float(cell or "nan")
    return cell.lower() == "true" if kind is bool else cell.removeprefix("'")


def _written(cell: object) -> object:
    if isinstance(cell, str):
        return "'" * cell.lstrip().startswith(_ACTIVE) + printable(cell)
    return "" if isinstance(cell, float) and math.isnan(cell) else cell


def _lines(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_written, row) for row in rows)
    return buffer.getvalue()
