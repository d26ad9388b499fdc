"""The paper's Tables I and II, for any game."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from dragpyomo.errors import InputError, LimitError
from dragpyomo.game.game import Game
from dragpyomo.game.layers import StageGraph
from dragpyomo.game.values import as_whole, checked
from dragpyomo.progress import Progress
from dragpyomo.solving.solution import Solution
from dragpyomo.strategies.baselines import AttackerBaseline, DefenderBaseline, baselines
from dragpyomo.strategies.evaluation import best_response
from dragpyomo.strategies.markov import exploit_attacker, exploit_defender
from dragpyomo.strategies.policies import attacker_policy, defender_policy
from dragpyomo.strategies.simulation import sample_plays
from dragpyomo.strategies.walk import Pair, type_values
from dragpyomo.studies.deception import as_solution

_EXACT_HISTORIES = 10_000
_NORMAL_95 = 1.96


class _Row(NamedTuple):
    player: str
    strategy: str
    description: str
    value: float
    margin: float
    exact: bool
    best_response: float
    exploitability: float


def compare(
    subject: Game | Solution, *, plays: int = 2000, seed: int = 0, progress: bool = False
) -> pd.DataFrame:
    """Each baseline against the other player's equilibrium strategy, and against a best response.

    Where a `value` is not `exact`, it is the mean of `plays` simulated plays, and value ± `margin`
    is its 95% confidence interval. `best_response` is always exact for a baseline; for the
    solution's own strategies it is their certified bound.
    """
    plays, seed = checked("plays", as_whole, plays, 2), checked("seed", as_whole, seed)
    solution = as_solution(subject)
    game, value, own = solution.game, solution.value, solution._pair
    if own.root.t:
        raise InputError("This solution starts in mid-game. Compare the one that it came from.")
    limit = solution.sizes.get("histories") or _EXACT_HISTORIES
    graph = StageGraph(own.root, math.inf) if game._rules.is_markov and not own.root.ended else None

    def payoff(pair: Pair) -> tuple[float, float, bool]:
        try:
            return float(type_values(pair, solution._prior, limit).sum()), 0.0, True
        except LimitError:
            payoffs = np.array([x for _, x in sample_plays(pair, solution._prior, plays, seed)])
            return payoffs.mean(), _NORMAL_95 * payoffs.std(ddof=1) / math.sqrt(plays), False

    def row(name: str, baseline: AttackerBaseline | DefenderBaseline) -> _Row:
        if isinstance(baseline, AttackerBaseline):
            player, pair = "attacker", own._replace(attacker=attacker_policy(game, baseline))
            if graph:
                worst = float(exploit_attacker(graph, baseline) @ solution._prior)
            else:
                worst = best_response(game, attacker=baseline, max_histories=limit).value
        else:
            player, pair = "defender", own._replace(defender=defender_policy(game, baseline))
            if graph:
                worst = exploit_defender(graph, baseline, solution._prior)
            else:
                worst = best_response(game, defender=baseline, max_histories=limit).value
        return _Row(player, name, baseline.description, *payoff(pair), worst, abs(worst - value))

    half_gap = (solution.upper - solution.lower) / 2
    rows = [
        _Row(player, name, "the solution", value, half_gap, True, bound, abs(bound - value))
        for player, name, bound in [
            ("attacker", "LP-A", solution.upper),
            ("defender", "LP-D", solution.lower),
        ]
    ]
    with Progress(progress) as status:
        for name, baseline in baselines(game).items():
            status.message = f"Evaluating {name}"
            rows.append(row(name, baseline))
    return pd.DataFrame(rows).sort_values("player", kind="stable", ignore_index=True)
