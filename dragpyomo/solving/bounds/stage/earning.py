"""Turning what a stage LP proposes into an exact strategy, and the payoffs that it really earns.

So a solver's rounding can loosen a bound, but never make it false.
"""

import numpy as np

from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.records import CONTINUATION, Continuations
from dragpyomo.support.arrays import Floats, Indices
from dragpyomo.support.tolerances import DUST, ROUNDING


@kernel
def fitted(
    belief: Floats,
    flow: Floats,
    proposed: Continuations,
    sent: Floats,
    table: Floats,
    start: Indices,
) -> tuple[Floats, Continuations]:
    """A stage strategy, and continuations that share out exactly what it sends each successor.

    Weights are cut back where they ask for too much of a type. What is left goes to the corners,
    which are the first columns of the table from each successor's `start` on.
    """
    types, actions = flow.shape
    strategy = np.zeros((actions, types))
    for k in range(types):
        total = 0.0
        for a in range(actions):
            strategy[a, k] = flow[k, a] if flow[k, a] > max(DUST, ROUNDING * belief[k]) else 0.0
            total += strategy[a, k]
        for a in range(actions):
            strategy[a, k] = strategy[a, k] / total if total else 1.0 * (a == 0)
    size, count = len(proposed) + len(start) * types, 0
    successors, columns = np.zeros(size, np.int64), np.zeros(size, np.int64)
    weights = np.zeros(size)
    for g in range(len(start)):
        first = count
        for each in proposed:
            if each["successor"] == g and each["weight"] > DUST:
                columns[count], weights[count], count = each["target"], each["weight"], count + 1
        # Two rounds over the types: the first cuts weights back, and the second fills up.
        for turn in range(2 * types):
            k, mass, shared = turn % types, 0.0, 0.0
            for a in range(actions):
                mass += belief[k] * strategy[a, k] * sent[g, k, a]
            for at in range(first, count):
                shared += weights[at] * table[k, columns[at]]
            # With one type, weights can as well be scaled up.
            if turn < types and (shared > mass or types == 1):
                for at in range(first, count):
                    if table[k, columns[at]] > 0:
                        weights[at] *= mass / shared
            elif turn >= types and mass - shared > DUST * mass:
                columns[count], weights[count], count = start[g] + k, mass - shared, count + 1
        for at in range(first, count):
            successors[at] = g
    used = 0
    for at in range(count):
        used += weights[at] > 0
    continuations, used = np.zeros(used, CONTINUATION), 0
    for at in range(count):
        if weights[at] > 0:
            each, used = continuations[used], used + 1
            each["successor"], each["target"] = successors[at], columns[at]
            each["weight"] = weights[at]
    return strategy, continuations


@kernel
def earned(
    rewards: Floats,
    sent: Floats,
    received: Floats,
    table: Floats,
    numbers: Indices,
    start: Indices,
    belief: Floats,
    flow: Floats,
    proposed: Continuations,
) -> tuple[Floats, Floats, Continuations]:
    """What a proposal earns once `fitted`, whatever each type of the opponent's does.

    Returns those payoffs, the stage strategy, and continuations whose targets are `numbers`.
    """
    types, actions, others, replies = rewards.shape
    strategy, continuations = fitted(belief, flow, proposed, sent, table, start)
    payoffs = np.zeros(others)
    for j in range(others):
        payoffs[j] = np.inf
        for reply in range(replies):
            payoff = 0.0
            for each in continuations:
                chance = received[each["successor"], j, reply] * each["weight"]
                payoff += chance * table[types + j, each["target"]]
            for k in range(types):
                for a in range(actions):
                    payoff += belief[k] * strategy[a, k] * rewards[k, a, j, reply]
            payoffs[j] = min(payoffs[j], payoff)
    for each in continuations:
        each["target"] = numbers[each["target"]]
    return payoffs, strategy, continuations
