"""A game as plain data, for game files, saved solutions and the identity of a study."""

import hashlib
import json
import math
import random
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import dynamics_of, start_of
from dragpyomo.dynamics.rules import Dynamics, reachable
from dragpyomo.errors import InputError
from dragpyomo.game.custom import CustomGame
from dragpyomo.game.game import Game
from dragpyomo.game.graph import Edge
from dragpyomo.game.keys import KEYS, homes_of, is_set, key_record
from dragpyomo.support.limits import MAX_STATES
from dragpyomo.support.text import excerpt
from dragpyomo.support.tolerances import NEGLIGIBLE
from dragpyomo.support.values import as_horizon, stored_horizon

# With no deadline, a sampled play is cut off here, since it may never end.
_LONGEST_WALK = 200
_SUMS = 32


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


def custom_record(game: CustomGame) -> dict[str, Any]:
    """A file holds no code, but this is enough to know the game again."""
    dynamics = dynamics_of(game)
    return {
        "class": type(game).__name__,
        "name": game.name,
        "horizon": stored_horizon(dynamics.horizon),
        "prior": list(dynamics.prior),
        "discount": dynamics.discount,
        **_fingerprint(dynamics),
    }


def recognised(subject: str, record: Mapping[str, Any], given: object) -> CustomGame:
    """The recorded game, from the user's class or an instance of it."""
    kind = excerpt(record["class"])
    if given is None:
        raise InputError(
            f"{subject} was solved for the CustomGame {kind}, whose code a file cannot hold. "
            "Open it in Python with drag.load_solution(path, game=...)."
        )
    if isinstance(given, type) and issubclass(given, CustomGame):
        try:
            given = given()
        except TypeError as error:
            raise InputError(f"game: {error}. Build the game, and pass that.") from error
    if not isinstance(given, CustomGame):
        raise InputError(f"game: {excerpt(given)} is not a CustomGame. Pass {kind}.")
    other = InputError(
        f"This is not the game that {subject} was solved for: its states, names, rewards or "
        f"outcomes differ. Pass {kind}, with the settings that it had then."
    )
    if len(dynamics_of(given).types) != len(record["prior"]):
        raise other
    stored = {key: record[key] for key in ("name", "prior", "discount")}
    game = given.replace(**stored, horizon=as_horizon(record["horizon"]))
    found, size = _fingerprint(dynamics_of(game)), np.abs(record["sums"]).max()
    is_near = np.allclose(found["sums"], record["sums"], rtol=0, atol=NEGLIGIBLE * size)
    if found["names"] != record["names"] or not is_near:
        raise other
    return game


def _fingerprint(dynamics: Dynamics) -> dict[str, Any]:
    """A digest of every name, and weighted sums of every number, which allow for rounding."""
    names = hashlib.sha256(json.dumps([dynamics.types, dynamics.label(dynamics.start)]).encode())
    # Python promises the same stream from random() in every version.
    draw, sums = random.Random(0).random, [0.0] * _SUMS
    for index, (_, stage) in enumerate(islice(reachable(dynamics), MAX_STATES)):
        outcomes = [(b.move, b.landing, b.ends, b.signals.names) for b in stage.branches]
        names.update(json.dumps([stage.moves, stage.allocations, outcomes]).encode())
        tables = [stage.running, *(b.probability * b.signals.likelihood for b in stage.branches)]
        numbers = np.concatenate([table.ravel() for table in tables]).tolist()
        sums[index % _SUMS] += math.fsum(draw() * number for number in numbers)
    return {"names": names.hexdigest(), "sums": sums}
