"""OpenStreetMap's tags, which many exports pack into one cell."""

import re
from dataclasses import replace

from dragpyomo.io.networks import columns
from dragpyomo.io.networks.table import Table

_TAGS = ("oneway", "junction", "highway", "name", "layer", "level", "bridge", "tunnel", "area")
_PACKED = ("other_tags", "all_tags", "tags")
_QUOTED = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'"""
#: A key and its value in PostgreSQL's hstore, which GDAL writes, in JSON, or in Python's notation
#: for a dict or a list of pairs. A pattern, unlike a parser, reads a cell that a shapefile cut off.
_PAIR = re.compile(rf"({_QUOTED})\s*+(?:(?:=>|[:,])\s*+({_QUOTED}|[\w.+-]++))?", re.DOTALL)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)", re.DOTALL)
_NULLS = ("", "null", "NULL", "None", "nan")


def with_tags_spelled_out(table: Table) -> Table:
    """The table with a column for each packed tag that bears on a road. Its own cells prevail."""
    found = _packed_tags(table)
    if not found:
        return table
    width = max(map(len, [table.headers, *table.rows.values()]))
    headers = table.headers + [""] * (width - len(table.headers))
    headers += [tag for tag in _TAGS if tag in found and not columns.matches(headers, tag)]
    rows = {line: row + [""] * (len(headers) - len(row)) for line, row in table.rows.items()}
    for tag, cells in found.items():
        index = columns.matches(headers, tag)[0]
        for line, cell in cells.items():
            rows[line][index] = rows[line][index] or cell
    return replace(table, headers=headers, rows=rows)


def _packed_tags(table: Table) -> dict[str, dict[int, str]]:
    """Each tag's values, by row."""
    found: dict[str, dict[int, str]] = {}
    for index in (i for name in _PACKED for i in columns.matches(table.headers, name)):
        for line, cell in table.column(index).items():
            for key, value in _PAIR.findall(cell):
                if key[1:-1] in _TAGS and value not in _NULLS:
                    found.setdefault(key[1:-1], {})[line] = _unquoted(value)
    # pandas flattens a nested cell into columns such as "tags.oneway".
    for tag in _TAGS:
        for index in (
            i for mark in "._" for i in columns.matches(table.headers, f"tags{mark}{tag}")
        ):
            found.setdefault(tag, {}).update((n, c) for n, c in table.column(index).items() if c)
    return found


def _unquoted(value: str) -> str:
    if value[0] not in "\"'":
        return value
    text = _ESCAPE.sub(lambda escape: _unescaped(escape[1]), value[1:-1])
    # JSON writes a rare character as two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").strip()


def _unescaped(code: str) -> str:
    if len(code) > 1:
        return chr(int(code[1:], 16))
    return " " if code in "nrt" else code
