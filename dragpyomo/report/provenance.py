"""The game as it was read, and what is needed to solve it again."""

import hashlib
import json
import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from dragpyomo import __version__
from dragpyomo.game.game import Game
from dragpyomo.game.keys import map_of, stakes_of, stops_of
from dragpyomo.game.record import game_record
from dragpyomo.game.routes import reach_from
from dragpyomo.game.stakes import Stakes
from dragpyomo.io.game_file import save_game
from dragpyomo.solving.solution import Solution

_LIBRARIES = ("numpy", "scipy", "pyomo", "numba")
_LISTED_EDGES = 500


@dataclass(frozen=True)
class MapFacts:
    #: For each asset: its name, node and threat, and the fewest moves and least weight to it.
    assets: list[dict[str, Any]]
    stakes: Stakes
    weights: tuple[float, float] | None
    chance_edges: int
    unreachable: int
    dead_ends: int
    #: The SHA-256 of the rules and the map, by which two reports can be seen to share a game.
    fingerprint: str
    #: A game file that needs no other, unless the map is large or the reward is Python's.
    file: str | None


def map_facts(game: Game) -> MapFacts:
    reach = reach_from(map_of(game), game.start, stops_of(game), game.asset_nodes)
    weights, record = [edge.weight for edge in game.edges], game_record(game)
    del record["name"]
    is_short = max(len(game.edges), len(game.nodes)) <= _LISTED_EDGES
    return MapFacts(
        assets=[
            {"name": name, "node": node, "threat": threat}
            | {"moves": reach.moves.get(node), "length": reach.lengths.get(node)}
            for name, node, threat in zip(game.assets, game.asset_nodes, game.threat, strict=True)
        ],
        stakes=stakes_of(game),
        weights=(min(weights), max(weights)) if weights else None,
        chance_edges=sum(bool(edge.outcomes) for edge in game.edges),
        unreachable=len(reach.unreachable),
        dead_ends=len(reach.dead_ends),
        fingerprint=hashlib.sha256(json.dumps(record).encode()).hexdigest(),
        file=_game_file(game) if is_short and game.reward is None else None,
    )


def _game_file(game: Game) -> str:
    with TemporaryDirectory() as folder:
        save_game(game, path := Path(folder, "game.toml"))
        return path.read_text(encoding="utf-8")


def versions(solution: Solution) -> dict[str, str]:
    return {
        "dragpyomo": __version__,
        solution.solver: solution.solver_version,
        "Python": platform.python_version(),
        **{library: version(library) for library in _LIBRARIES},
    }
