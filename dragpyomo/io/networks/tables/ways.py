"""What a table's columns say about the ways in which each row may be travelled."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from enum import Flag
from typing import Any, NamedTuple

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.tables import columns, nested
from dragpyomo.io.networks.tables.osm_tags import IMPLY_ONE_WAY
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support import values
from dragpyomo.support.text import excerpt

#: What osm2po writes for no road. Its tables have a column "clazz".
_OSM2PO_NO_ROAD = 1_000_000


class Way(Flag):
    CLOSED = 0
    FORWARD = 1
    BACKWARD = 2
    BOTH = 3


#: By the row's number.
Ways = dict[int, Way]


def _words(way: Way, words: str) -> dict[str, Way]:
    return dict.fromkeys(words.split(), way)


_YES = "true yes y 1 1.0 wahr vrai verdadero"
_NO = "false no n 0 0.0 falsch faux falso"
_PLAIN = (
    _words(Way.FORWARD, "directed oneway forward ft")
    | _words(Way.BOTH, "undirected mutual twoway both b bidirectional reversible alternating")
    | _words(Way.BACKWARD, "backward reverse reversed tf")
)
_ONE_WAY = _PLAIN | _words(Way.FORWARD, _YES) | _words(Way.BOTH, _NO)
_ONE_WAY |= _words(Way.BACKWARD, "-1 -1.0")
_TWO_WAY = _PLAIN | _words(Way.BOTH, f"{_YES} t") | _words(Way.FORWARD, f"{_NO} f")
#: What the cells mean under each header: GMNS's, OpenStreetMap's and their opposites.
_MEANINGS = {
    "directed": _ONE_WAY | {"t": Way.FORWARD, "f": Way.BOTH},
    "oneway": _ONE_WAY | {"": Way.BOTH},
    "twoway": _TWO_WAY,
    "bidirectional": _TWO_WAY,
    "undirected": _TWO_WAY,
}
_MEANINGS |= {f"is{header}": meanings for header, meanings in _MEANINGS.items()}
#: Esri's codes: from-to, to-from, both and neither. Geofabrik and HERE write F and T.
_CODES = {"ft", "tf", "b", "n", "both"}
_SHORT_CODES = {"f": Way.FORWARD, "t": Way.BACKWARD}
#: Overture's header, and what a shapefile leaves of it.
_RESTRICTIONS = ("accessrestrictions", "accessres")
_CONDITIONS = {"during", "using", "recognized", "vehicle"}
_FOR_CARS = re.compile(r"\bmode\W+[^\]]{0,300}?\b(?:motor_vehicle|vehicle|car)\b")
#: Headers that may mean something else, so they count only if their cells are plain words.
_VAGUE = ("type", "direction", "dir")
#: Headers that hint at a direction, in a code that cannot be assumed.
HINT = re.compile(
    "oneway|twoway|directed|direction|^dir(flag)?$|(traf|travel|traffic|flow)dir|dir(of)?trav"
    "|reversecost|einbahn|richtung|richting|sentido|^sens(o?uni[cq]|$)"
)


def direction_columns(table: Table, taken: Collection[int | None]) -> Iterator[int]:
    """The columns that tell the directions, by their headers and then by their cells alone."""
    for name in [*_MEANINGS, *_RESTRICTIONS, *_VAGUE]:
        for index in table.find(name):
            words = set(map(_word, set(table.column(index).values()))) - {""}
            is_plain = words <= _PLAIN.keys() and any(len(word) > 2 for word in words)
            is_gephis = name == "type" and words & {"directed", "undirected"}
            if words and (name not in _VAGUE or is_plain or is_gephis):
                yield index
    yield from (i for i in range(len(table.headers)) if i not in taken and _is_coded(table, i))


def read_ways(table: Table, column: int) -> Ways:
    header, cells = table.headers[column], table.column(column)
    if columns.bare_name(header) in _RESTRICTIONS:
        allowed = {cell: _unrestricted(cell) for cell in set(cells.values())}
        return {line: allowed[cell] for line, cell in cells.items()}
    spelt = {cell: _word(cell) for cell in set(cells.values())}
    words = {line: spelt[cell] for line, cell in cells.items()}
    meanings = _meanings(table, header, set(words.values()))
    if odd := [line for line, word in words.items() if word not in meanings]:
        fault = (
            f"{table.subject}, {table.place(odd[0])}, {header}: {excerpt(cells[odd[0]])} does not "
            "tell the direction."
        )
        # Anyone may type anything into OpenStreetMap, and one odd tag should not cost a town.
        if not table.find("highway") or 10 * len(odd) > len(words):
            raise InputError(
                f'{fault} Write "one-way" or "two-way", or set directed = true or '
                "directed = false for every row."
            )
        warn(f"{fault} Such cells, {len(odd):,} in all, are read as if they were blank.")
    stated = {line: meanings[word] for line, word in words.items() if word and word in meanings}
    return implied_ways(table) | stated


def implied_ways(table: Table) -> Ways:
    """In OpenStreetMap, roundabouts and motorways are one-way unless they say otherwise."""
    ways = dict.fromkeys(table.rows, Way.BOTH)
    for tag, kinds in IMPLY_ONE_WAY.items():
        for index in table.find(tag):
            ways |= {n: Way.FORWARD for n, c in table.column(index).items() if c.lower() in kinds}
    return ways


def _word(cell: str) -> str:
    word = cell.strip() if cell.startswith(("-", "[")) else columns.bare_name(cell)
    return "" if word in ("null", "<null>", "nan", "[]") else word


def _meanings(table: Table, header: str, words: set[str]) -> dict[str, Way]:
    meanings = _MEANINGS.get(columns.bare_name(header), _ONE_WAY)
    # With no B, F and T could be false and true. Only Geofabrik has a column "fclass".
    is_short = "b" in words or bool(table.find("fclass"))
    if is_short:
        meanings = meanings | _SHORT_CODES
    if "oneway" in words and meanings is _ONE_WAY:
        meanings = meanings | {"": Way.BOTH}
    if words & {"ft", "tf"} or (is_short and words & _SHORT_CODES.keys()):
        # Beside a Y, an N is a plain no.
        meanings = meanings | {"": Way.BOTH} | ({} if "y" in words else {"n": Way.CLOSED})
    return meanings


def _is_coded(table: Table, column: int) -> bool:
    header = columns.bare_name(table.headers[column])
    cells = Counter(row[column] for row in table.rows.values() if column < len(row))
    if len(cells) > 20:
        return False
    words = Counter[str]()
    for cell, count in cells.items():
        words[_word(cell)] += count
    del words[""]
    if HINT.search(header) and "b" in words and words.keys() <= {"b", "n", *_SHORT_CODES}:
        return len(words) > 1
    if "oneway" in words and words.keys() <= _PLAIN.keys():
        return True
    if words.keys() == {"ft"}:  # It may be feet.
        return "FT" in cells and not re.search("unit|uom|measure", header)
    is_mostly_codes = 2 * sum(words[code] for code in _CODES) > words.total()
    return is_mostly_codes and bool(words.keys() & {"ft", "tf"}) and not words.keys() & {"m", "mi"}


def _unrestricted(restrictions: str) -> Way:
    """The headings that Overture's restrictions always leave open to a car. A later one wins."""
    way = Way.BOTH
    for text in _outermost_records(restrictions):
        entry = nested.entries(text)
        heading = {"forward": Way.FORWARD, "backward": Way.BACKWARD}.get(entry.get("heading", ""))
        is_for_cars = "mode" not in entry or _FOR_CARS.search(text)
        if heading and is_for_cars and not entry.keys() & _CONDITIONS:
            way = way & ~heading if entry.get("access_type") == "denied" else way | heading
    return way


