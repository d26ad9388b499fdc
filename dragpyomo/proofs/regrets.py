"""The definition of a perfect Bayesian equilibrium, checked at every history."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame, start_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE, Player
from dragpyomo.dynamics.tree import Tree
from dragpyomo.evaluation import induction
from dragpyomo.evaluation.functions import StrategyFunction, belief_system, strategy_of
from dragpyomo.evaluation.induction import Tables
from dragpyomo.support.arrays import Floats

COLUMNS = ["history", "t", "attacker_regret", "defender_regret", "asset", "belief_error"]


def regrets(
    game: BaseGame,
    attacker: StrategyFunction,
    defender: StrategyFunction,
    belief: StrategyFunction,
    *,
    max_histories: int | None = None,
) -> pd.DataFrame:
    """How far strategies and beliefs are from a perfect Bayesian equilibrium, at every history.

    Parameters
    ----------
    game : Game
        The game.
    attacker, defender : callable
        The two strategies, in a form that `evaluate` takes.
    belief : callable
        `belief(history)` returns the probability of each type.
    max_histories : int, optional
        The largest game tree to accept.

    Returns
    -------
    pandas.DataFrame
        A row for each `history`, reached or not. All three figures are 0 in such an equilibrium.

        - `attacker_regret` is what a best response from there on would save, under the belief.
        - `defender_regret` is the most that any type would gain, and `asset` is that type.
        - `belief_error` is the belief's distance from Bayes' rule (3), where the rule applies.

    Raises
    ------
    InputError
        If a strategy or the belief fails at some history.
    LimitError
        If the game tree is too large.

    Examples
    --------
    >>> solution = drag.solve(game := drag.load("paper").replace(horizon=4))
    >>> table = drag.regrets(game, solution.attacker, solution.defender, solution.belief)
    >>> print(table[["attacker_regret", "defender_regret", "belief_error"]].max(axis=None) < 1e-6)
    True
    """
    tree = Tree(start_of(game), max_histories)
    dynamics = tree.root.dynamics
    given, believe = {DEFENDER: defender, ATTACKER: attacker}, belief_system(dynamics, belief)
    tables = {
        p: induction.tabulate(tree, p, strategy_of(dynamics, p, given[p]), None) for p in Player
    }
    frames, expected = [], np.array([dynamics.prior])
    for t, (level, layer) in enumerate(zip(tree.levels, tree.layers, strict=True)):
        beliefs = np.array([believe(position) for position in level])
        gains = _regrets(tree, DEFENDER, tables, np.ones((len(level), 1)), t)
        columns = [
            [str(position) for position in level],
            t,
            _regrets(tree, ATTACKER, tables, beliefs, t)[:, SOLE].clip(0),
            gains.max(1).clip(0),
            [tree.types[type_] for type_ in gains.argmax(1)],
            np.nan_to_num(np.abs(beliefs - expected).max(1)),
        ]
        frames.append(pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))))
        # (3) at each child, and NaN where its signal had no chance.
        joint = layer[DEFENDER].carry(beliefs[layer[DEFENDER].owner] * tables[DEFENDER][t])
        with np.errstate(invalid="ignore"):
            expected = joint / joint.sum(1, keepdims=True)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=COLUMNS)


def _regrets(
    tree: Tree, player: Player, tables: Mapping[Player, Tables], beliefs: Floats, depth: int
) -> Floats:
    """What each type would gain by a best response from each history, under its `beliefs` there."""
    side, own = tree.layers[depth][player], tables[player]
    opposing = induction.flows(tree, player.opponent, tables[player.opponent], beliefs, depth)
    best = side.best(induction.action_values(tree, player, opposing)[0])
    earned = side.total(own[depth] * induction.action_values(tree, player, opposing, own)[0])
    return np.asarray(player.sign * (best - earned))
