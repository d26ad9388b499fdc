"""The candidate sites for an asset, and what is known of each."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx

from dragpyomo.errors import InputError
from dragpyomo.game.game import Game, Site
from dragpyomo.game.keys import homes_of, map_of, stops_of
from dragpyomo.game.locating import Locator
from dragpyomo.io.linked_files import on_the_map
from dragpyomo.solving.gap import relative_gap
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.values import Checklist, as_list, checked

# Looking for a near name is slow on a city, and a wrong list can have thousands of unknown ones.
_SUGGESTIONS = 5


@dataclass(eq=False)
class Candidate:
    node: str
    #: Bounds on the value with the asset here. They are NaN until a solve has given some.
    lower: float = math.nan
    upper: float = math.nan
    gap_floor: float = math.nan
    #: Whether the asset can stand here, and whether the Attacker could then get to it.
    is_allowed: bool = True
    is_reachable: bool = True
    #: Whether a solve failed or stopped short, so that another would be in vain.
    is_given_up: bool = False
    note: str = ""

    @property
    def has_bounds(self) -> bool:
        return not math.isnan(self.lower)

    @property
    def gap(self) -> float:
        return relative_gap(self.lower, self.upper, self.gap_floor)

    def narrow(self, lower: float, upper: float) -> None:
        if self.has_bounds:
            lower, upper = max(lower, self.lower), min(upper, self.upper)
        # Bounds that meet can cross in their last places.
        self.lower, self.upper = sorted([lower, upper])

    def give_up(self, reason: str) -> None:
        self.is_given_up, self.note = True, f"{self.note} {reason}".strip()


def moved(game: Game, asset: str, node: str) -> Game:
    """The game with an asset at another node. It keeps its name, its threat and its worth."""
    return game.replace(assets=homes_of(game) | {asset: node})


def candidates(game: Game, asset: str, among: Iterable[Site] | None) -> list[Candidate]:
    """Each node once, in the order given. The default is every node that is free."""
    homes = homes_of(game)
    home = homes.pop(asset)
    taken = {node: f"Asset {excerpt(other)} is here." for other, node in homes.items()}
    taken[game.start] = "This is the start."
    if among is None:
        nodes = [node for node in game.nodes if node not in taken]
    else:
        nodes = _known_nodes(game, among)
    if all(node in taken for node in nodes):
        raise InputError(
            "among: there is no site to try. Give a node that is neither the start nor another "
            "asset."
        )
    arcs = _arcs(game, home, nodes)
    distances = nx.single_source_shortest_path_length(arcs, game.start)
    cut_off = _assets_behind(arcs, game.start, homes) if home in stops_of(game) else {}
    found = []
    for node in nodes:
        if node in taken:
            found.append(Candidate(node, is_allowed=False, note=taken[node]))
        elif node not in distances:
            found.append(Candidate(node, is_reachable=False, note="No route leads here."))
        else:
            notes = {
                "The asset is here now.": node == home,
                f"It blocks every route to {listed(cut_off.get(node, []))}.": node in cut_off,
                "The Attacker cannot get here by the deadline.": distances[node] > game.horizon,
            }
            found.append(Candidate(node, note=" ".join(note for note in notes if notes[note])))
    return found


def _known_nodes(game: Game, among: Iterable[Site]) -> list[str]:
    if isinstance(among, Set):
        among = sorted(among, key=str)
    graph = map_of(game)
    checklist, locator, exits = Checklist(), Locator(graph), graph.exits
    aliases = {**graph.new_names, **homes_of(game)}
    aliases = {name: node for name, node in aliases.items() if name not in exits}

    def locate(site: Any) -> str:
        if isinstance(site, Mapping):
            site = {key: part for key, part in site.items() if key != "name"}
            if graph.crs and "lat" in site:
                site = on_the_map(site, graph.coordinates, graph.crs)
        return locator.node(site, "site")

    nodes: dict[str, None] = {}
    for site in checked("among", as_list, among, "a list of nodes"):
        node = checklist.check("among", locate, site)
        if node is None or (node := aliases.get(node, node)) in nodes:
            continue
        nodes[node] = None
        if node not in exits:
            fix = suggestion(node, game.nodes) if len(checklist.problems) < _SUGGESTIONS else ""
            checklist.add("among", f"{excerpt(node)} is not a node. {fix}".strip())
    checklist.close("The list of sites")
    return list(nodes)


def _arcs(game: Game, home: str, nodes: list[str]) -> "nx.DiGraph[str]":
    """Where one move can lead, once the asset has left its `home` and may be at any of `nodes`."""
    graph = map_of(game)
    barred = graph.barred | ({home} & set(game.zones))
    # A zone may be entered if the asset is in it, but is no way through to any other site.
    stops = (stops_of(game) - {home}) | (barred - {game.start})
    graph = replace(graph, barred=barred.difference(nodes))
    arcs: nx.DiGraph[str] = nx.DiGraph()
    arcs.add_nodes_from(graph.nodes)
    for node in (node for node in graph.nodes if node not in stops):
        arcs.add_edges_from((node, landing) for landing in graph.landings(node))
    return arcs


def _assets_behind(
    arcs: "nx.DiGraph[str]", start: str, homes: Mapping[str, str]
) -> dict[str, list[str]]:
    """By node: the assets to which every route passes through it."""
    gate, behind = nx.immediate_dominators(arcs, start), defaultdict(list)
    for asset, node in homes.items():
        while (node := gate.get(node, start)) != start:
            behind[node].append(asset)
    return behind
