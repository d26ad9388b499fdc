"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable, Collection, Mapping

from dragpyomo.errors import InputError
from dragpyomo.support.text import excerpt

_SPACES = " \u00a0\u202f'\u2019"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


#: The minus sign, and the full-width forms that East Asian keyboards type.
_TYPESET = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_NOT_PLAIN = re.compile("[^0-9.eE+-]")
_INFINITY = {"inf", "+inf", "infinity", "+infinity", "∞"}


def plain_numbers(cells: Collection[str]) -> list[float] | None:
    """The cells as numbers, if each is plain digits, with a decimal point if any."""
    if _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        return [*map(float, cells)]
    except ValueError:
        return None


def is_number(text: str) -> bool:
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def read_number(text: str, decimal: str) -> float | None:
    if not text.isascii():
        text = text.translate(_TYPESET)
    if _PATTERNS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return math.inf if text.lower() in _INFINITY else None


def decimal_mark(cells: Mapping[int, str], delimiter: str, place: Callable[[int], str]) -> str:
    """The mark that a column uses, given its cells by line. 1,234 alone may not tell."""
    doubtful = None
    for line, cell in cells.items():
        point, comma = read_number(cell, "."), read_number(cell, ",")
        if (point is None) != (comma is None):
            return "." if comma is None else ","
        if point != comma and doubtful is None:
            doubtful = line
    usual = "," if delimiter == ";" else "."
    if doubtful is None or usual in cells[doubtful].translate(_TYPESET):
        return usual
    cell = cells[doubtful]
    raise InputError(
        f"{place(doubtful)}: {excerpt(cell)} could be {read_number(cell, '.'):g} or "
        f'{read_number(cell, ","):g}. Set decimal = "." or decimal = "," in the game file.'
    )
