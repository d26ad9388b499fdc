"""What strategies earn, and what they can be made to lose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import InputError
from dragpyomo.evaluation import induction
from dragpyomo.evaluation.functions import Strategy, StrategyFunction, as_function
from dragpyomo.evaluation.simulation import pair_of
from dragpyomo.evaluation.walk import MAX_VISITS, type_values, walk
from dragpyomo.support.arrays import Floats
from dragpyomo.support.values import as_whole, checked


@dataclass(frozen=True, eq=False)
class Payoff:
    """The Defender's expected payoff: ex ante (2), and for each type (1).

    Attributes
    ----------
    value : float
        The payoff under the prior.
    type_values : pandas.Series
        The payoff under each type.
    """

    value: float
    type_values: pd.Series


@dataclass(frozen=True, eq=False)
class BestResponse:
    """A best response, and the Defender's ex-ante payoff when it is played.

    Attributes
    ----------
    value : float
        That payoff. Unless it is `exact`, it is whichever of the two bounds is worse for the
        strategy that was answered.
    strategy : callable
        The response, in a form that `evaluate` takes.
    lower, upper : float
        Bounds on that payoff, and on what `strategy` earns.
    """

    value: float
    strategy: StrategyFunction
    lower: float
    upper: float

    @property
    def exact(self) -> bool:
        """Whether `value` is the payoff itself, rather than a bound on it."""
        return self.lower == self.upper


def by_type(types: tuple[str, ...], numbers: Floats, name: str) -> pd.Series:
    return pd.Series(numbers, pd.Index(types, name="asset"), name=name, copy=True)


def evaluate(
    game: BaseGame,
    attacker: StrategyFunction,
    defender: StrategyFunction,
    *,
    max_histories: int = MAX_VISITS,
) -> Payoff:
    """The exact expected payoff of a pair of strategies.

    Parameters
    ----------
    game : Game
        The game.
    attacker : callable
        `attacker(history)` returns a move, or probabilities of moves as a dict or a sequence.
    defender : callable
        `defender(history, type)` does the same for allocations. `defender(history)` may return a
        table with a row for each type instead.
    max_histories : int
        The most histories to visit. Only those that the pair reaches are visited.

    Returns
    -------
    Payoff
        `value` is the Defender's payoff under the prior (2), and `type_values` each type's (1).

    Raises
    ------
    InputError
        If a strategy fails at some history, or returns no distribution.
    LimitError
        If the pair reaches too many histories. A sample of them usually shows that early. Use
        `simulate` then.

    Examples
    --------
    >>> game = drag.load("paper").replace(horizon=6)
    >>> truthful = lambda history, asset: asset
    >>> round(drag.evaluate(game, drag.baselines(game)["HPSP-A"], truthful).value, 3)
    -16.0
    """
    pair = pair_of(game, attacker, defender)
    dynamics = pair.root.dynamics
    limit = checked("max_histories", as_whole, max_histories, 1)
    everyone = np.ones(len(dynamics.types))
    values = type_values(pair, everyone, walk(pair, everyone, limit))
    return Payoff(float(values @ dynamics.prior), by_type(dynamics.types, values, "value"))


def the_one_given(
    attacker: StrategyFunction | None, defender: StrategyFunction | None
) -> tuple[Player, StrategyFunction]:
    if attacker is None and defender is not None:
        return DEFENDER, defender
    if defender is None and attacker is not None:
        return ATTACKER, attacker
    raise InputError("Give exactly one strategy, as attacker= or as defender=.")


def tree_response(tree: Tree, strategy: Strategy) -> BestResponse:
    """The best pure answer to a strategy."""
    dynamics, player = tree.root.dynamics, strategy.player
    responder, belief = player.opponent, dynamics.prior_of(DEFENDER)
    tables = induction.tabulate(tree, player, strategy, dynamics.prior_of(player))
    value, values = induction.answered(tree, player, tables, belief)

    def respond(position: Position, type_: int) -> str:
        depth, _, actions = tree.locate(position, responder)
        payoffs = values[depth][actions, type_]
        return position.stage.actions(responder)[int((responder.sign * payoffs).argmax())]

    return BestResponse(value, as_function(dynamics, responder, respond), value, value)
