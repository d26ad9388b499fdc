"""The names of a map's streets: one for each edge, and no part of the rules."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from dragpyomo.errors import InputError
from dragpyomo.support import bulk, values
from dragpyomo.support.limits import MAX_NAME_LENGTH
from dragpyomo.support.text import counted

if TYPE_CHECKING:
    from dragpyomo.game.graph import Graph


def as_streets(streets: object, edge_count: int) -> tuple[str, ...]:
    """A name for each edge, or none at all if every one is blank."""
    given = [] if streets is None else values.as_list(streets, "a list, with a name for each edge")
    if given and len(given) != edge_count:
        raise InputError(
            f"{counted(len(given), 'name')} for {counted(edge_count, 'edge')}. "
            'Give one for each, in their order, with "" for no name.'
        )
    texts = given if bulk.are_all(str, given) else [*map(_as_text, given)]
    shown = {text: _shown(text) for text in set(texts)}
    return tuple(shown[text] for text in texts) if any(shown.values()) else ()


def with_streets_of(old: Graph, new: Graph) -> Graph:
    """Each new edge takes the name of the old one with its ends; if several, with its weight."""
    known: dict[tuple[object, ...], list[str]] = {}
    for (source, target, weight, _), name in zip(old.edges, old.streets, strict=True):
        for ends in {(source, target), (source, target) if old.directed else (target, source)}:
            known.setdefault(ends, []).append(name)
            known.setdefault((*ends, weight), []).append(name)
    new_pairs, streets = Counter(edge[:2] for edge in new.edges), []
    for edge in new.edges:
        parallel, same = known.get(edge[:2], [""]), known.get(edge[:3])
        # A road that was added beside the old ones is none of them.
        is_clear = len(set(parallel)) == 1 and new_pairs[edge[:2]] <= len(parallel)
        streets.append(same.pop(0) if same else parallel[0] * is_clear)
    return replace(new, streets=tuple(streets) if any(streets) else ())


def _as_text(name: object) -> str:
    if name is None or (isinstance(name, float) and math.isnan(name)):
        return ""
    return str(name) if isinstance(name, str) else values.as_name(name)


def _shown(text: str) -> str:
    """A name is only a label, so odd text in it is mended rather than refused."""
    with suppress(InputError):
        return values.as_name(text)
    words = "".join(c if c.isprintable() else " " for c in text[:MAX_NAME_LENGTH]).split()
    return " ".join(words)
