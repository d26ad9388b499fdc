"""The small LPs of the search, in the simplex's block form.

`defend` and `attack` are the stage LPs of stage_models.py, and tests hold each to the same optimum.
A pool has a column for each point (b, y) or cut (α, 1), and may have more rows after those.
Each LP is given a `warm` basis, which may be empty, and builds a `cold` one that always serves.
"""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.simplex import BLOCK, NO_COLUMN, blank_program, solve
from dragpyomo.support.arrays import Floats, Indices


class Proposal(NamedTuple):
    """A stage LP's optimum: one player's strategy in its variables, the other's in its duals."""

    is_optimal: bool
    value: float
    #: As [type, allocation].
    z: Floats
    sigma: Floats
    #: Rows of (block, column of the pool, weight).
    terms: Floats
    #: Where the next LP of this shape can start.
    basis: Indices


@kernel
def _starting(warm: Indices, cold: Indices) -> Indices:
    """A copy of the warm basis if it has the right size, and else of the cold one."""
    basis = np.zeros(len(cold), np.int64)
    for row in range(len(cold)):
        basis[row] = warm[row] if len(warm) == len(cold) else cold[row]
    return basis


@kernel
def _usable(pool: Floats, belief: Floats) -> Floats:
    """The pool, with zeros for each point but a corner that holds a type which `belief` rules out.

    Such a point can get no weight, but it could enter the basis on a ruinously small pivot.
    """
    if belief.all():
        return pool
    usable = pool.copy()
    for k in range(len(belief)):
        if belief[k] == 0:
            for at in range(pool.shape[1]):
                if 0 < pool[k, at] < 1:
                    usable[:, at] = 0.0
    return usable


@kernel
def defend(
    rewards: Floats,
    likelihood: Floats,
    moves: Indices,
    chances: Floats,
    pool: Floats,
    start: Indices,
    end: Indices,
    belief: Floats,
    warm: Indices,
) -> Proposal:
    """The Defender's LP. Each block of points starts with the corners, and shares out a signal.

    Block g's points hold a value for each of moves[g], which counts chances[g] times.
    Columns: ℓ, z, slacks. Rows: optimality by move, flow by type, mixing by block and type.
    """
    count, types, allocations = rewards.shape
    # The first row of flow and of mixing, and the first column of the slacks.
    flow, mixing, slack = count, count + types, 1 + types * allocations
    height = mixing + len(start) * types
    pool = _usable(pool, belief)
    lp = blank_program(height, slack + count, 1, pool, start, end, types + moves.shape[1])
    cold = np.zeros(height, np.int64)
    lp.fixed[0, height] = -1.0
    for u in range(count):
        lp.fixed[0, u] = lp.fixed[slack + u, u] = 1.0
        cold[u] = slack + u if u else 0
    for k in range(types):
        lp.rhs[flow + k], cold[flow + k] = belief[k], 1 + k * allocations + k % allocations
        for v in range(allocations):
            z = lp.fixed[1 + k * allocations + v]
            z[flow + k] = 1.0
            for u in range(count):
                z[u] = -rewards[u, k, v]
            for g in range(len(start)):
                z[mixing + g * types + k] = -likelihood[g, k, v]
    for g in range(len(start)):
        for k in range(lp.rows.shape[1]):
            lp.sources[g, k] = k
            if k < types:
                lp.rows[g, k], lp.scales[g, k] = mixing + g * types + k, 1.0
                cold[lp.rows[g, k]] = (g + 1) * BLOCK + k
            else:
                lp.rows[g, k], lp.scales[g, k] = moves[g, k - types], -chances[g]
    basis = _starting(warm, cold)
    is_optimal, x, duals, terms = solve(lp, basis, cold)
    z, sigma = np.zeros((types, allocations)), np.zeros(count)
    for k in range(types):
        for v in range(allocations):
            z[k, v] = x[1 + k * allocations + v]
    for u in range(count):
        sigma[u] = -duals[u]
    return Proposal(is_optimal, x[0], z, sigma, terms, basis)


@kernel
def attack(
    rewards: Floats,
    likelihood: Floats,
    move: Indices,
    chances: Floats,
    pool: Floats,
    start: Indices,
    end: Indices,
    belief: Floats,
    warm: Indices,
    is_promise: bool,
) -> Proposal:
    """The Attacker's LP. Block g holds the cuts after a signal that follows move[g].

    With `is_promise`, `belief` holds a promise α instead, and the LP finds the least q with which
    each type can be held to α + q.
    Columns: q, σ, slacks. Rows: optimality by type and allocation, mixing by block, Σσ = 1.
    """
    count, types, allocations = rewards.shape
    # The first row of mixing, and the first column of σ and of the slacks.
    mixing, sigma, slack = types * allocations, types, types + count
    height, width = mixing + len(start) + 1, 0
    for g in range(len(start)):
        causes = 0
        for k in range(types):
            for v in range(allocations):
                causes += likelihood[g, k, v] != 0
        width = max(width, 1 + causes)
    lp = blank_program(height, slack + mixing, 1 if is_promise else types, pool, start, end, width)
    cold = np.zeros(height, np.int64)
    lp.rhs[height - 1], cold[height - 1] = 1.0, sigma
    for k in range(types):
        q = 0 if is_promise else k
        lp.fixed[q, height] = 1.0 if is_promise else belief[k]
        for v in range(allocations):
            row = k * allocations + v
            lp.fixed[q, row], lp.fixed[slack + row, row] = 1.0, -1.0
            lp.rhs[row] = -belief[k] if is_promise else 0.0
            cold[row] = q if k == q and v == k % allocations else slack + row
            for u in range(count):
                lp.fixed[sigma + u, row] = -rewards[u, k, v]
                lp.fixed[sigma + u, height - 1] = 1.0
    for g in range(len(start)):
        lp.fixed[sigma + move[g], mixing + g], cold[mixing + g] = -1.0, (g + 1) * BLOCK
        lp.rows[g, 0], lp.sources[g, 0], lp.scales[g, 0], at = mixing + g, types, 1.0, 1
        for k in range(types):
            for v in range(allocations):
                if likelihood[g, k, v] != 0:
                    lp.rows[g, at], lp.sources[g, at] = k * allocations + v, k
                    lp.scales[g, at] = -chances[g] * likelihood[g, k, v]
                    at += 1
    basis = _starting(warm, cold)
    is_optimal, x, duals, terms = solve(lp, basis, cold)
    z, value = np.zeros((types, allocations)), 0.0
    for k in range(types):
        value += belief[k] * x[k]
        for v in range(allocations):
            z[k, v] = duals[k * allocations + v]
    return Proposal(is_optimal, value, z, x[sigma:slack], terms, basis)


