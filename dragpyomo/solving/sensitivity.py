"""The slopes of the value in the threats, the prior and the weights, from one equilibrium.

By the envelope theorem the strategies can be held still, and the payoff is then linear in each.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.beliefs import among_others
from dragpyomo.errors import InputError, warn
from dragpyomo.evaluation.distribution import Occupancy
from dragpyomo.game.game import Game
from dragpyomo.game.keys import stakes_of
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import NEGLIGIBLE


def slope_table(game: BaseGame, equilibrium: Equilibrium) -> pd.DataFrame:
    """`Solution.sensitivities`."""
    if equilibrium.profile.may_be_edited:
        raise InputError(
            "This solution came from a model that may have been edited, so its value need not be "
            "the game's. Read the model's duals, or ask drag.solve(game) for its sensitivities."
        )
    priors = _prior_rows(equilibrium)
    if not isinstance(game, Game):
        return priors.assign(source=None, target=None)
    occupancy = equilibrium.occupancy()
    threats = _threat_slopes(game, equilibrium, occupancy)
    parts = [_rows("threat", game.assets, threats, game.threat), priors]
    sources, targets, weights, _ = zip(*game.edges, strict=True) if game.edges else [()] * 4
    roads = _rows("weight", _edge_names(game), _weight_slopes(game, occupancy), weights)
    roads = roads.assign(source=sources, target=targets)
    if game.reward is not None:
        warn("Your own reward may use a weight in any way, so the weights have no slopes here.")
        roads = roads[:0]
    return pd.concat([*parts, roads], ignore_index=True)


def leading_roads(slopes: pd.DataFrame) -> pd.DataFrame:
    """The rows of the edges that have a slope, led by those on which the most is `earned`."""
    roads = slopes[(slopes["kind"] == "weight") & (slopes["slope"].abs() > NEGLIGIBLE)]
    roads = roads.assign(earned=roads["slope"] * roads["current"])
    # Rounding keeps edges that earn the same in the game's order.
    return roads.sort_values("earned", key=lambda earned: -earned.abs().round(9), kind="stable")


def _rows(
    kind: str, names: Sequence[str], slopes: Floats, current: Sequence[float] | Floats
) -> pd.DataFrame:
    return pd.DataFrame({"kind": kind, "name": names, "slope": slopes + 0.0, "current": current})


def _prior_rows(equilibrium: Equilibrium) -> pd.DataFrame:
    """The value is concave in the prior, and the types' values are a plane that touches it."""
    types, prior = equilibrium.dynamics.types, equilibrium.prior
    earned = equilibrium.values(equilibrium.root)
    slopes = [
        earned[k] - np.delete(earned, k) @ among_others(prior, k) if len(types) > 1 else 0
        for k in range(len(types))
    ]
    return _rows("prior", types, np.array(slopes), prior)


def _threat_slopes(game: Game, equilibrium: Equilibrium, occupancy: Occupancy) -> Floats:
    """Minus the worth that each asset can expect to lose."""
    #: By node and type: the discounted chance that the game ends there.
    endings: dict[str, Floats] = defaultdict(lambda: np.zeros(len(game.types)))
    if equilibrium.root.ended:
        endings[equilibrium.root.label] += equilibrium.prior
    for stage, flows in occupancy.items():
        for branch in (branch for branch in stage.branches if branch.ends):
            chances = game.discount * branch.probability * branch.signals.likelihood.sum(0)
            endings[branch.landing] += (flows[branch.move] * chances).sum(1)
    struck = np.array([endings[node] for node in game.asset_nodes])
    return np.asarray(-(struck * stakes_of(game).worth().T).sum(1))


def _weight_slopes(game: Game, occupancy: Occupancy) -> Floats:
    """What the Defender can expect to gain, for each unit of weight, while each edge is taken."""
    joining = defaultdict(list)
    for number, (source, target, _, _) in enumerate(game.edges):
        joining[source, target].append(number)
        if not game.directed and source != target:
            joining[target, source].append(number)
    slopes, gains = np.zeros(len(game.edges)), stakes_of(game).gains()
    for stage, flows in occupancy.items():
        # Parallel moves come in the order of their edges.
        parallel = {move.target: iter(joining[move.source, move.target]) for move in stage.offered}
        for move, gain in zip(stage.offered, np.tensordot(flows, gains), strict=True):
            slopes[next(parallel[move.target])] += gain
    return slopes


def _edge_names(game: Game) -> list[str]:
    """A one-way edge is "a -> b" and a two-way one "a -- b". A parallel one adds " #2"."""
    link, copies, names = "->" if game.directed else "--", Counter[object](), []
    for source, target, _, _ in game.edges:
        ends = (source, target) if game.directed else frozenset((source, target))
        copies[ends] += 1
        names.append(f"{source} {link} {target}" + (f" #{copies[ends]}" * (copies[ends] > 1)))
    return names
