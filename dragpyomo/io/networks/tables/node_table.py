"""Tables that give each node's coordinates."""

from collections.abc import Collection
from typing import Any

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.edge_list import as_node
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support import bulk
from dragpyomo.support.limits import MAX_NODES, check_size
from dragpyomo.support.text import excerpt, listed
from dragpyomo.support.values import as_number

NODE_HEADERS = ("node", "node_id", "id", "osmid", "node_no", "n", "name", "node_name", "label")


def points_of(table: Table, options: Options, nodes: Collection[str]) -> Network:
    """The coordinates in a table, as a network with no edges. `nodes` are those to be placed."""
    subject = table.subject
    check_size(subject, "nodes", len(table.rows), MAX_NODES)
    node, x, y = _columns(table, options.columns, nodes)
    placed = _placed(table, (node, x, y), options.decimal)
    points = dict(placed)
    moved = list({name: None for name, point in placed if point != points[name]})
    if moved:
        warn(f"{subject} puts {listed(moved)} in more than one place. The last one is used.")
    if missing := [name for name in nodes if name not in points]:
        warn(
            f"The column {excerpt(table.headers[node])} of {subject} lacks {listed(missing)}, so "
            'pictures cannot use the coordinates. Add them, or set columns = { node = "..." }.'
        )
    used = table.labels({"node": node, "x": x, "y": y})
    return Network([], False, list(points), points, columns=used)


def _placed(table: Table, at: tuple[int, int, int], decimal: str | None) -> list[tuple[str, Any]]:
    """The node and the point of each row that gives a point."""
    names = table.column(at[0])
    xs, ys = table.numbers(at[1], decimal), table.numbers(at[2], decimal)
    names = {n: str(name) for n, name in names.items() if (xs[n], ys[n]) != (None, None)}
    xs, ys = ({line: axis[line] for line in names} for axis in (xs, ys))
    if not (bulk.are_names([*names.values()]) and bulk.are_numbers([*xs.values(), *ys.values()])):
        table.checked(("node", as_node, names), ("x", as_number, xs), ("y", as_number, ys))
    return [(name, (xs[line], ys[line])) for line, name in names.items()]


def _columns(table: Table, chosen: columns.Chosen, nodes: Collection[str]) -> list[int]:
    subject, headers = table.subject, table.headers
    usual = dict[str, str | int](zip("xy", columns.axis_names(headers, chosen) or (), strict=False))
    if not table.has_header and len(headers) == 3:
        usual = {"node": 1, "x": 2, "y": 3}
        if not chosen.keys() >= {"x", "y"}:
            warn(
                f"{subject} has no header, so its columns were read as node, x and y. "
                "To settle it, count them off: columns = { node = 1, x = 2, y = 3 }."
            )
    elif (index := _id_column(table, nodes)) is not None:
        usual["node"] = index + 1
    wanted = {**usual, **chosen}
    found = [table.index(wanted[role]) for role in ("node", "x", "y") if role in wanted]
    if len(found) < 3:
        raise InputError(
            f"{subject} has columns {listed(headers)}. It needs node, x and y. Rename them, or "
            'give their names or numbers: columns = { node = "...", x = "...", y = "..." }.'
        )
    return found


def _id_column(table: Table, nodes: Collection[str]) -> int | None:
    """Of the usual columns, the one that holds most of the nodes. In a tie, an id beats a name."""
    usual, known = table.find(*NODE_HEADERS), set(nodes)
    if not usual and known and known.issubset(table.column(0).values()):
        return 0
    return max(usual, key=lambda i: len(known.intersection(table.column(i).values())), default=None)
