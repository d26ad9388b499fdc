"""What a row may add to its edge: a street's name, and the chance that the move succeeds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from dragpyomo.errors import warn
from dragpyomo.game.graph import Edge
from dragpyomo.io.networks.network import Network
from dragpyomo.io.networks.tables import columns, nested
from dragpyomo.io.networks.tables.table import Table, is_spreadsheet_error
from dragpyomo.support import values
from dragpyomo.support.files import composed
from dragpyomo.support.text import excerpt

_CHANCE_HEADERS = "success success_probability success_prob p_success probability prob"
_NAME_HEADERS = (
    "street_name road_name street name names.primary names_primary names full_name st_name rd_name "
    "osm_name link_name name_1 road"
)


def success_column(table: Table, chosen: columns.Chosen) -> int | None:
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
