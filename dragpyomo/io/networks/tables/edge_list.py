"""From a table with a row for each edge to a network, with its streets' names and chances."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from dragpyomo.errors import InputError, warn
from dragpyomo.game.graph import Edge
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables import columns, nested
from dragpyomo.io.networks.tables.directions import direct
from dragpyomo.io.networks.tables.osm_tags import with_tags_spelled_out
from dragpyomo.io.networks.tables.table import Table, counts_rows, is_spreadsheet_error
from dragpyomo.io.networks.tables.ways import read_costs
from dragpyomo.support import bulk, values
from dragpyomo.support.files import composed
from dragpyomo.support.limits import MAX_EDGES, MAX_NODES, check_size
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import Checklist

_BY_NUMBER = "columns = { from = 1, to = 2, weight = 3 }"
_ROUNDED_ID = re.compile(r"^\d([.,]\d{1,20})?E\+\d\d$", re.MULTILINE)
_CHANCE_HEADERS = "success success_probability success_prob p_success probability prob"
_NAME_HEADERS = (
    "street_name road_name street name names.primary names_primary names full_name st_name rd_name "
    "osm_name link_name name_1 road"
)


def network_of(table: Table, options: Options) -> Network:
    subject, chosen = table.subject, options.columns
    is_by_number = all(isinstance(chosen.get(end), int) for end in ("from", "to"))
    if not table.has_header and not options.chooses_ends:
        chosen = _usual_order(table, chosen)
    padded = table.padded()
    ends = columns.end_columns(subject, (padded if is_by_number else table).headers, chosen)
    if isinstance(chosen.get("weight"), int):
        weight: int | None = padded.index(chosen["weight"])
    else:
        weight = columns.weight_column(subject, table.headers, chosen.get("weight"))
    if not is_by_number:
        _check_missing_cells(table, ends)
        _check_extra_cells(table, weight, options.decimal)
    return _network_in(with_tags_spelled_out(padded), ends, weight, options)


def _network_in(
    table: Table, ends: tuple[int, int], weight: int | None, options: Options
) -> Network:
    subject, headers, taken = table.subject, table.headers, (*ends, weight)
    costs = read_costs(table, weight, options)
    weights = costs.weights if costs else None
    if weights is None and weight is not None:
        weights = table.numbers(weight, options.decimal)
    edges = read_edges(table, ends, weights)
    result = direct(table, edges, options, costs, taken)
    network = Network([edge for _, edge in result.arcs], result.directed)
    network.seems_directed, lines = result.seems_directed, [line for line, _ in result.arcs]
    if len(set(lines)) < len(edges):  # The ends of a closed road are still places.
        network.nodes = list({node: None for edge in edges.values() for node in edge[:2]})
    name = name_column(
        subject, headers, options.columns, lambda i: i not in taken and table.is_filled(i)
    )
    if name is not None:
        network.streets = street_names(map(table.column(name).__getitem__, lines))
    if (success := _success_column(table, options.columns)) is not None:
        chances = read_chances(table, success, options.decimal)
        network = with_chances(network, map(chances.get, lines))
    used = {"from": ends[0], "to": ends[1], "weight": weight, "direction": result.column}
    used |= {"reverse_weight": costs.column if costs else None, "success": success, "name": name}
    network.columns = table.labels(used)
    network.unit = None if weight is None else columns.unit_of(headers[weight], headers)
    return network


def read_edges(
    table: Table, ends: tuple[int, int], weights: Mapping[int, Any] | None, label: str = "weight"
) -> dict[int, Edge]:
    """Each row's edge, by the row's number. With no weights, each is 1."""
    check_size(table.subject, "edges", len(table.rows), MAX_EDGES)
    sources, targets = table.column(ends[0]), table.column(ends[1])
    names = {*sources.values(), *targets.values()}
    check_size(table.subject, "nodes", len(names), MAX_NODES)
    if rounded := _ROUNDED_ID.search("\n".join(sorted(name for name in names if "E+" in name))):
        warn(
            f"{table.subject} has a node called {rounded[0]}. A spreadsheet may have rounded long "
            "ids, and so merged nodes. Export the table again, with the ids as text."
        )
    weights = weights or dict.fromkeys(table.rows, 1.0)
    are_names = bulk.are_names([*map(str, names)]) and not any(map(is_spreadsheet_error, names))
    if not (are_names and bulk.are_weights([*weights.values()])):
        nodes = ("from", as_node, sources), ("to", as_node, targets)
        sources, targets, weights = table.checked(*nodes, (label, values.as_weight, weights))
    ways = map(Edge, map(str, sources.values()), map(str, targets.values()), weights.values())
    return dict(zip(table.rows, ways, strict=True))


def as_node(cell: str) -> str:
    if is_spreadsheet_error(cell):
        raise InputError(
            f"{excerpt(cell)} is a spreadsheet's error, not a node. Mend the formula that gave it."
        )
    return values.as_name(cell or None)


def _usual_order(table: Table, chosen: columns.Chosen) -> columns.Chosen:
    width = len(table.headers)
    if width == 3 and "weight" not in chosen and set(table.column(2).values()) == {"-1"}:
        raise InputError(
            f"{table.subject} has -1 for every weight, as MulVAL's ARCS.CSV does. There each row "
            "leads from its second node to its first, so set columns = { from = 2, to = 1 } and "
            "directed = true. A route then needs any one of a step's preconditions, not all."
        )
    if width > 3 and "weight" not in chosen:
        raise InputError(
            f"{table.subject} has {width} columns and no header. Add a header such as "
            f"from,to,weight, or count them off: {_BY_NUMBER}."
        )
    usual = dict(zip(("from", "to", "weight"), range(1, width + 1), strict=False)) | dict(chosen)
    roles = "from, to and weight" if width == 3 else "from and to"
    warn(
        f"{table.subject} has no header, so its first columns were read as {roles}. "
        f"To settle it, count them off: {_BY_NUMBER}."
    )
    return usual


def _check_missing_cells(table: Table, ends: tuple[int, int]) -> None:
    """Between spaces, a stray word in the header puts each later name over the wrong column."""
    width = max(map(len, table.rows.values()), default=len(table.headers))
    if table.delimiter == " " and width < len(table.headers) and max(ends) > 1:
        raise InputError(
            f"{table.subject} has {len(table.headers)} words in its header but {width} columns. "
            f"Write one word for each, or count the columns off: {_BY_NUMBER}."
        )


def _check_extra_cells(table: Table, weight: int | None, decimal: str | None) -> None:
    """Cells with no header may be a column with no name, or a sign that a row has slipped."""
    width = max((index for index, header in enumerate(table.headers, 1) if header), default=0)
    long = {line: row for line, row in table.rows.items() if any(row[width:])}
    if not long or not table.delimiter:
        return
    has_blank_header = all(len(row) <= len(table.headers) for row in long.values())
    is_even = len(long) == len(table.rows) and len(set(map(len, long.values()))) == 1
    may_be_decimals = (
        table.delimiter == ","
        and decimal != "."
        and weight is not None
        and all("".join(row[weight : weight + 2]).isdigit() for row in long.values())
    )
    # R leaves the header off the first column, where it numbers the rows.
    may_be_first = not has_blank_header and counts_rows([row[0] for row in table.rows.values()])
    if (has_blank_header or is_even) and not may_be_decimals and not may_be_first:
        warn(f"The last column of {table.subject} has no header, and is not used.")
        return
    checklist = Checklist()
    for line, row in long.items():
        checklist.add(
            table.place(line),
            f"{len(row)} cells under {width} headers. Quote any cell that holds the separator, "
            f"such as a decimal comma; or add a header; or count the columns off: {_BY_NUMBER}.",
        )
    checklist.close(table.subject)


def _success_column(table: Table, chosen: columns.Chosen) -> int | None:
    """It changes the rules, so it is read only on request."""
    if "success" in chosen:
        return table.index(chosen["success"])
    hints = (table.headers[index] for index in table.find(*_CHANCE_HEADERS.split()))
    if hint := next((header for header in hints if header not in chosen.values()), None):
        warn(
            f"The column {excerpt(hint)} of {table.subject} is not used. If it is the chance that "
            f"a move succeeds, set columns = {{ success = {excerpt(hint)} }}."
        )
    return None


def read_chances(table: Table, column: int, decimal: str | None) -> dict[int, float]:
    """The chance of each row that gives one, as a fraction or a percentage."""
    header, cells = table.headers[column], table.column(column)
    bare = {line: cell[:-1].strip() for line, cell in cells.items() if cell.endswith("%")}
    chances = {
        line: x / 100 if isinstance(x, float) and (line in bare or "%" in header) else x
        for line, x in table.with_cells(column, bare).numbers(column, decimal).items()
        if x is not None
    }
    return table.checked((header, values.as_probability, chances))[0]


def with_chances(network: Network, chances: Iterable[float | None]) -> Network:
    """An edge's outcomes hold one way, so a two-way edge becomes a one-way edge for each way."""
    edges, streets = [], []
    for number, (edge, chance) in enumerate(zip(network.edges, chances, strict=True)):
        ways = [edge]
        if not network.directed and edge.source != edge.target:
            ways.append(Edge(edge.target, edge.source, edge.weight))
        edges += [_risky(way, chance) for way in ways]
        streets += network.streets[number : number + 1] * len(ways)
    return replace(network, edges=edges, streets=streets, directed=True)


