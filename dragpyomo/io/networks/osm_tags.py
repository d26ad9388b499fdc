"""OpenStreetMap's tags, which many exports pack into one cell."""

from dataclasses import replace

from dragpyomo.io.networks import columns, nested
from dragpyomo.io.networks.table import Table

_TAGS = ("oneway", "junction", "highway", "name", "layer", "level", "bridge", "tunnel", "area")
_PACKED = ("other_tags", "all_tags", "tags")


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
            for key, value in nested.entries(cell).items():
                if key in _TAGS:
                    found.setdefault(key, {})[line] = value
    # pandas flattens a nested cell into columns such as "tags.oneway".
    for tag in _TAGS:
        for index in (
            i for mark in "._" for i in columns.matches(table.headers, f"tags{mark}{tag}")
        ):
            found.setdefault(tag, {}).update((n, c) for n, c in table.column(index).items() if c)
    return found
