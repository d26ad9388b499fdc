"""Backward induction on the game tree: (4) to (7), and both players' best responses.

Strategies are tables with an array for each layer: σ by move, and τ as [history, asset,
allocation].
"""

from collections.abc import Sequence

import numpy as np

from dragpyomo.arrays import Floats, uniform
from dragpyomo.game.layers import Layer, Tree
from dragpyomo.strategies.policies import AttackerPolicy, DefenderPolicy, Profile, policy_rows

Tables = Sequence[Floats]


def allocation_values(tree: Tree, sigma: Tables, tau: Tables | None = None) -> list[Floats]:
    """(4) and (6) before the sum over τ: each allocation's worth, as [history, asset, allocation].

    Later play follows `tau`, or each type's best response if there is none.
    """
    size = len(tree.assets)
    worths: list[Floats] = []
    following = np.zeros((0, size))
    for depth, layer in reversed(list(enumerate(tree.layers))):
        future = layer.expected(following.reshape(-1, size, size)).transpose(0, 2, 1)
        worth = layer.total(sigma[depth][:, None, None] * (layer.rewards + future))
        following = worth.max(2) if tau is None else (worth * tau[depth]).sum(2)
        worths.append(worth)
    return worths[::-1]


def move_values(tree: Tree, tau: Tables, mass: Floats, depth: int = 0) -> list[Floats]:
    """(5) and (7) before the sum over σ: each move's cost if the Attacker then does its best.

    `mass` holds the beliefs at layer `depth`, as [history, asset]. They need not be normalised.
    """
    layers, flows = tree.layers[depth:], []
    for layer, policy in zip(layers, tau[depth:], strict=True):
        flows.append(mass[:, :, None] * policy)
        mass = child_mass(layer, flows[-1])
    costs: list[Floats] = []
    following = np.zeros(0)
    for layer, flow in zip(layers[::-1], flows[::-1], strict=True):
        future = following.reshape(-1, len(tree.assets)).sum(1)
        cost = np.einsum("uav,uav->u", layer.rewards, flow[layer.owner])
        cost += np.bincount(layer.branch_move, future, len(cost))
        following = layer.least(cost)
        costs.append(cost)
    return costs[::-1]


def child_mass(layer: Layer, flow: Floats) -> Floats:
    """What each type carries to each child, as [child, asset], from z as [history, asset, v]."""
    carried = flow[layer.owner[layer.branch_move]] * layer.branch_probability[:, None, None]
    return carried.transpose(0, 2, 1).reshape(-1, flow.shape[1])


def guarantee(tree: Tree, tau: Tables, prior: Floats) -> float:
    """What τ earns against the Attacker's best response."""
    if not tree.layers:
        return float(prior @ tree.root._rules.terminal(tree.root.node))
    return float(move_values(tree, tau, prior[None])[0].min())


def concession(tree: Tree, sigma: Tables) -> Floats:
    """What σ concedes to each type's best response."""
    if not tree.layers:
        return tree.root._rules.terminal(tree.root.node)
    return np.asarray(allocation_values(tree, sigma)[0][0].max(1))


def earned_bounds(tree: Tree, profile: Profile) -> tuple[float, float]:
    """Both best responses to a profile, from the tree's root and under the belief there."""
    belief = profile.belief(tree.root)
    tau = tabulate_defender(tree, profile.defender, belief)
    sigma = tabulate_attacker(tree, profile.attacker, everywhere=False)
    return guarantee(tree, tau, belief), float(belief @ concession(tree, sigma))


def tabulate_attacker(tree: Tree, attacker: AttackerPolicy, everywhere: bool) -> list[Floats]:
    """σ as tables. Unless `everywhere`, it is not asked where its own moves never lead."""
    tables, reached = [], np.ones(1, bool)
    for level, layer in zip(tree.levels, tree.layers, strict=True):
        rows = [
            attacker(history) if is_reached else uniform(len(history.legal_moves))
            for history, is_reached in zip(level, reached, strict=True)
        ]
        tables.append(np.concatenate(rows))
        taken = (reached[layer.owner] & (tables[-1] > 0)) | everywhere
        reached = np.repeat(taken[layer.branch_move], len(tree.assets))
    return tables


def tabulate_defender(tree: Tree, defender: DefenderPolicy, prior: Floats | None) -> list[Floats]:
    """τ as tables. With a prior, it is not asked where its own allocations never lead."""
    tables, everyone = [], np.ones(len(tree.assets))
    mass = (everyone if prior is None else prior)[None]
    for level, layer in zip(tree.levels, tree.layers, strict=True):
        rows = [
            policy_rows(defender, history, everyone if prior is None else types)
            for history, types in zip(level, mass, strict=True)
        ]
        tables.append(np.array(rows))
        mass = child_mass(layer, mass[:, :, None] * tables[-1])
    return tables
