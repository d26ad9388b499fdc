"""Cells that hold a record or a list: in JSON, in PostgreSQL's hstore, or as Python prints them.

They are read by patterns, which serve every notation, and a cell that a shapefile cut off too.
"""

import re

_QUOTED = r""""(?:[^"\\]|\\.)*+"?|'(?:[^'\\]|\\.)*+'?"""
# DuckDB leaves the quotes off its values.
_PAIR = re.compile(rf"({_QUOTED})\s*+(?:(?:=>|[:,])\s*+({_QUOTED}|\[|[^,:{{}}()\]]++))?", re.DOTALL)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)", re.DOTALL)
_NULLS = ("", "null", "NULL", "None", "nan")


def entries(cell: str) -> dict[str, str]:
    """The first value of each key, at any depth, unless it is null. A list's value is "["."""
    pairs = reversed(_PAIR.findall(cell))
    return {key[1:-1]: _unquoted(value) for key, value in pairs if value.strip() not in _NULLS}


def texts(cell: str) -> list[str]:
    """The quoted items of a list."""
    return [*map(_unquoted, re.findall(_QUOTED, cell, re.DOTALL))]


def _unquoted(value: str) -> str:
    if value[0] not in "\"'":
        return value.strip()
    text = value[1:].removesuffix(value[0])
    if text.isascii() and "\\" not in text:
        return text.strip()
    text = _ESCAPE.sub(lambda escape: _unescaped(escape[1]), text)
    # JSON writes a rare character as two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").strip()


def _unescaped(code: str) -> str:
    if len(code) > 1:
        return chr(int(code[1:], 16))
    return " " if code in "nrt" else code