def _outermost_records(text: str) -> Iterator[str]:
    depth = start = 0
    for brace in re.finditer("[{}]", text):
        depth += 1 if brace[0] == "{" else -1
        if (depth, brace[0]) == (1, "{"):
            start = brace.start()
        elif depth == 0:
            yield text[start : brace.end()]


class Costs(NamedTuple):
    """A weight for each way of travel, as pgRouting keeps them."""

    #: The column for the way back.
    column: int
    ways: Ways
    #: Each row's weight, forwards if it can be travelled so. None if the weights lie elsewhere.
    weights: Mapping[int, Any] | None
    backward: Mapping[int, float]


def read_costs(table: Table, weight: int | None, options: Options) -> Costs | None:
    if (pair := _cost_columns(table, weight, options.columns)) is None:
        return None
    forward, backward = table.checked(
        *((table.headers[i], values.as_weight, _open_costs(table, i, options)) for i in pair)
    )
    ways = {line: Way((line in forward) + 2 * (line in backward)) for line in table.rows}
    if pair[0] != weight:
        return Costs(pair[1], ways, None, {})
    return Costs(pair[1], ways, dict.fromkeys(ways, 0.0) | backward | forward, backward)


def _cost_columns(
    table: Table, weight: int | None, chosen: columns.Chosen
) -> tuple[int, int] | None:
    """The columns of the costs forwards and backwards, if the table has both."""
    if "reverse_weight" in chosen:
        back = table.index(chosen["reverse_weight"])
        return None if weight is None else (weight, back)
    # With another weight, such as the length, the costs still tell which ways are open.
    for index in [*([] if weight is None else [weight]), *table.find("cost")]:
        name = columns.bare_name(table.headers[index])
        # A shapefile cuts names to ten letters.
        names = (f"reverse_{name}", f"rev_{name}", f"{name}_reverse", f"reverse_{name}"[:10])
        for back in filter(table.is_filled, table.find(*names) if name else ()):
            return index, back
    return None


def _open_costs(table: Table, column: int, options: Options) -> dict[int, float | str]:
    """The cost of each row that has a road this way. In pgRouting, a negative one means none."""
    no_road = [math.inf, *[_OSM2PO_NO_ROAD] * len(table.find("clazz"))]
    return {
        line: cost
        for line, cost in table.numbers(column, options.decimal).items()
        if cost is not None and not (isinstance(cost, float) and (cost < 0 or cost in no_road))
    }
