"""An attack graph's chances of success. A move that fails leaves the Attacker where it is."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from dragpyomo.errors import warn
from dragpyomo.game.graph import Edge
from dragpyomo.io.networks import columns
from dragpyomo.io.networks.network import Network
from dragpyomo.io.networks.table import Table
from dragpyomo.support import values
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import Checklist

_HINTS = ("success", "success_probability", "success_prob", "p_success", "probability", "prob")


def success_column(subject: str, headers: Sequence[str], chosen: columns.Chosen) -> int | None:
    """It changes the rules, so it is read only on request."""
    if "success" in chosen:
        return columns.find_column(subject, headers, chosen["success"])
    hints = (headers[index] for name in _HINTS for index in columns.matches(headers, name))
    if hint := next((header for header in hints if header not in chosen.values()), None):
        warn(
            f"The column {excerpt(hint)} of {subject} is not used. If it is the chance that a move "
            f"succeeds, set columns = {{ success = {excerpt(hint)} }}."
        )
    return None


def read_chances(table: Table, column: int, decimal: str | None) -> dict[int, float | None]:
    """Each row's chance, from a fraction or a percentage. A blank cell gives none."""
    cells = table.column(column)
    bare = {n: [cell[:-1].strip() if cell.endswith("%") else cell] for n, cell in cells.items()}
    checklist, chances = Checklist(), dict[int, float | None].fromkeys(cells)
    header = table.headers[column]
    for line, chance in replace(table, rows=bare).numbers(0, decimal).items():
        if isinstance(chance, float) and (cells[line].endswith("%") or "%" in header):
            chance /= 100
        if chance is not None:
            place = f"{table.place(line)}, {header}"
            chances[line] = checklist.check(place, values.as_probability, chance)
    checklist.close(table.subject)
    return chances


def with_chances(network: Network, chances: Sequence[float | None]) -> Network:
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
