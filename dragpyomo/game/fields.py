"""Validation of a game's fields, with every fault reported at once."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.game import cautions
from dragpyomo.game.graph import Graph, build_graph
from dragpyomo.game.grid import marks_of, read_grid
from dragpyomo.game.keys import ATTRIBUTES, KEYS, Keys
from dragpyomo.game.locating import Locator
from dragpyomo.game.stakes import Stakes, StakesReader
from dragpyomo.game.streets import as_streets
from dragpyomo.support.limits import MAX_ASSETS
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.values import Checklist, as_list, as_table

GRAPH_FIELDS = ("edges", "nodes", "directed", "coordinates")
#: The declared keys whose values name nodes.
NODE_KEYS = tuple(name for name, key in KEYS.items() if "node" in key.needs)


def validate(given: Mapping[str, Any], graph: Graph | None = None) -> dict[str, Any]:
    """A game's attributes. Passing the `graph` of a valid game saves checking it again."""
    checklist = Checklist()
    check = checklist.check
    is_new_map = graph is None
    if is_new_map and given["grid"] is not None:
        if given["edges"] is not None or given["directed"]:
            checklist.add("grid", "a grid draws its own two-way edges. Drop edges and directed.")
        drawn = check("grid", read_grid, given["grid"])
        chosen = {key: given[key] for key in ("start", "assets") if given[key] is not None}
        given = {**given, **(drawn or {}), **chosen}
    is_unreadable = given["grid"] is not None and given["edges"] is None
    if is_new_map and not is_unreadable:
        graph = build_graph(checklist, *(given[key] for key in (*GRAPH_FIELDS, "streets")))
    elif graph and given["streets"] is not graph.streets:
        streets = check("streets", as_streets, given["streets"], len(graph.edges))
        graph = replace(graph, streets=streets or ())
    places = {} if is_unreadable else _places(checklist, given, graph)
    assets = places.get("assets", ())
    known = {"assets": assets, "reader": StakesReader(checklist, assets), **places}
    # What names nodes comes first, and then the types and allocations, which the prior needs.
    for name in sorted(KEYS, key=lambda n: (n not in NODE_KEYS, "reader" not in KEYS[n].needs)):
        if places or name not in NODE_KEYS:
            needed = (known[need] for need in KEYS[name].needs)
            known[ATTRIBUTES[name]] = check(name, KEYS[name].check, given[name], *needed)
    if known["decoys_end"] is False and assets and known["_types"]:
        check("start", _check_start, places, Stakes(assets, known["_types"], ()))
    checklist.close("The game")
    graph, start = places["_graph"], places["start"]
    sites = dict(zip(assets, places["asset_nodes"], strict=True))
    if graph and graph.barred != (barred := frozenset(known["zones"]).difference(sites.values())):
        known["_graph"] = graph = replace(graph, barred=barred)
    if is_new_map and graph:
        cautions.warn_of_lookalikes(graph.nodes)
        cautions.warn_of_dead_ends(graph, start, sites)
    # A grid draws the start and the assets, so it no longer describes a game that moved them.
    is_as_drawn = given["grid"] and marks_of(given["grid"]) == (start, [*sites.items()])
    known["grid"] = given["grid"] if is_as_drawn else None
    return {attribute.name: known[attribute.name] for attribute in fields(Keys)}


def _places(checklist: Checklist, given: Mapping[str, Any], graph: Graph | None) -> dict[str, Any]:
    """The start and the assets, the map as they rename it, and a way to look its nodes up."""
    check, locator = checklist.check, Locator(graph)
    start = check("start", locator.node, given["start"], "start")
    sites = check("assets", _assets, given["assets"], locator) or {}
    new_names = locator.new_names
    if graph and new_names:
        graph = graph.renamed(new_names)

    def node(name: str) -> str:
        name = new_names.get(name, name)
        if graph and name not in graph.exits:
            raise InputError(f"{excerpt(name)} is not a node. {suggestion(name, graph.nodes)}")
        return name

    return {
        "assets": tuple(new_names.get(a, a) if a == n else a for a, n in sites.items()),
        "asset_nodes": tuple(check("assets", node, site) for site in sites.values()),
        "start": start and check("start", node, start),
        "_graph": graph,
        "node": node,
    }


def _assets(assets: object, locator: Locator) -> dict[str, str]:
    """The node of each asset, by the asset's name."""
    named = as_table(assets, "a table of nodes") if isinstance(assets, Mapping) else None
    sites = as_list(assets, "a list of nodes") if named is None else list(named.values())
    if not 1 <= len(sites) <= MAX_ASSETS:
        raise InputError(f"there are {len(sites):,}. Give at least 1; the limit is {MAX_ASSETS}.")
    nodes = [locator.node(site, "asset") for site in sites]
    if repeated := [node for node, times in Counter(nodes).items() if times > 1]:
        raise InputError(f"{listed(repeated)} comes more than once. List each asset once.")
    return dict(zip(named or nodes, nodes, strict=True))


def _check_start(places: Mapping[str, Any], stakes: Stakes) -> None:
    """With `decoys_end = false`, the start must not tell the Attacker the type before play."""
    if (start := places["start"]) and start in places["asset_nodes"]:
        worth = stakes.worth()[:, places["asset_nodes"].index(start)]
        if worth.any() and not worth.all():
            raise InputError(
                f"{excerpt(start)} is an asset, so with decoys_end = false the game would be over "
                "at once under some types only. Start somewhere else."
            )
