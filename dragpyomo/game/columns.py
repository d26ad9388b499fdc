"""Which of a table's columns, or a graph's attributes, hold an edge's ends and weight."""

import re
from collections.abc import Mapping, Sequence

from dragpyomo.errors import InputError, warn
from dragpyomo.text import listed, shown, suggestion

ROLES = ("from", "to", "weight")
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
]
_WEIGHTS = ("weight", "length", "cost", "time", "travel_time", "free_flow_time", "distance")


def plain(header: str) -> str:
    """A header without its letter case, its spacing, or a unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"[(\[][^(\[]*[)\]]\s*$", "", header).strip().casefold())


def matches(headers: Sequence[str], name: str) -> list[int]:
    exact = [index for index, header in enumerate(headers) if header == name]
    return exact or [index for index, header in enumerate(headers) if plain(header) == plain(name)]


def end_names(headers: Sequence[str], chosen: Mapping[str, str]) -> tuple[str, str] | None:
    """The first usual pair of names for an edge's ends that these headers have."""
    present = set(map(plain, headers))
    for source, target in _ENDS:
        pair = chosen.get("from", source), chosen.get("to", target)
        if present.issuperset(map(plain, pair)):
            return pair
    return None


def end_columns(subject: str, headers: Sequence[str], chosen: Mapping[str, str]) -> tuple[int, int]:
    names = end_names(headers, chosen)
    if names is None:
        for role in ("from", "to"):
            if role in chosen:
                _column(subject, headers, chosen[role])
        raise InputError(
            f"{subject} has no from and to columns among {listed(headers)}. Add a header such as "
            'from,to,weight, or name them: columns = { from = "...", to = "..." }.'
        )
    return _column(subject, headers, names[0]), _column(subject, headers, names[1])


def weight_column(
    subject: str, headers: Sequence[str], chosen: str | None, usual: Sequence[str] = _WEIGHTS
) -> int | None:
    if chosen is not None:
        return _column(subject, headers, chosen)
    found = [_column(subject, headers, name) for name in usual if matches(headers, name)]
    fix = 'Set weight = "..." (under columns, in a game file) to choose.'
    if not found:
        among = f" among {listed(headers)}. {fix}" if headers else "."
        warn(f"Every weight is 1, since {subject} has no weight column{among}")
        return None
    if len(found) > 1:
        others = listed([headers[index] for index in found[1:]])
        warn(f"The weight in {subject} is {shown(headers[found[0]])}, not {others}. {fix}")
    return found[0]


def _column(subject: str, headers: Sequence[str], name: str) -> int:
    found = matches(headers, name)
    if not found:
        raise InputError(f"{subject} has no column {shown(name)}. {suggestion(name, headers)}")
    if len(found) > 1:
        raise InputError(f"{subject} has {len(found)} columns named {shown(name)}. Rename one.")
    return found[0]
