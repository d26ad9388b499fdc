"""Warnings about games that are valid, but probably not what their author meant."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping

from dragpyomo.errors import ShortHorizonWarning, warn
from dragpyomo.game.graph import Graph
from dragpyomo.game.stakes import Stakes
from dragpyomo.support.text import excerpt, listed

_UNSEEN = re.compile(r"[\s\u00ad\u200b-\u200f\u2060\ufeff]+|(?<=\d)\.0+$|(?<=\w)[.,;]$|^0+(?=\d)")


def warn_of_lookalikes(nodes: Iterable[str]) -> None:
    """Names that differ only in case, width, spacing, leading zeros, a final stop or ".0"."""
    first: dict[str, str] = {}
    pairs = []
    for node in nodes:
        likeness = _UNSEEN.sub("", unicodedata.normalize("NFKC", node).casefold())
        if first.setdefault(likeness, node) != node:
            pairs.append(f"{excerpt(first[likeness])} and {excerpt(node)}")
    if pairs:
        more = f" (and {len(pairs) - 3:,} more pairs)" if len(pairs) > 3 else ""
        warn(
            f"These look alike, but are separate nodes: {'; '.join(pairs[:3])}{more}. "
            "If they are one place, spell it one way."
        )


def warn_of_dead_ends(graph: Graph, start: str, sites: Mapping[str, str]) -> None:
    stuck = dict.fromkeys(graph.dead_ends() + ([] if graph.exits[start] else [start]))
    if ends := [node for node in stuck if node not in sites.values()]:
        warn(f"There is no way out of {listed(ends, 20)}: the game ends there, unpaid.")


def warn_of_dropped_amounts(stakes: Stakes) -> None:
    """What allocations give and cost enters the game only through the running reward."""
    dropped = {
        "cost": [a.name for a in stakes.allocations if a.cost],
        "gives": [a.name for a in stakes.allocations if a.gives not in ((), ((a.name, 1),))],
    }
    if parts := [f"the {key} of {listed(names)}" for key, names in dropped.items() if names]:
        warn(
            f"Your reward replaces the whole running reward, which drops {' and '.join(parts)}. "
            "Count that in your function, and leave it out of allocations."
        )


def warn_of_idle_decoys(graph: Graph, sites: Mapping[str, str], stops: Collection[str]) -> None:
    decoys = {asset: node for asset, node in sites.items() if node not in stops}
    if not decoys:
        warn("decoys_end = false has no effect, since no asset is worth 0 under any type.")
    elif not any(graph.exits[node] for node in decoys.values()):
        warn(
            f"decoys_end = false has no effect, since no road leaves asset {listed(decoys)}: the "
            "game still ends there. Add roads out."
        )


def warn_of_idle_lookouts(graph: Graph, lookouts: Iterable[str], stops: Collection[str]) -> None:
    if idle := [node for node in lookouts if node in stops or not graph.exits[node]]:
        warn(
            f"The lookout at {listed(idle)} has no effect, since sight is taken at the node that "
            "the Attacker leaves, and the game ends there. Move it to the node before."
        )


def warn_of_idle_slip(graph: Graph) -> None:
    if all(e.outcomes or e.source == e.target for exits in graph.exits.values() for e in exits):
        warn("slip has no effect, since every move has outcomes of its own. Remove it.")


def warn_of_distant_assets(
    graph: Graph, start: str, sites: Mapping[str, str], stops: Collection[str], horizon: float
) -> None:
    """An asset that the Attacker cannot land on is no threat, and the value hides that."""
    if start in stops:
        return
    moves = graph.fewest_moves(start, stops)
    if cut_off := [asset for asset, node in sites.items() if node not in moves]:
        warn(
            f"No route leads from the start to asset {listed(cut_off)}. Check the edges' "
            "directions, and that no zone or other asset stands in the way."
        )
    far = {asset: moves[node] for asset, node in sites.items() if moves.get(node, 0) > horizon}
    if far:
        least, most = min(far.values()), max(far.values())
        subject = f"Assets {listed(far)} are" if len(far) > 1 else f"Asset {listed(far)} is"
        span = f"{least} to {most}" if least < most else most
        warn(
            f"{subject} {span} move{'s' * (most != 1)} away, so the game ends before the Attacker "
            f"can arrive. Set the horizon to {most} or more.",
            ShortHorizonWarning,
        )
