"""Backward induction on the game tree: (4) to (7), and either player's best response.

A strategy is a table for each layer, as [action, type]: σ for the Attacker, and τ for the Defender.
"""

from collections.abc import Sequence

import numpy as np

from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.dynamics.tree import Tree
from dragpyomo.evaluation.profile import Policy, Profile
from dragpyomo.support.arrays import Floats

Tables = Sequence[Floats]


def flows(
    tree: Tree, player: Player, strategy: Tables, mass: Floats, depth: int = 0
) -> list[Floats]:
    """z of (19), or η of (20) without the discount, for each layer from `depth` on.

    `mass` is the weight of each of the player's types there, as [history, type].
    """
    found = []
    for layer, table in zip(tree.layers[depth:], strategy[depth:], strict=True):
        found.append(mass[layer[player].owner] * table)
        mass = layer[player].carry(found[-1])
    return found


def action_values(
    tree: Tree, player: Player, opposing: Tables, strategy: Tables | None = None
) -> list[Floats]:
    """(4) to (7): the payoff of each action against the opponent's `flows`, and weighted by them.

    Later play follows `strategy`, or each type's best response if there is none.
    """
    values: list[Floats] = []
    later = np.zeros((0, len(tree.root.dynamics.types_of(player))))
    for back, flow in enumerate(reversed(opposing), 1):
        layer = tree.layers[-back]
        side = layer[player]
        values.append(side.meet(flow, layer.rewards) + tree.discount * side.expect(later))
        last = values[-1]
        later = side.best(last) if strategy is None else side.total(strategy[-back] * last)
    return values[::-1]


def answered(
    tree: Tree, player: Player, strategy: Tables, belief: Floats
) -> tuple[float, list[Floats]]:
    """A strategy's payoff against a best response, and the responder's `action_values`."""
    prior, responder = tree.root.dynamics.priors(belief), player.opponent
    values = action_values(tree, responder, flows(tree, player, strategy, prior[player][None]))
    if values:
        conceded = tree.layers[0][responder].best(values[0])[0]
    else:
        terminal = np.atleast_2d(tree.root.terminal)
        conceded = terminal @ belief if player is DEFENDER else prior[player] @ terminal
    return float(prior[responder] @ conceded) + 0.0, values


def guarantee(tree: Tree, player: Player, strategy: Tables, belief: Floats) -> float:
    """The payoff of a strategy against a best response: a lower bound, or the Attacker's upper."""
    return answered(tree, player, strategy, belief)[0]


def played(tree: Tree, profile: Profile) -> dict[Player, list[Floats]]:
    """A profile's two strategies, wherever each can lead from the tree's root."""
    prior = tree.root.dynamics.priors(profile.belief(tree.root))
    return {p: tabulate(tree, p, profile.policy(p), prior[p]) for p in Player}


def earned_bounds(tree: Tree, profile: Profile) -> tuple[float, float]:
    """Both best responses to a profile, from the tree's root and under the belief there."""
    belief, strategies = profile.belief(tree.root), played(tree, profile)
    lower, upper = (guarantee(tree, player, strategies[player], belief) for player in Player)
    return lower, upper


def tabulate(tree: Tree, player: Player, policy: Policy, prior: Floats | None) -> list[Floats]:
    """A policy as tables. With a prior, a type is not asked where its own actions never lead."""
    tables, everyone = [], np.ones(len(tree.root.dynamics.types_of(player)))
    mass = (everyone if prior is None else prior)[None]
    for level, layer in zip(tree.levels, tree.layers, strict=True):
        side = layer[player]
        table, first = np.zeros((len(side.owner), side.types)), side.first.tolist()
        for row, type_ in np.argwhere((mass > 0) | (prior is None)).tolist():
            chances = policy(level[row], type_)
            table[first[row] : first[row] + len(chances), type_] = chances
        tables.append(table)
        mass = side.carry(mass[side.owner] * table)
    return tables
