"""How much a figure varies over all equilibria: two LPs on the optimal face of (18) or (21)."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.evaluation import induction
from dragpyomo.evaluation.functions import StrategyFunction, strategy_of
from dragpyomo.evaluation.payoffs import the_one_given
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.formulation.models import build
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.settings import Settings
from dragpyomo.support.arrays import Floats


class Range(NamedTuple):
    """The least and the greatest that a figure can be, over all equilibria."""

    least: float
    greatest: float


def payoff_range(
    game: BaseGame,
    *,
    attacker: StrategyFunction | None = None,
    defender: StrategyFunction | None = None,
    solver: str = "highs",
    max_histories: int | None = None,
) -> Range:
    """What one strategy pays against the other player's optimal strategies, which may be many.

    Parameters
    ----------
    game : Game
        The game.
    attacker, defender : callable, optional
        Exactly one strategy, in a form that `evaluate` takes.
    solver : str
        "highs", or the name of any LP solver that Pyomo can call.
    max_histories : int, optional
        The largest game tree to accept.

    Returns
    -------
    tuple
        The Defender's `least` and `greatest` payoff.

    Raises
    ------
    InputError
        If both strategies are given or neither, or the strategy fails at some history.
    LimitError
        If the game tree is too large.
    SolverError
        If the solver finds no optimum.

    Examples
    --------
    >>> game = drag.load("paper").replace(horizon=6)
    >>> least, greatest = drag.payoff_range(game, defender=drag.baselines(game)["TC-D"])
    >>> round(least, 3), round(greatest, 3)
    (-16.676, -16.676)
    """
    player, strategy = the_one_given(attacker, defender)
    problem = Problem.of(game, max_histories=max_histories).well_scaled()
    return OptimalFace(problem, player.opponent.value, Settings(solver)).payoff_range(strategy)


class OptimalFace:
    """All of one player's optimal strategies.

    By complementary slackness they are the feasible points that leave no slack in a row with a
    nonzero dual, and no weight on a variable with a nonzero reduced cost.
    """

    def __init__(self, problem: Problem, player: str, settings: Settings) -> None:
        self.problem, self.player, self.model = problem, player, build(player, problem)
        self._solver = solver = settings.backend()
        compiled = compile_model(self.model)
        self.value = problem.unit * solver.solve(self.model, compiled)
        duals = np.array([self.model.dual.get(row, 0.0) for row in compiled.constraints])
        prices, noise = compiled.program.reduced_costs(duals), solver.tolerance / 10
        for variable, price in zip(compiled.variables, prices, strict=True):
            if variable.lb == 0 and abs(price) > noise:
                variable.setub(0)
        for row, dual in zip(compiled.constraints, duals, strict=True):
            if not row.equality and abs(dual) > noise:
                row.set_value(row.body == 0)

    def range(self, expression: Any) -> Range:
        """The least and greatest value of a linear expression in the model's variables."""
        if isinstance(expression, int | float):
            return Range(expression, expression)
        self.model.game_value.set_value(expression)
        ends = []
        for sense in (pyo.minimize, pyo.maximize):
            self.model.game_value.sense = sense
            ends.append(self._solver.solve(self.model))
        return Range(*sorted(ends))

    def payoff_range(self, strategy: StrategyFunction) -> Range:
        """The payoff is linear in this player's variables once the opponent's strategy is fixed."""
        problem, tree = self.problem, self.problem.tree
        if tree.root.ended:
            return Range(self.value, self.value)
        variable = self.model.z if self.player == DEFENDER else self.model.eta
        weights = _earnings(problem, Player(self.player), strategy)
        terms = zip((weights / problem.unit).tolist(), variable.values(), strict=True)
        least, greatest = self.range(sum(weight * entry for weight, entry in terms if weight))
        return Range(problem.unit * least, problem.unit * greatest)


def _earnings(problem: Problem, player: Player, opposing: StrategyFunction) -> Floats:
    """What each z, or each η, earns against the opponent's strategy, in the tree's order."""
    tree, opponent = problem.tree, player.opponent
    prior = tree.root.dynamics.priors(problem.belief)[opponent]
    strategy = strategy_of(tree.root.dynamics, opponent, opposing)
    tables = induction.tabulate(tree, opponent, strategy, prior)
    earnings = []
    for depth, flow in enumerate(induction.flows(tree, opponent, tables, prior[None])):
        layer = tree.layers[depth]
        # η has the discount in it, and z does not.
        discount = tree.discount**depth if player is DEFENDER else 1
        earned = discount * layer[player].meet(flow, layer.rewards)
        earnings.append(earned[layer[player].in_model_order])
    return np.concatenate(earnings)
