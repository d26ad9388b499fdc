"""Validation of a game's fields, with every fault reported at once."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.game import cautions
from dragpyomo.game.graph import Graph, build_graph
from dragpyomo.game.grid import marks_of, read_grid
from dragpyomo.game.locating import Locator
from dragpyomo.game.stakes import Stakes, Table, read_stakes
from dragpyomo.game.streets import as_streets
from dragpyomo.support import values
from dragpyomo.support.limits import MAX_ASSETS
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.values import Checklist, checked

GRAPH_FIELDS = ("edges", "nodes", "directed", "coordinates")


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
    stakes = read_stakes(checklist, given, assets)
    types = tuple(type_.name for type_ in stakes.types)
    attributes = {
        "horizon": check("horizon", values.as_horizon, given["horizon"]),
        "prior": check("prior", _prior, given["prior"], types, stakes.has_usual_types),
        "threat": check("threat", _threat, given["threat"], assets),
        "backtracking": check("backtracking", values.as_flag, given["backtracking"]),
        "slip": check("slip", values.as_probability, given["slip"]),
        "sight": check("sight", values.as_probability, given["sight"]),
        "decoys_end": check("decoys_end", values.as_flag, given["decoys_end"]),
        "discount": check("discount", values.as_discount, given["discount"]),
        "_stakes": stakes,
        "reward": check("reward", _reward, given["reward"]),
        "name": check("name", values.as_name, given["name"]),
        **places,
    }
    if attributes["decoys_end"] is False and assets and types:
        check("start", _check_start, places, stakes)
    checklist.close("The game")
    graph, start = places["_graph"], places["start"]
    sites = dict(zip(assets, places["asset_nodes"], strict=True))
    if is_new_map and graph:
        cautions.warn_of_lookalikes(graph.nodes)
        cautions.warn_of_dead_ends(graph, start, sites)
    # A grid draws the start and the assets, so it no longer describes a game that moved them.
    is_as_drawn = given["grid"] and marks_of(given["grid"]) == (start, [*sites.items()])
    return attributes | {"grid": given["grid"] if is_as_drawn else None}


def _places(checklist: Checklist, given: Mapping[str, Any], graph: Graph | None) -> dict[str, Any]:
    """The start, the assets, the zones and the lookouts, with the map as they leave it."""
    check, locator = checklist.check, Locator(graph)
    start = check("start", locator.node, given["start"], "start")
    sites = check("assets", _assets, given["assets"], locator) or {}
    new_names = locator.new_names
    if graph and new_names:
        graph = graph.renamed(new_names)

    def node(place: str, value: object) -> str | None:
        name = check(place, values.as_name, value)
        return name and check(place, _node, new_names.get(name, name), graph)

    asset_nodes = tuple(node("assets", site) for site in sites.values())
    start = start and node("start", start)
    zones = check("zones", _zones, given["zones"], new_names, graph) or ()
    barred = frozenset(zones).difference(asset_nodes)
    if graph and graph.barred != barred:
        graph = replace(graph, barred=barred)
    return {
        "start": start,
        "assets": tuple(new_names.get(a, a) if a == n else a for a, n in sites.items()),
        "asset_nodes": asset_nodes,
        "zones": zones,
        "_lookouts": check("lookouts", _lookouts, given["lookouts"], new_names, graph),
        "_graph": graph,
    }


def _assets(assets: object, locator: Locator) -> dict[str, str]:
    """The node of each asset, by the asset's name."""
    named = values.as_table(assets, "a table of nodes") if isinstance(assets, Mapping) else None
    sites = values.as_list(assets, "a list of nodes") if named is None else list(named.values())
    if not 1 <= len(sites) <= MAX_ASSETS:
        raise InputError(f"there are {len(sites):,}. Give at least 1; the limit is {MAX_ASSETS}.")
    nodes = [locator.node(site, "asset") for site in sites]
    if repeated := [node for node, times in Counter(nodes).items() if times > 1]:
        raise InputError(f"{listed(repeated)} comes more than once. List each asset once.")
    return dict(zip(named or nodes, nodes, strict=True))


def _node(name: str, graph: Graph | None) -> str:
    if graph and name not in graph.exits:
        raise InputError(f"{excerpt(name)} is not a node. {suggestion(name, graph.nodes)}")
    return name


def _zones(zones: object, new_names: Mapping[str, str], graph: Graph | None) -> tuple[str, ...]:
    names = dict.fromkeys(map(values.as_name, values.as_list(zones, "a list of nodes")))
    return tuple(_node(new_names.get(name, name), graph) for name in names)


def _lookouts(lookouts: object, new_names: Mapping[str, str], graph: Graph | None) -> Table:
    table = {} if lookouts is None else values.as_table(lookouts, "a table such as { node = 1 }")
    sights = {
        _node(new_names.get(name, name), graph): checked(
            excerpt(name), values.as_probability, sight
        )
        for name, sight in table.items()
    }
    return tuple(sorted(sights.items()))


def _check_start(places: Mapping[str, Any], stakes: Stakes) -> None:
    """With `decoys_end = false`, the start must not tell the Attacker the type before play."""
    if (start := places["start"]) and start in places["asset_nodes"]:
        worth = stakes.worth()[:, places["asset_nodes"].index(start)]
        if worth.any() and not worth.all():
            raise InputError(
                f"{excerpt(start)} is an asset, so with decoys_end = false the game would be over "
                "at once under some types only. Start somewhere else."
            )


def _prior(prior: object, types: tuple[str, ...], are_assets: bool) -> tuple[float, ...]:
    chances = values.per_asset(prior, types, "asset" if are_assets else "type")
    return values.as_distribution(chances, "The prior")


def _threat(threat: object, assets: tuple[str, ...]) -> tuple[float, ...]:
    if threat is None or isinstance(threat, Real | str):
        return (values.as_nonnegative(threat),) * len(assets)
    return tuple(map(values.as_nonnegative, values.per_asset(threat, assets)))


def _reward(reward: object) -> object:
    if reward is not None and not callable(reward):
        raise InputError(
            f"{excerpt(reward)} is not a function. Give reward(history, asset, move, allocation)."
        )
    return reward