def _risky(edge: Edge, chance: float | None) -> Edge:
    if chance is None or edge.source == edge.target:
        return edge
    # In decimals, so that 0.8 leaves 0.2 and not 0.19999999999999996.
    failure = float(1 - Decimal(repr(chance)))
    return edge._replace(outcomes=((edge.target, chance), (edge.source, failure)))


def name_column(
    subject: str, headers: Sequence[str], chosen: columns.Chosen, can_serve: Callable[[int], bool]
) -> int | None:
    """The chosen column, or else the first with a usual header that can serve."""
    if "name" in chosen:
        return columns.find_column(subject, headers, chosen["name"])
    return next(filter(can_serve, columns.matches(headers, *_NAME_HEADERS.split())), None)


def street_names(cells: Iterable[str]) -> list[str]:
    texts = [*map(str, cells)]
    names = {text: composed(_name_in(text)) for text in set(texts)}
    return [names[text] for text in texts]


def _name_in(cell: str) -> str:
    # Overture keeps a record of names, and OSMnx a list for the ways that it merged.
    if cell.startswith(("{'", '{"', '{ "')):
        return nested.entries(cell).get("primary", "")
    if cell.startswith(("['", '["', '[ "', "[nan, ")) and cell.endswith("]"):
        return " / ".join(dict.fromkeys(nested.texts(cell)))
    return "" if is_spreadsheet_error(cell) or cell in ("nan", "NULL", "<Null>", "[]") else cell
