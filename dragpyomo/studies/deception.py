"""What the Defender gains by keeping the true asset secret."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dragpyomo.arrays import Floats
from dragpyomo.game.game import Game
from dragpyomo.game.history import History
from dragpyomo.game.layers import StageGraph
from dragpyomo.solving.solution import Solution
from dragpyomo.solving.solve import solve, value_at
from dragpyomo.strategies.evaluation import by_asset
from dragpyomo.strategies.markov import blind_promises


@dataclass(frozen=True, eq=False)
class Deception:
    """The game's value against its value if the Attacker knew the true asset."""

    value: float
    full_information: float
    #: The full-information value for each true asset.
    type_values: pd.Series
    gain: float
    ratio: float | None


def value_of_deception(subject: Game | Solution) -> Deception:
    """The `value`, the `full_information` value and its `type_values`, the `gain` and the `ratio`.

    The ratio is the paper's VoD, or None if full information is worth 0. A game is solved first.
    """
    solution = as_solution(subject)
    known = full_information_values(solution.game, solution._root, solution.sizes.get("histories"))
    baseline = float(known @ solution._prior)
    gain = solution.value - baseline
    is_zero = abs(baseline) <= 1e-12 * np.abs(known).max()
    ratio = None if is_zero else gain / abs(baseline)
    return Deception(solution.value, baseline, by_asset(solution.game, known, "value"), gain, ratio)


def as_solution(subject: Game | Solution) -> Solution:
    return subject if isinstance(subject, Solution) else solve(subject)


def full_information_values(game: Game, root: History, histories: int | None = None) -> Floats:
    certainties = np.eye(len(game.assets))
    if root.ended:
        return game._rules.terminal(root.node)
    if game.reward is not None:
        return np.array([value_at(game, root, b, max_histories=histories) for b in certainties])
    # Under (22) a known type allocates to itself, which leaves the Attacker a plain MDP.
    graph = StageGraph(root, float("inf"))
    return np.array([blind_promises(graph, belief)[0][0] @ belief for belief in certainties])
