"""The game as it was read, and what is needed to solve it again."""

import hashlib
import json
import platform
from importlib.metadata import version
from typing import Any

from dragpyomo import __version__
from dragpyomo.game.game import Game
from dragpyomo.game.keys import map_of, stakes_of, stops_of
from dragpyomo.game.record import game_record
from dragpyomo.game.routes import reach_from
from dragpyomo.io.game_file import game_text
from dragpyomo.solving.solution import Solution

_LIBRARIES = ("numpy", "scipy", "pyomo", "numba")
_LISTED_EDGES = 500


def map_facts(game: Game) -> dict[str, Any]:
    reach = reach_from(map_of(game), game.start, stops_of(game), game.asset_nodes)
    weights, record = [edge.weight for edge in game.edges], game_record(game)
    del record["name"]
    is_short = max(len(game.edges), len(game.nodes)) <= _LISTED_EDGES
    return {
        "assets": [
            {"name": name, "node": node, "threat": threat}
            | {"moves": reach.moves.get(node), "length": reach.lengths.get(node)}
            for name, node, threat in zip(game.assets, game.asset_nodes, game.threat, strict=True)
        ],
        "stakes": stakes_of(game),
        "weights": (min(weights), max(weights)) if weights else None,
        "chance_edges": sum(bool(edge.outcomes) for edge in game.edges),
        "unreachable": len(reach.unreachable),
        "dead_ends": len(reach.dead_ends),
        # Of the rules and the map, so that two reports can be seen to share a game.
        "fingerprint": hashlib.sha256(json.dumps(record).encode()).hexdigest(),
        "file": game_text(game) if is_short and game.reward is None else None,
    }


def versions(solution: Solution) -> dict[str, str]:
    return {
        "dragpyomo": __version__,
        solution.solver: solution.solver_version,
        "Python": platform.python_version(),
        **{library: version(library) for library in _LIBRARIES},
    }
