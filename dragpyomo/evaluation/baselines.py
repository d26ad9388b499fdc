"""The paper's baseline strategies, for any game in which they have a meaning."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.history import History, position_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE, Player
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Stage
from dragpyomo.errors import warn
from dragpyomo.game.game import Game
from dragpyomo.game.graph import Move
from dragpyomo.game.keys import (
    allocations_are_assets,
    map_of,
    stakes_of,
    stops_of,
    types_are_assets,
)
from dragpyomo.support.arrays import Floats, normalised, one_hot, uniform
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.text import excerpt


def _at_random(actions: Sequence[Any]) -> Floats:
    return uniform(len(actions))


@dataclass(frozen=True, eq=False)
class Baseline:
    """A strategy of either player that looks at the actions on offer and nothing else."""

    _player: Player
    description: str
    #: The chances of the actions on offer, unless there is a τ.
    choose: Callable[[Sequence[Any]], Floats] = _at_random
    #: The same at every history, as [type, allocation].
    tau: Floats | None = None

    def __call__(self, history: History, asset: str | None = None) -> dict[str, float]:
        at = position_of(history)
        if (asset is None) != (self._player is ATTACKER):
            arguments = "history" if self._player is ATTACKER else "history, asset"
            raise TypeError(
                f"This baseline is the {self._player.title()}'s: it takes ({arguments})."
            )
        type_ = SOLE if asset is None else at.dynamics.type_index[asset]
        chances = self._table(at.dynamics, at.stage)[:, type_].tolist()
        return dict(zip(at.stage.actions(self._player), chances, strict=True))

    def _table(self, dynamics: Dynamics, stage: Stage) -> Floats:
        if self.tau is not None:
            return self.tau.T
        chances = self.choose(stage.offered if self._player is ATTACKER else stage.allocations)
        return chances[:, None].repeat(len(dynamics.types_of(self._player)), 1)


def player_of(baseline: Baseline) -> Player:
    return baseline._player  # noqa: SLF001 (users are not shown it)


def declared_table(
    function: object, player: Player, dynamics: Dynamics
) -> Callable[[Stage], Floats] | None:
    """If this is a baseline of that player's, its chances at any stage, as [action, type]."""
    if isinstance(function, Baseline) and player_of(function) is player:
        return partial(function._table, dynamics)  # noqa: SLF001 (as above)
    return None


Baselines = dict[str, Baseline]
_RANDOM_MOVES = Baseline(ATTACKER, "random moves")


def baselines(game: BaseGame) -> Baselines:
    """The paper's baseline strategies. Ties go to the first asset, move or allocation.

    If all the assets are equally likely, HPSP-A heads for the first and LPSP-A for the second.

    Parameters
    ----------
    game : Game or CustomGame
        With other types or allocations than the paper's, the likeliest asset is the one of most
        expected worth, and the truthful allocation is the one that gains most.

    Returns
    -------
    dict
        Strategies by name, each with a `description`. Names that end in -A are the Attacker's,
        and in -D the Defender's.

    Warns
    -----
    DragWarning
        For the baselines that have no meaning in this game, and are left out.

    Examples
    --------
    >>> strategies = drag.baselines(game := drag.load("paper"))
    >>> strategies["TC-D"].description
    'always the true asset'
    >>> strategies["RS-A"](game.history())
    {'1': 0.5, '3': 0.5}
    """
    if isinstance(game, Game):
        return {"RS-A": _RANDOM_MOVES, **_direct_routes(game), **_fixed_allocations(game)}
    dynamics_of(game)  # Refuses whatever is no game.
    warn("A CustomGame has no map and no assets, so only the random baselines have a meaning.")
    return {"RS-A": _RANDOM_MOVES, "RS-D": Baseline(DEFENDER, "random allocations")}


def _direct_routes(game: Game) -> Baselines:
    expected, strategies = np.array(game.prior) @ stakes_of(game).worth(), Baselines()
    highest = int(expected.argmax())
    others = [asset for asset in range(len(expected)) if asset != highest]
    lowest = min(others, key=expected.item, default=highest)
    for name, asset in [("HPSP-A", highest), ("LPSP-A", lowest)]:
        if game.asset_nodes[asset] in stops_of(game):
            strategies[name] = _shortest_path(game, asset)
        else:
            warn(
                f"{name} has no meaning here: it heads for asset {excerpt(game.assets[asset])}, "
                "and has no plan if that is a decoy and play goes on."
            )
    return strategies


def _fixed_allocations(game: Game) -> Baselines:
    stakes = stakes_of(game)
    gains, is_usual = stakes.gains(), types_are_assets(game) and allocations_are_assets(game)
    types, size = gains.shape
    truthful = "always the true asset" if is_usual else "always what gains most"
    strategies: Baselines = {
        "RS-D": Baseline(DEFENDER, "random allocations", tau=np.full((types, size), 1 / size)),
        "TC-D": Baseline(DEFENDER, truthful, tau=np.eye(size)[gains.argmax(1)]),
    }
    feints = (stakes.worth() @ stakes.gives().T == 0) & stakes.gives().any(1)
    if is_usual or feints.any(1).all():
        at_random = normalised(1.0 * feints)
        strategies["TO-D"] = Baseline(DEFENDER, "always a random decoy", tau=at_random)
    else:
        honest = excerpt(game.types[feints.any(1).argmin()])
        warn(f"TO-D has no meaning here: under type {honest}, no allocation supplies decoys alone.")
    noun = "asset " * allocations_are_assets(game)
    for k, allocation in enumerate(game.allocations):
        constant = np.tile(one_hot(k, size), (types, 1))
        strategies[f"C{k}-D"] = Baseline(DEFENDER, f"always {noun}{allocation}", tau=constant)
    return strategies


@garbage_collection_paused()
def _shortest_path(game: Game, asset: int) -> Baseline:
    import networkx as nx

    goal, stops = game.asset_nodes[asset], stops_of(game)
    towards: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    towards.add_node(goal)
    for node, exits in map_of(game).exits.items():
        if node not in stops:
            towards.add_weighted_edges_from((edge.target, node, edge.weight) for edge in exits)
    onward, distance = nx.dijkstra_predecessor_and_distance(towards, goal)
    routes = nx.DiGraph((after, node) for node, nodes in onward.items() for after in nodes)
    routes.add_node(goal)
    moves_left = nx.single_source_shortest_path_length(routes, goal)

    def rank(move: Move) -> tuple[float, bool]:
        # Rounding lets equal lengths tie, however their weights were added up.
        length = _rounded(move.weight + distance.get(move.target, math.inf))
        if math.isinf(length):
            return length, move.target in stops
        # A free move ties with the best even if it leads round in a circle, so it must also
        # leave fewer moves to make.
        is_free = _rounded(distance[move.target]) == length
        return length, is_free and moves_left[move.target] >= moves_left[move.source]

    def choose(moves: Sequence[Move]) -> Floats:
        return one_hot(moves.index(min(moves, key=rank)), len(moves))

    return Baseline(ATTACKER, f"shortest path to {game.assets[asset]}", choose)


def _rounded(length: float) -> float:
    return float(f"{length:.12g}")
