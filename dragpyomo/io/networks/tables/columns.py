"""Which of a table's columns, or a graph's attributes, hold ends, weights and coordinates."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from dragpyomo.errors import InputError, warn
from dragpyomo.support.limits import MAX_NAME_LENGTH
from dragpyomo.support.text import excerpt, listed, suggestion

ROLES = ("from", "to", "weight", "reverse_weight", "direction", "success", "name", "node", "x", "y")
#: The columns that the user chose for some roles, each by its name or its number from 1.
Chosen = Mapping[str, str | int]
Pair = tuple[str, str]
NO_ENDS = "has no from and to columns"

_ENDS = [
    ("from", "to"),
    ("source", "target"),
    ("u", "v"),
    ("init_node", "term_node"),
    ("from_node", "to_node"),
    ("from_node_id", "to_node_id"),
    ("origin", "destination"),
    ("src", "dst"),
    ("tail", "head"),
    ("start", "end"),
    ("from_id", "to_id"),
    ("source_id", "target_id"),
    ("start_node", "end_node"),
    ("tail_node", "head_node"),
    ("a_node", "b_node"),
    ("f_node", "t_node"),
    ("node_1", "node_2"),
    # A shapefile cuts names to ten letters.
    ("from_node_", "to_node_id"),
]
_AXES = [
    ("x", "y"),
    ("lon", "lat"),
    ("x_coord", "y_coord"),
    ("longitude", "latitude"),
    ("lng", "lat"),
    ("long", "lat"),
    ("easting", "northing"),
    ("x_coordinate", "y_coordinate"),
    ("point_x", "point_y"),
]
_WEIGHTS = ("weight", "length", "cost", "time", "travel_time", "free_flow_time", "distance")
_UNIT = re.compile(r"[(\[]([^(\[]*)[)\]]\s*$")
_OSMNX_UNITS = {"length": "metres", "travel_time": "seconds"}


@lru_cache(maxsize=1024)
def bare_name(header: str) -> str:
    """A header without its letter case, its spacing, or a unit in brackets."""
    plain = unicodedata.normalize("NFKC", header[:MAX_NAME_LENGTH])
    return re.sub(r"[\s_-]+", "", _UNIT.sub("", plain).casefold())


def matches(headers: Sequence[str], *names: str) -> list[int]:
    """The columns with each of these names in turn. A header spelt exactly so hides the others."""
    found = []
    for name in names:
        exact, bare = [i for i, header in enumerate(headers) if header == name], bare_name(name)
        found += exact or [i for i, header in enumerate(headers) if bare_name(header) == bare]
    return found


def find_column(subject: str, headers: Sequence[str], column: str | int) -> int:
    if isinstance(column, int):
        if not 1 <= column <= len(headers):
            raise InputError(
                f"{subject} has no column {excerpt(column)}. Count from 1 to {len(headers)}."
            )
        return column - 1
    found = matches(headers, column)
    if not found:
        raise InputError(
            f"{subject} has no column {excerpt(column)}. {suggestion(column, headers)}"
        )
    if len(found) > 1:
        raise InputError(f"{subject} has {len(found)} columns named {excerpt(column)}. Rename one.")
    return found[0]


def end_names(headers: Sequence[str], chosen: Chosen) -> Pair | None:
    """The first pair of names for an edge's ends, chosen or usual, that these headers have."""
    return first_pair(headers, chosen, ("from", "to"), _ENDS)


def axis_names(headers: Sequence[str], chosen: Chosen) -> Pair | None:
    """The same for a node's coordinates."""
    return first_pair(headers, chosen, ("x", "y"), _AXES)


def first_pair(
    headers: Sequence[str], chosen: Chosen, roles: Pair, usual: Sequence[Pair]
) -> Pair | None:
    """The first of the usual pairs of names that these headers have. A chosen name overrules."""
    present = set(map(bare_name, headers))
    named = {role: name for role, name in chosen.items() if isinstance(name, str)}
    pairs = ((named.get(roles[0], first), named.get(roles[1], second)) for first, second in usual)
    return next((pair for pair in pairs if present.issuperset(map(bare_name, pair))), None)


def end_columns(subject: str, headers: Sequence[str], chosen: Chosen) -> tuple[int, int]:
    usual = dict(zip(("from", "to"), end_names(headers, chosen) or (), strict=False))
    wanted = {**usual, **chosen}
    found = [find_column(subject, headers, wanted[end]) for end in ("from", "to") if end in wanted]
    if len(found) < 2:
        raise InputError(
            f"{subject} {NO_ENDS} among {listed(headers)}. Add a header such as "
            'from,to,weight, or name them: columns = { from = "...", to = "..." }.'
        )
    return found[0], found[1]


def has_weight(headers: Sequence[str], chosen: Chosen) -> bool:
    return "weight" in chosen or bool(matches(headers, *_WEIGHTS))


def weight_column(
    subject: str, headers: Sequence[str], chosen: str | int | None, usual: Sequence[str] = _WEIGHTS
) -> int | None:
    if chosen is not None:
        return find_column(subject, headers, chosen)
    found = [find_column(subject, headers, name) for name in usual if matches(headers, name)]
    fix = 'Set weight = "..." (under columns, in a game file) to choose.'
    if not found:
        among = f" among {listed(headers)}. {fix}" if headers else "."
        warn(f"Every weight is 1, since {subject} has no weight column{among}")
        return None
    if len(found) > 1:
        others = listed([headers[index] for index in found[1:]])
        warn(f"The weight in {subject} is {excerpt(headers[found[0]])}, not {others}. {fix}")
    return found[0]


def unit_of(header: str, headers: Sequence[str]) -> str | None:
    """The unit in a header such as "time (min)", or the one that OSMnx gives that column."""
    if stated := _UNIT.search(header):
        return stated[1].strip()
    return _OSMNX_UNITS.get(header) if "osmid" in headers else None