@kernel
def split(pool: Floats, count: int, belief: Floats, warm: Indices) -> Proposal:
    """The mixture of points that averages to `belief`, and has the greatest least value.

    Each point holds `count` values, and the first are the corners. With one value, this is the
    concave hull. Columns: ℓ, slacks. Rows: one for each value, then one for each type.
    """
    types, start, end = len(belief), np.zeros(1, np.int64), np.zeros(1, np.int64)
    height, end[0] = count + types, pool.shape[1]
    lp = blank_program(height, 1 + count, 1, pool, start, end, height)
    cold = np.zeros(height, np.int64)
    lp.fixed[0, height] = -1.0
    for u in range(count):
        lp.fixed[0, u] = lp.fixed[1 + u, u] = 1.0
        lp.rows[0, u], lp.sources[0, u], lp.scales[0, u] = u, types + u, -1.0
        cold[u] = 1 + u if u else 0
    for k in range(types):
        row = count + k
        lp.rows[0, row], lp.sources[0, row], lp.scales[0, row] = row, k, 1.0
        lp.rhs[row], cold[row] = belief[k], BLOCK + k
    basis = _starting(warm, cold)
    is_optimal, x, duals, terms = solve(lp, basis, cold)
    sigma = np.zeros(count)
    for u in range(count):
        sigma[u] = -duals[u]
    return Proposal(is_optimal, x[0], np.zeros((0, 0)), sigma, terms, basis)


@kernel
def hull(pool: Floats, belief: Floats) -> float:
    """The concave hull of some points at a belief. It only guides the search."""
    # The count is 1. Written as a literal, it would make Numba compile `split` a second time.
    return split(pool, len(belief[:1]), belief, np.zeros(0, np.int64)).value


@kernel
def needed_points(pool: Floats, types: int) -> Indices:
    """The corners, and the other points that lie on the concave hull of them all."""
    kept, count = np.zeros(pool.shape[1], np.int64), 0
    belief, warm = np.zeros(types), np.zeros(0, np.int64)
    for at in range(pool.shape[1]):
        for k in range(types):
            belief[k] = pool[k, at]
        best = split(pool, len(belief[:1]), belief, warm)  # As in `hull`.
        if at < types or not best.is_optimal or pool[types, at] >= best.value - 1e-12:
            kept[count], count = at, count + 1
    return kept[:count]


@kernel
def needed_cuts(pool: Floats, types: int) -> Indices:
    """The cuts that no mixture of the other cuts that are kept can match for every type.

    For each, an LP finds the least δ such that some mixture is at most the cut plus δ.
    """
    size = pool.shape[1]
    others, kept = np.zeros((types + 1, size)), np.zeros(size, np.int64)
    for at in range(size):
        kept[at] = at
        for k in range(types + 1):
            others[k, at] = pool[k, at]
    start, end = np.zeros(1, np.int64), np.zeros(1, np.int64)
    lp = blank_program(types + 1, 1 + types, 1, others, start, end, types + 1)
    cold, basis = np.zeros(types + 1, np.int64), np.zeros(types + 1, np.int64)
    lp.fixed[0, types + 1], lp.rhs[types], cold[types] = 1.0, 1.0, BLOCK
    for k in range(types + 1):
        lp.rows[0, k], lp.sources[0, k], lp.scales[0, k] = k, k, 1.0
        if k < types:
            lp.fixed[0, k], lp.fixed[1 + k, k], cold[k] = -1.0, 1.0, 1 + k if k else 0
    for at in range(size - 1, -1, -1):
        if size == 1:
            break
        # The cut under test changes places with the last, and is left out of the block.
        last = end[0] = size - 1
        kept[at], kept[last], basis[0] = kept[last], kept[at], NO_COLUMN
        for k in range(types):
            others[k, at], others[k, last] = others[k, last], others[k, at]
            lp.rhs[k] = others[k, last]
        is_optimal, x, _, _ = solve(lp, basis, cold)
        if is_optimal and x[0] <= 1e-12:
            size -= 1
    return kept[:size]
