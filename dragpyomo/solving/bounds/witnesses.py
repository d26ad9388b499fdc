"""Turning what a stage LP proposes into an exact strategy, and the bound that it really earns.

So a solver's rounding can loosen a bound, but never make it false.
"""

import numpy as np

from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.support.arrays import Floats, Indices
from dragpyomo.support.tolerances import DUST, ROUNDING


@kernel
def fitted_rule(
    belief: Floats, z: Floats, terms: Floats, likelihood: Floats, pool: Floats, start: Indices
) -> tuple[Floats, Floats]:
    """τ, and terms in the order of their blocks that share out exactly what τ sends to each.

    Weights are cut back where they ask for too much of a type. What is left goes to the corners.
    """
    types, allocations = z.shape
    tau = np.zeros((types, allocations))
    for k in range(types):
        total = 0.0
        for v in range(allocations):
            tau[k, v] = z[k, v] if z[k, v] > DUST else 0.0
            total += tau[k, v]
        for v in range(allocations):
            tau[k, v] = tau[k, v] / total if total else 1.0 * (v == 0)
    kept, count = np.zeros((len(terms) + len(start) * types, 3)), 0
    for g in range(len(start)):
        first = count
        for term in range(len(terms)):
            if terms[term, 0] == g and terms[term, 2] > DUST:
                kept[count, 1], kept[count, 2], count = terms[term, 1], terms[term, 2], count + 1
        # Two rounds over the types: the first cuts weights back, and the second fills up.
        for turn in range(2 * types):
            k, mass, shared = turn % types, 0.0, 0.0
            for v in range(allocations):
                mass += belief[k] * tau[k, v] * likelihood[g, k, v]
            for term in range(first, count):
                shared += kept[term, 2] * pool[k, int(kept[term, 1])]
            if turn < types and shared > mass:
                for term in range(first, count):
                    if pool[k, int(kept[term, 1])] > 0:
                        kept[term, 2] *= mass / shared
            elif turn >= types and mass - shared > DUST * mass:
                kept[count, 1], kept[count, 2], count = start[g] + k, mass - shared, count + 1
        for term in range(first, count):
            kept[term, 0] = g
    # Leave out the terms whose weight was cut to 0.
    used = 0
    for term in range(count):
        used += kept[term, 2] > 0
    result, used = np.zeros((used, 3)), 0
    for term in range(count):
        if kept[term, 2] > 0:
            for part in range(3):
                result[used, part] = kept[term, part]
            used += 1
    return tau, result


@kernel
def earned_value(
    rewards: Floats,
    move: Indices,
    chances: Floats,
    pool: Floats,
    belief: Floats,
    tau: Floats,
    terms: Floats,
) -> float:
    """What τ and fitted terms earn at least, whatever the move. Columns in `terms` become names."""
    count, types, allocations = rewards.shape
    payoffs, least = np.zeros(count), np.inf
    for term in range(len(terms)):
        g, at = int(terms[term, 0]), int(terms[term, 1])
        payoffs[move[g]] += chances[g] * terms[term, 2] * pool[types, at]
        terms[term, 1] = pool[types + 1, at]
    for u in range(count):
        for k in range(types):
            for v in range(allocations):
                payoffs[u] += belief[k] * tau[k, v] * rewards[u, k, v]
        least = min(least, payoffs[u])
    return least


@kernel
def earned_cut(
    rewards: Floats,
    likelihood: Floats,
    move: Indices,
    chances: Floats,
    pool: Floats,
    start: Indices,
    proposed: Floats,
    terms: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The cut that a proposal earns, as a column (α, 1, 0); its σ; and its terms.

    Those are rows of (block, name, weight), and each block's weights sum to 1 if σ leads there.
    """
    count, types, allocations = rewards.shape
    sigma, total = np.zeros(count), 0.0
    for u in range(count):
        total += proposed[u] if proposed[u] > ROUNDING else 0.0
    worth = np.zeros((types, allocations))
    for u in range(count):
        sigma[u] = proposed[u] / total if proposed[u] > ROUNDING else 0.0
        for k in range(types):
            for v in range(allocations):
                worth[k, v] += sigma[u] * rewards[u, k, v]
    kept, used = np.zeros((len(terms) + len(start), 3)), 0
    for g in range(len(start)):
        if not sigma[move[g]]:
            continue
        first, total = used, 0.0
        for term in range(len(terms)):
            if terms[term, 0] == g and terms[term, 2] > DUST:
                kept[used, 1], kept[used, 2], used = terms[term, 1], terms[term, 2], used + 1
                total += terms[term, 2]
        if used == first:  # Rounding can leave a rare move with no cut at all.
            kept[used, 1], kept[used, 2], used, total = start[g], 1.0, used + 1, 1.0
        for term in range(first, used):
            at, weight = int(kept[term, 1]), kept[term, 2] / total
            kept[term, 0], kept[term, 1], kept[term, 2] = g, pool[types + 1, at], weight
            weight *= sigma[move[g]] * chances[g]
            for k in range(types):
                for v in range(allocations):
                    worth[k, v] += weight * likelihood[g, k, v] * pool[k, at]
    cut = np.zeros(types + 2)
    cut[types] = 1.0
    for k in range(types):
        cut[k] = worth[k, 0]
        for v in range(allocations):
            cut[k] = max(cut[k], worth[k, v])
    return cut, sigma, kept[:used]


@kernel
def posteriors(
    likelihood: Floats, move: Indices, chances: Floats, z: Floats, sigma: Floats
) -> tuple[Indices, Floats, Floats]:
    """(3) for every successor that z and σ lead to: its number, its chance and the belief there."""
    successors, types, allocations = likelihood.shape
    numbers, reach = np.zeros(successors, np.int64), np.zeros(successors)
    beliefs, count = np.zeros((successors, types)), 0
    for g in range(successors):
        mass = 0.0
        for k in range(types):
            beliefs[count, k] = 0.0
            for v in range(allocations):
                beliefs[count, k] += z[k, v] * likelihood[g, k, v] if z[k, v] > 1e-10 else 0.0
            mass += beliefs[count, k]
        numbers[count], reach[count] = g, sigma[move[g]] * chances[g] * mass
        if reach[count] > 1e-10:
            for k in range(types):
                beliefs[count, k] /= mass
            count += 1
    return numbers[:count], reach[:count], beliefs[:count]


@kernel
def lowest_cut(pool: Floats, belief: Floats) -> tuple[float, int]:
    """The least value of some cuts at a belief, and that cut's name."""
    least, best = np.inf, 0
    for at in range(pool.shape[1]):
        value = 0.0
        for k in range(len(belief)):
            value += belief[k] * pool[k, at]
        if value < least:
            least, best = value, at
    return least, int(pool[-1, best])
