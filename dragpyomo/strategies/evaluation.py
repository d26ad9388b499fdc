"""What strategies earn, and what they can be made to lose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dragpyomo.arrays import Floats
from dragpyomo.errors import InputError
from dragpyomo.game.game import Game
from dragpyomo.game.history import History, acting_history
from dragpyomo.game.layers import Tree
from dragpyomo.game.values import as_number, as_whole, checked
from dragpyomo.strategies import induction
from dragpyomo.strategies.policies import Strategy, attacker_policy, defender_policy
from dragpyomo.strategies.walk import MAX_VISITS, Pair, type_values


@dataclass(frozen=True, eq=False)
class Payoff:
    """The Defender's expected payoff: ex ante (2), and for each true asset (1)."""

    value: float
    type_values: pd.Series


@dataclass(frozen=True, eq=False)
class BestResponse:
    """A pure best response, and the Defender's ex-ante payoff when it is played."""

    value: float
    strategy: Strategy


def by_asset(game: Game, numbers: Floats, name: str) -> pd.Series:
    return pd.Series(numbers, pd.Index(game.assets, name="asset"), name=name, copy=True)


def evaluate(
    game: Game, attacker: Strategy, defender: Strategy, *, max_histories: int = MAX_VISITS
) -> Payoff:
    """A pair's exact `value` and `type_values`. Only the histories that it reaches are visited."""
    pair = Pair(game.history(), attacker_policy(game, attacker), defender_policy(game, defender))
    limit = checked("max_histories", as_whole, max_histories, 1)
    values = type_values(pair, np.ones(len(game.assets)), limit)
    return Payoff(float(values @ game.prior), by_asset(game, values, "value"))


def the_one_given(attacker: Strategy | None, defender: Strategy | None) -> Strategy:
    if attacker is None and defender is not None:
        return defender
    if defender is None and attacker is not None:
        return attacker
    raise InputError("Give exactly one strategy, as attacker= or as defender=.")


def best_response(
    game: Game,
    *,
    attacker: Strategy | None = None,
    defender: Strategy | None = None,
    max_histories: int | None = None,
) -> BestResponse:
    """The best `strategy` against the one given, and its `value`. Ties go to the first action."""
    given = the_one_given(attacker, defender)
    tree, prior = Tree(game.history(), max_histories), np.array(game.prior)
    if given is attacker:
        sigma = induction.tabulate_attacker(tree, attacker_policy(game, given), everywhere=False)
        worths = induction.allocation_values(tree, sigma)

        def allocate(history: History, asset: str) -> str:
            depth, position, _ = tree.locate(acting_history(game._rules, history))
            return game.assets[int(worths[depth][position, game.assets.index(asset)].argmax())]

        return BestResponse(float(prior @ induction.concession(tree, sigma)), allocate)

    tau = induction.tabulate_defender(tree, defender_policy(game, given), prior)
    costs = induction.move_values(tree, tau, prior[None])

    def move(history: History) -> str:
        history = acting_history(game._rules, history)
        depth, _, moves = tree.locate(history)
        return history.legal_moves[int(costs[depth][moves].argmin())].name

    return BestResponse(induction.guarantee(tree, tau, prior), move)


def exploitability(
    game: Game,
    value: float,
    *,
    attacker: Strategy | None = None,
    defender: Strategy | None = None,
    max_histories: int | None = None,
) -> float:
    """How much worse than the game's `value` a strategy does against a best response."""
    response = best_response(
        game, attacker=attacker, defender=defender, max_histories=max_histories
    )
    excess = response.value - checked("value", as_number, value)
    return excess if defender is None else -excess
