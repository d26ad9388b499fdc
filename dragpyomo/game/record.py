"""A game as plain data, for game files, saved solutions and the identity of a study."""

import math
import random
from typing import Any

from dragpyomo.dynamics.base_game import start_of
from dragpyomo.game.game import Game
from dragpyomo.game.graph import Edge
from dragpyomo.game.keys import KEYS, homes_of, is_set, key_record

# With no deadline, a sampled play is cut off here, since it may never end.
_LONGEST_WALK = 200


def game_record(game: Game) -> dict[str, Any]:
    """The arguments that rebuild the game, apart from a Python reward and the street names."""
    record: dict[str, Any] = {"name": game.name}  # It comes first, though it is checked last.
    for name, key in KEYS.items():
        if key.stored == "always" or (key.stored == "if set" and is_set(game, name)):
            record[name] = key_record(game, name)
    if game.grid:
        return record | {"grid": game.grid}
    sites = homes_of(game)
    return record | {
        "start": game.start,
        "assets": list(sites) if game.assets == game.asset_nodes else sites,
        "directed": game.directed,
        "nodes": list(game.nodes),
        "edges": [_edge_record(edge) for edge in game.edges],
        "coordinates": {node: list(point) for node, point in game.coordinates.items()},
    }


def stored_record(game: Game) -> dict[str, Any]:
    """The same with the street names, which files keep but which do not identify a game."""
    return game_record(game) | ({"streets": list(game.streets)} if any(game.streets) else {})


def _edge_record(edge: Edge) -> dict[str, Any]:
    chance = {"outcomes": dict(edge.outcomes)} if edge.outcomes else {}
    return {"from": edge.source, "to": edge.target, "weight": edge.weight, **chance}


def reward_sample(game: Game, walks: int = 32) -> list[float] | None:
    """Weighted sums of a Python reward along fixed plays. A different reward rarely matches."""
    if game.reward is None:
        return None
    # Python promises the same stream from random() in every version.
    draw, sample = random.Random(0).random, []
    last = _LONGEST_WALK if game.horizon == math.inf else game.horizon
    for _ in range(walks):
        position, total = start_of(game), 0.0
        while not position.ended and position.t <= last:
            total += sum(draw() * reward for reward in position.rewards.ravel().tolist())
            if not (children := position.children):
                break
            position = children[int(draw() * len(children))]
        sample.append(total)
    return sample
