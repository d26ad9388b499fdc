"""From a table's rows to a game's edges: all two-way, or else one for each way of travel."""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from dragpyomo.errors import InputError, silenced, warn
from dragpyomo.game.graph import Edge
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.io.networks.tables.ways import (
    HINT,
    Costs,
    Way,
    Ways,
    direction_columns,
    implied_ways,
    read_ways,
)
from dragpyomo.support.text import counted, excerpt

SETTLE_IT = "Set directed = true if they are one-way, or directed = false if not."


class Directed(NamedTuple):
    #: Edges, each after the number of its row.
    arcs: list[tuple[int, Edge]]
    directed: bool
    #: The column that gave the directions.
    column: int | None = None
    seems_directed: bool = False


def direct(
    table: Table,
    edges: Mapping[int, Edge],
    options: Options,
    costs: Costs | None,
    taken: Collection[int | None],
) -> Directed:
    """`taken` are the columns that serve in other roles."""
    column, ways = _stated_ways(table, options, taken, is_needed=costs is None)
    if costs:
        ways = {line: way & ways.get(line, Way.BOTH) for line, way in costs.ways.items()}
        header, twins = table.headers[costs.column], set[int]()
    elif column is not None:
        header = table.headers[column]
        is_osms = columns.bare_name(header).endswith("oneway")
        twins = _twins(table, _two_way(edges, ways), may_differ=is_osms)
    else:
        return _with_no_column(table, edges, options)
    if options.directed is not None:
        _warn_if_overruled(table, header, ways, twins, options.directed)
        if costs and costs.weights:  # A row with neither cost has no weight to be travelled at.
            edges = {line: edge for line, edge in edges.items() if costs.ways[line]}
        same = set() if options.directed or costs else _twins(table, _two_way(edges, ways), False)
        rows = [(n, e) for n, e in edges.items() if n not in same or e.source < e.target]
        return Directed(rows, options.directed)
    if closed := [line for line, way in ways.items() if not way]:
        warn(
            f"The column {excerpt(header)} of {table.subject} closes "
            f"{counted(len(closed), 'road')} both ways, first at {table.place(closed[0])}. "
            "Closed roads are left out."
        )
    return _following(edges, ways, twins, costs.backward if costs else {})._replace(column=column)


def _stated_ways(
    table: Table, options: Options, taken: Collection[int | None], is_needed: bool
) -> tuple[int | None, Ways]:
    """The direction column and what it says, if there is one that can be read."""
    if "direction" in options.columns:
        found = [table.index(options.columns["direction"])]
    elif not (found := list(dict.fromkeys(direction_columns(table, taken)))):
        return None, {}
    header = excerpt(table.headers[found[0]])
    try:
        ways = read_ways(table, found[0])
    except InputError:
        if options.directed is not None:
            warn(f"The column {header} of {table.subject} is not used, since directed is set.")
        elif is_needed or "direction" in options.columns:
            raise
        return None, {}
    if options.directed is None and (rivals := [i for i in found[1:] if _differs(table, i, ways)]):
        warn(
            f"The directions in {table.subject} are from the column {header}, though "
            f"{excerpt(table.headers[rivals[0]])} differs. To choose, set columns = "
            '{ direction = "..." }.'
        )
    return found[0], ways


def _differs(table: Table, column: int, ways: Ways) -> bool:
    with silenced(), suppress(InputError):
        return any(way not in (Way.BOTH, ways[n]) for n, way in read_ways(table, column).items())
    return False


def _with_no_column(table: Table, edges: Mapping[int, Edge], options: Options) -> Directed:
    if options.directed is not None:
        return Directed([*edges.items()], options.directed)
    ways = implied_ways(table)
    two_way = _two_way(edges, ways)
    if _warn_if_doubtful(table, two_way):
        return Directed([*edges.items()], False, seems_directed=True)
    if one_way := len(edges) - len(two_way):
        warn(
            f"The roundabouts and motorways of {table.subject}, {one_way:,} in all, are read as "
            "one-way, as in OpenStreetMap. Set directed = false if they are two-way."
        )
    return _following(edges, ways, set(), {})


