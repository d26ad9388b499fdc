"""The histories that a pair of strategies reaches, and the plays that they end in."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dragpyomo.arrays import Floats
from dragpyomo.errors import LimitError
from dragpyomo.game.history import History
from dragpyomo.strategies.policies import AttackerPolicy, DefenderPolicy, policy_rows

MAX_VISITS = 200_000


class Pair(NamedTuple):
    """Two strategies in play from `root`."""

    root: History
    attacker: AttackerPolicy
    defender: DefenderPolicy


class Visit(NamedTuple):
    history: History
    #: The probability of this history together with each true asset.
    mass: Floats
    sigma: Floats
    tau: Floats


class Play(NamedTuple):
    """A whole game. It ends on an asset or a dead end, or with a last choice at the horizon."""

    asset: str
    probability: float
    history: History
    allocations: tuple[str, ...]


def walk(
    pair: Pair, prior: Floats, limit: int = MAX_VISITS, beam: int | None = None
) -> Iterator[Visit]:
    """Every history reached, stage by stage, or only each stage's `beam` likeliest."""
    level = [] if pair.root.ended else [(pair.root, prior)]
    visited, size = 0, len(prior)
    while level:
        if beam:
            level = heapq.nlargest(beam, level, key=lambda entry: entry[1].sum())
        visited += len(level)
        if visited > limit:
            raise LimitError(
                f"These strategies reach more than {limit:,} histories. Simulate them with "
                "drag.simulate, or ask about single histories."
            )
        following = []
        for history, mass in level:
            sigma, tau = pair.attacker(history), policy_rows(pair.defender, history, mass)
            yield Visit(history, mass, sigma, tau)
            carried = (mass[:, None] * tau).T
            used = np.flatnonzero(carried.any(1))
            for index, (move, _, probability) in enumerate(history._stage.branches):
                if (chance := sigma[move] * probability) > 0:
                    children = history._children
                    following += [(children[index * size + v], chance * carried[v]) for v in used]
        level = following


def type_values(pair: Pair, types: Floats, limit: int = MAX_VISITS) -> Floats:
    """(1), weighted by `types`: each type's expected sum of rewards."""
    total = types * pair.root._rules.terminal(pair.root.node)
    for history, mass, sigma, tau in walk(pair, types, limit):
        total += mass * np.einsum("u,uav,av->a", sigma, history._rewards, tau)
    return total


def plays(
    pair: Pair, prior: Floats, limit: int = MAX_VISITS, beam: int | None = None
) -> Iterator[Play]:
    rules = pair.root._rules
    if pair.root.ended:
        yield from (
            Play(a, p, pair.root, ()) for a, p in zip(rules.assets, prior, strict=True) if p
        )
    for history, mass, sigma, tau in walk(pair, prior, limit, beam):
        for asset, v in np.argwhere(tau > 0):
            name, allocation = rules.assets[asset], rules.assets[v]
            chance, allocations = mass[asset] * tau[asset, v], (*history.allocations, allocation)
            if history.t == rules.horizon:
                yield Play(name, chance, history, allocations)
                continue
            for move, share in zip(history.legal_moves, sigma, strict=True):
                for node, probability in move.outcomes:
                    if share > 0 and rules.ends_at(node):
                        end = history.after(move, allocation, node)
                        yield Play(name, chance * share * probability, end, allocations)


def reach(pair: Pair, prior: Floats, history: History) -> Floats:
    """The probability of one history together with each true asset."""
    path = history.path[pair.root.t :]
    mass = prior * (path[:1] == (pair.root,))
    for step in path[1:]:
        if step.parent and mass.any():
            u, v = last_choices(step)
            likelihood = policy_rows(pair.defender, step.parent, mass)[:, v]
            mass = mass * likelihood * pair.attacker(step.parent)[u] * step.chance
    return mass


def last_choices(history: History) -> tuple[int, int]:
    """The positions of the move and the allocation that led to a history."""
    parent, move, allocation, _ = history._step
    assert parent and move and allocation
    return parent._stage.move_index[move.name], parent._rules.asset_index[allocation]


def earned(history: History) -> Floats:
    """What each type has earned on the way to a history."""
    total = history._rules.terminal(history.node)
    for step in history.path:
        if step.parent:
            u, v = last_choices(step)
            total += step.parent._rewards[u, :, v] - step.parent._stage.terminal[u, :, 0]
    return total


def outcome(history: History, asset: str) -> str:
    """How a play that stops at this history has ended."""
    rules = history._rules
    if history.node in rules.asset_nodes:
        is_true = history.node == rules.asset_nodes[rules.asset_index[asset]]
        return "true asset" if is_true else "decoy"
    return "dead end" if history.ended else "out of time"
