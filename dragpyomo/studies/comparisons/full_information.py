"""The value of the game to each type, if the Attacker knew which it was."""

from itertools import repeat

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.players import ATTACKER, DEFENDER
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.tree import Tree
from dragpyomo.evaluation import induction
from dragpyomo.evaluation.profile import Profile
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.profile import BoundsProfile
from dragpyomo.solving.gap import gap_floor, relative_gap
from dragpyomo.solving.recursion import value_from
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import FINEST_GAP, ROUNDING


def full_information_values(
    game: BaseGame, root: Position, histories: int | None = None, solved: Profile | None = None
) -> Floats:
    """Give the number of `histories` if the tree is known to be small enough to build.

    A profile that was `solved` from the same root may hold the answer already.
    """
    if root.ended:
        return root.terminal
    if isinstance(solved, BoundsProfile):
        lower, upper = solved.corner_bounds()
        if max(map(relative_gap, lower, upper, repeat(gap_floor(root.dynamics)))) <= FINEST_GAP:
            return (lower + upper) / 2
    tree = None if histories is None else Tree(root, histories)
    values = []
    for certainty in np.eye(len(root.dynamics.types)):
        value = None if tree is None else _without_lp(tree, certainty)
        values.append(
            value_from(game, root, certainty, Solver(), histories) if value is None else value
        )
    return np.array(values)


def _without_lp(tree: Tree, certainty: Floats) -> float | None:
    """The value, if grabbing the best reward of each stage is provably optimal, as in (22)."""
    tau = []
    for layer in tree.layers:
        every_move = np.ones(layer.rewards.shape[:2])
        tau.append(layer[DEFENDER].greedy(layer[DEFENDER].meet(every_move, layer.rewards)))
    costs = induction.action_values(
        tree, ATTACKER, induction.flows(tree, DEFENDER, tau, certainty[None])
    )
    sigma = [layer[ATTACKER].greedy(cost) for layer, cost in zip(tree.layers, costs, strict=True)]
    lower, upper = float(costs[0].min()), induction.guarantee(tree, ATTACKER, sigma, certainty)
    return lower if upper - lower <= ROUNDING * tree.scale else None
