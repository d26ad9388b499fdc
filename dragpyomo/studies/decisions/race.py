"""The candidate sites for an asset, and their race in rounds of ever finer gaps."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import pandas as pd

from dragpyomo.errors import DragError, InputError, SolverError
from dragpyomo.game.game import Game, Site
from dragpyomo.game.keys import homes_of, map_of, stops_of
from dragpyomo.game.locating import Locator
from dragpyomo.io.linked_files import on_the_map
from dragpyomo.solving.gap import relative_gap
from dragpyomo.support.progress import Progress, bar
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.tolerances import ROUNDING, SOLVER_RESOLUTION
from dragpyomo.support.values import Checklist, as_list, checked
from dragpyomo.support.workers import Results, cause_of

# Looking for a near name is slow on a city, and a wrong list can have thousands of unknown ones.
_SUGGESTIONS = 5
#: What one solve of a site gives: both bounds, its `gap_floor`, and why it stopped short, if so.
Finding = tuple[float, float, float, str | None]

# The gaps of the early rounds. On a city the first costs about twice as much as laying out the
# states, and each later one more than all before it, so little is lost by solving afresh.
_EARLY_GAPS = (3e-2, 5e-3, 1e-3, 1e-4)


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


class Race:
    """Each round solves afresh, to a finer gap, the sites that may still be among the `top`."""

    def __init__(self, sites: list[Candidate], top: int, gap: float, is_anytime: bool) -> None:
        self._sites, self._top, self._gap, self._is_exact = sites, top, gap, not is_anytime

    @property
    def has_bounds(self) -> bool:
        return any(site.has_bounds for site in self._sites)

    def run(self, solve_all: Callable[[Mapping[int, Any]], Results], status: Progress) -> None:
        """`solve_all` takes numbered pairs of a node and a gap, and yields a `Finding` for each."""
        early = [] if self._is_exact else [gap for gap in _EARLY_GAPS if gap > 2 * self._gap]
        for number, gap in enumerate([*early, self._gap], 1):
            running = self._still_running()
            is_last = gap == self._gap or len(running) <= self._top
            gap = self._gap if is_last else gap
            todo = [site for site in running if not _is_within(site, gap)]
            heading = f"Round {number}, to gap {gap:.0e}: "
            status.message = heading + bar(0, len(todo) or 1, "sites")
            results = solve_all({index: (site.node, gap) for index, site in enumerate(todo)})
            for done, (index, result) in enumerate(results, 1):
                _record(todo[index], result)
                status.message = heading + bar(done, len(todo), "sites")
            if not self.has_bounds:
                raise result if isinstance(result, DragError) else SolverError(cause_of(result))
            if is_last:
                return

    def table(self) -> pd.DataFrame:
        best = self._contenders(1)
        rows = [
            {
                "node": site.node,
                "lower": site.lower,
                "upper": site.upper,
                "gap": site.gap,
                "converged": _is_within(site, math.inf if self._is_exact else self._gap),
                "status": _status(site, best),
                "note": site.note,
            }
            for site in sorted(self._sites, key=_rank)
        ]
        return pd.DataFrame(rows)

    def _still_running(self) -> list[Candidate]:
        """The sites that another solve may still put among the top."""
        contenders = self._contenders(self._top)
        willing = (site for site in self._sites if site.is_allowed and not site.is_given_up)
        return [site for site in willing if site in contenders or not site.has_bounds]

    def _contenders(self, places: int) -> set[Candidate]:
        """The sites that are not proved to be worse than so many others."""
        rivals = [site for site in self._sites if site.has_bounds and site.is_reachable]
        if not rivals:
            return set()
        to_beat = heapq.nlargest(places, (site.lower for site in rivals))[-1]
        noise = SOLVER_RESOLUTION * abs(to_beat) + ROUNDING * rivals[0].gap_floor
        return {site for site in rivals if site.upper >= to_beat - noise}


def _record(site: Candidate, result: Finding | BaseException) -> None:
    if isinstance(result, BaseException):
        site.give_up(cause_of(result))
        return
    lower, upper, site.gap_floor, stopped = result
    if site.has_bounds:
        lower, upper = max(lower, site.lower), min(upper, site.upper)
    site.lower, site.upper = sorted([lower, upper])  # Bounds that meet can cross by rounding.
    if stopped:
        site.give_up(f"Stopped: {stopped}.")


def _is_within(site: Candidate, gap: float) -> bool:
    return site.has_bounds and site.gap <= gap


def _rank(site: Candidate) -> float:
    """Rounded, so that sites of equal value stay in the order given."""
    return -float(f"{site.lower + site.upper:.11e}") if site.has_bounds else math.inf


def _status(site: Candidate, best: set[Candidate]) -> str:
    if not site.is_allowed:
        return "skipped"
    if not site.has_bounds:
        return "failed" if site.is_given_up else "untried"
    if site in best:
        return "best" if len(best) == 1 else "tied"
    return "worse" if site.is_reachable else "unreachable"
