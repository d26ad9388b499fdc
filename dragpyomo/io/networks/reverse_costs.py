"""A weight for each way of travel, as pgRouting keeps them: a negative one means no road."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from dragpyomo.io.networks import columns
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.table import Table
from dragpyomo.io.networks.ways import Way, Ways
from dragpyomo.support import values
from dragpyomo.support.values import Checklist

#: What osm2po writes for no road. Its tables have a column "clazz".
_OSM2PO_NO_ROAD = 1_000_000


class Costs(NamedTuple):
    #: The column for the way back.
    column: int
    ways: Ways
    #: Each row's weight, forwards if it can be travelled so. None if the weights lie elsewhere.
    weights: Mapping[int, Any] | None
    backward: Mapping[int, float]


def read_costs(table: Table, weight: int | None, options: Options) -> Costs | None:
    if (pair := _cost_columns(table, weight, options.columns)) is None:
        return None
    checklist = Checklist()
    forward, backward = (_open_costs(table, index, options, checklist) for index in pair)
    checklist.close(table.subject)
    ways = {line: Way((line in forward) + 2 * (line in backward)) for line in table.rows}
    if pair[0] != weight:
        return Costs(pair[1], ways, None, {})
    return Costs(pair[1], ways, dict.fromkeys(ways, 0.0) | backward | forward, backward)


def _cost_columns(
    table: Table, weight: int | None, chosen: columns.Chosen
) -> tuple[int, int] | None:
    """The columns of the costs forwards and backwards, if the table has both."""
    headers = table.headers
    if "reverse_weight" in chosen:
        back = columns.find_column(table.subject, headers, chosen["reverse_weight"])
        return None if weight is None else (weight, back)
    # With another weight, such as the length, the costs still tell which ways are open.
    for index in [*([] if weight is None else [weight]), *columns.matches(headers, "cost")]:
        name = columns.bare_name(headers[index])
        # A shapefile cuts names to ten letters.
        for reverse in (
            f"reverse_{name}",
            f"rev_{name}",
            f"{name}_reverse",
            f"reverse_{name}"[:10],
        ):
            for back in columns.matches(headers, reverse) if name else ():
                if any(table.column(back).values()):
                    return index, back
    return None


def _open_costs(
    table: Table, column: int, options: Options, checklist: Checklist
) -> dict[int, float]:
    """The cost of each row that has a road this way."""
    no_road = [math.inf, *[_OSM2PO_NO_ROAD] * len(columns.matches(table.headers, "clazz"))]
    costs = {}
    for line, cost in table.numbers(column, options.decimal).items():
        if cost is not None and not (isinstance(cost, float) and (cost < 0 or cost in no_road)):
            place = f"{table.place(line)}, {table.headers[column]}"
            costs[line] = checklist.check(place, values.as_weight, cost) or 0.0
    return costs