def _following(
    edges: Mapping[int, Edge], ways: Ways, twins: set[int], backward: Mapping[int, float]
) -> Directed:
    is_even = all(edges[line].weight == weight for line, weight in backward.items())
    if is_even and not twins and set(ways.values()) <= {Way.BOTH, Way.CLOSED}:
        return Directed([*_two_way(edges, ways).items()], False)
    arcs = []
    for line, edge in edges.items():
        way, is_loop = ways[line], edge.source == edge.target
        if way is Way.FORWARD or way is Way.BOTH:
            arcs.append((line, edge))
        if way is Way.BACKWARD or (way is Way.BOTH and not is_loop and line not in twins):
            arcs.append((line, Edge(edge.target, edge.source, backward.get(line, edge.weight))))
    return Directed(arcs, True)


def _two_way(edges: Mapping[int, Edge], ways: Ways) -> dict[int, Edge]:
    return {line: edge for line, edge in edges.items() if ways[line] is Way.BOTH}


def _streets(table: Table, edges: Mapping[int, Edge]) -> dict[int, tuple[str, str, complex | None]]:
    """Each row's ends and middle, loops apart. A crescent shares only its ends with its street."""
    return {n: (a, b, table.middles.get(n)) for n, (a, b, _, _) in edges.items() if a != b}


def _twins(table: Table, two_way: Mapping[int, Edge], may_differ: bool) -> set[int]:
    """The two-way rows whose way back has a row of its own, as OSMnx writes a two-way street."""
    streets = _streets(table, two_way)
    counts = Counter(streets.values())
    if may_differ and all(counts[b, a, via] == n for (a, b, via), n in counts.items()):
        return set(streets)
    twins: set[int] = set()
    single: dict[tuple[object, ...], list[int]] = {}
    for line, (a, b, via) in streets.items():
        if (b, a, via) in counts:
            weight = f"{two_way[line].weight:.9g}"
            if waiting := single.get((b, a, via, weight)):
                twins |= {line, waiting.pop()}
            else:
                single.setdefault((a, b, via, weight), []).append(line)
    return twins


def _warn_if_overruled(
    table: Table, header: str, ways: Ways, twins: set[int], directed: bool
) -> None:
    if directed:
        overruled = sum(way is not Way.FORWARD and n not in twins for n, way in ways.items())
    else:
        overruled = sum(way is not Way.BOTH for way in ways.values())
    if overruled:
        warn(
            f"directed = {str(directed).lower()} overrules the column {excerpt(header)} in "
            f"{overruled:,} of the {len(ways):,} rows of {table.subject}. Remove the key to "
            "follow the column."
        )


def _warn_if_doubtful(table: Table, edges: Mapping[int, Edge]) -> bool:
    """Say if two-way, the default, looks wrong. True if the rows seem to be one-way."""
    pairs = {edge[:2] for edge in edges.values() if edge.source != edge.target}
    mirrored = sum((b, a) in pairs for a, b in pairs)
    # If every line has one back, even by another course, each was drawn for one way of travel.
    if table.middles and mirrored < len(pairs):
        streets = set(_streets(table, edges).values())
        mirrored = len({(a, b) for a, b, via in streets if (b, a, via) in streets})
    fix = SETTLE_IT
    hints = (i for i, name in enumerate(table.headers) if HINT.search(columns.bare_name(name)))
    unread = [table.headers[i] for i in hints if table.is_filled(i)]
    if mirrored:
        share = "every edge" if mirrored == len(pairs) else f"{mirrored // 2:,} of its edges"
        warn(f"{table.subject} lists {share} both ways, and each is read as a two-way edge. {fix}")
    elif unread:
        warn(
            f"The edges of {table.subject} are read as two-way, whatever its column "
            f'{excerpt(unread[0])} says. {fix} Or name a column: columns = {{ direction = "..." }}.'
        )
    elif table.find("init_node"):
        warn(f"The edges of {table.subject} are read as two-way, though TNTP's are not. {fix}")
    return 2 * mirrored > len(pairs)
