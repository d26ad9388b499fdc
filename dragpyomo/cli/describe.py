"""`describe`: what was read, before any solve."""

import math
import warnings
from argparse import Namespace
from typing import Any

from dragpyomo.cli import screen
from dragpyomo.cli.inputs import as_asked, horizon_overruled
from dragpyomo.cli.screen import field, say
from dragpyomo.dynamics.base_game import start_of
from dragpyomo.errors import DragWarning
from dragpyomo.game.game import Game
from dragpyomo.game.keys import map_of, stops_of, variant_keys, variant_phrases
from dragpyomo.game.routes import piece_sizes, reach_from
from dragpyomo.io.game_file import load_with_network
from dragpyomo.io.networks.network import Network
from dragpyomo.solving.methods import method_for
from dragpyomo.solving.settings import Settings
from dragpyomo.support.text import excerpt, figure, listed
from dragpyomo.support.values import stored_horizon

_DEAD_ENDS = {
    "dead_ends": "within reach, where the game ends unpaid",
    "dead_end_assets": "at assets that no road leaves, so that even a decoy ends the game",
}


def describe(options: Namespace) -> None:
    try:
        with warnings.catch_warnings(record=True, action="always", category=DragWarning) as caught:
            with horizon_overruled(options.horizon is not None):
                game, network = load_with_network(options.game)
            game = as_asked(game, options)
    finally:
        notes = {str(warning.message): warning.category for warning in caught}
        for note, category in notes.items():
            warnings.warn(note, category, stacklevel=1)
    method, reason = method_for(start_of(game), Settings(max_histories=options.max_histories))
    network = network or Network([], False)
    facts = {
        "game": game.name,
        "horizon": game.horizon,
        **_map_facts(game),
        **{fact: getattr(network, fact) for fact in ("columns", "unit", "crs", "part", "joining")},
        **_route_facts(game),
        "changed_rules": variant_keys(game),
        "method": method.name,
        "method_reason": reason,
        "warnings": list(notes),
    }
    if options.json:
        screen.print_json(facts | {"horizon": stored_horizon(game.horizon)})
    else:
        _show(facts, variant_phrases(game))


def _map_facts(game: Game) -> dict[str, Any]:
    pairs = {edge[:2] for edge in game.edges}
    weights = [edge.weight for edge in game.edges]
    pieces = piece_sizes(map_of(game))
    return {
        "nodes": len(game.nodes),
        "edges": len(game.edges),
        "pieces": len(pieces),
        "largest_piece_share": max(pieces) / len(game.nodes),
        "directed": game.directed,
        "one_way_edges": sum(game.directed and e[1::-1] not in pairs for e in game.edges),
        "zero_weight_edges": weights.count(0),
        "least_weight": min(weights, default=None),
        "greatest_weight": max(weights, default=None),
        "zones": list(game.zones),
        "nodes_with_coordinates": len(game.coordinates),
    }


def _route_facts(game: Game) -> dict[str, Any]:
    graph, stops, ends = map_of(game), stops_of(game), game.asset_nodes
    moves, lengths, unreachable, dead_ends = reach_from(graph, game.start, stops, ends)
    return {
        "start": game.start,
        "unreachable": unreachable,
        "dead_ends": dead_ends,
        "dead_end_assets": [
            node for node in ends if node in moves and node not in stops and not graph.exits[node]
        ],
        "assets": [
            {"asset": asset, "node": node, "moves": moves.get(node), "distance": lengths.get(node)}
            for asset, node in zip(game.assets, ends, strict=True)
        ],
    }


def _show(facts: dict[str, Any], changed_rules: list[str]) -> None:
    say(f"{facts['game']}: {screen.deadline(facts['horizon'])}\n")
    placed, one_way = facts["nodes_with_coordinates"], facts["one_way_edges"]
    field("Nodes", f"{facts['nodes']:,}, of which {placed:,} have coordinates")
    if facts["directed"]:
        field("Edges", f"{facts['edges']:,} directed; {one_way:,} are one-way, with none back")
    else:
        field("Edges", f"{facts['edges']:,}, all two-way")
    if facts["edges"]:
        least, most = (figure(facts[key], 4) for key in ("least_weight", "greatest_weight"))
        span = f"{least} to {most}" if least != most else f"all {least}"
        unit = f", in {facts['unit']}" if facts["unit"] else ", in no stated unit"
        field("Weights", f"{span}{unit}; {facts['zero_weight_edges']:,} are zero")
    field("Pieces", _pieces(facts["pieces"], facts["largest_piece_share"]))
    if facts["joining"]:
        field("Joined", facts["joining"])
    if facts["part"]:
        field("Read from", excerpt(facts["part"]))
    if roles := facts["columns"].items():
        field("Columns", ", ".join(f"{role} = {excerpt(column)}" for role, column in roles))
    if facts["crs"]:
        field("CRS", facts["crs"][:60])
    field("Zones", _some(facts["zones"], "not to be crossed"))
    field("Cut off", _some(facts["unreachable"], "out of reach from the start"))
    dead_ends = [_some(facts[key], meaning) for key, meaning in _DEAD_ENDS.items() if facts[key]]
    field("Dead ends", "; ".join(dead_ends) or "none")
    if changed_rules:
        field("Rules", "; ".join(changed_rules))
    field("Method", f"{facts['method']}, since {facts['method_reason']}")
    say(f"\nFrom the start, node {excerpt(facts['start'])}")
    rows = [
        (a["asset"], a["node"], "no route", "")
        if a["moves"] is None
        else (a["asset"], a["node"], a["moves"], figure(a["distance"]))
        for a in facts["assets"]
    ]
    screen.table(["asset", "node", "fewest moves", "least weight"], rows, "llrr")


def _pieces(count: int, share: float) -> str:
    if count == 1:
        return "1: the map is connected"
    # Rounded down, so that a map in pieces never shows 100%.
    return f"{count:,}; the largest holds {math.floor(1000 * share + 1e-9) / 10:g}% of the nodes"


def _some(nodes: list[str], meaning: str) -> str:
    return f"{len(nodes):,}, {meaning}: {listed(nodes, 4)}" if nodes else "none"
