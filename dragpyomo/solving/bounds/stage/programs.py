"""The small LPs of the search, in the simplex's block form.

models.py declares `stage_lp` in Pyomo too, and tests hold the two to the same optimum.
Each LP is given a `warm` basis, which may be empty, and builds a `cold` one that always serves.
"""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.kernel import inner_kernel, kernel
from dragpyomo.solving.bounds.records import Continuations
from dragpyomo.solving.bounds.stage.simplex import BLOCK, NO_COLUMN, Program, blank_program, solve
from dragpyomo.support.arrays import Floats, Indices
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

#: In place of a basis to start from.
COLD = np.zeros(0, np.int64)
#: For an LP that nothing will stop.
NO_ALARM = np.zeros(1, np.int64)


class Proposal(NamedTuple):
    """An LP's optimum: one player's play in its variables, and the opponent's in its duals."""

    is_optimal: bool
    value: float
    #: z or η, as [type, action].
    flow: Floats
    opposing_flow: Floats
    #: Their targets are columns of the table.
    continuations: Continuations
    #: As [successor, type]. A further guarantee would help if it paid more than its belief's price.
    prices: Floats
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
def _usable(table: Floats, start: Indices, end: Indices, belief: Floats) -> tuple[Floats, Indices]:
    """The table and its starts, with zeros for each column that holds a type `belief` lacks.

    Such a guarantee can get no weight, but it could enter the basis on a ruinously small pivot.
    The corners are spared, since the cold basis needs them.
    """
    if belief.all():
        return table, start
    first, size = np.zeros(len(start), np.int64), 0
    for g in range(len(start)):
        first[g], size = size, size + end[g] - start[g]
    usable = np.zeros((len(table), size))
    for g in range(len(start)):
        for at in range(start[g], end[g]):
            is_usable = True
            for k in range(len(belief)):
                is_usable &= belief[k] > 0 or not 0 < table[k, at] < 1
            for row in range(len(table) if is_usable else 0):
                usable[row, first[g] + at - start[g]] = table[row, at]
    return usable, first


@kernel
def stage_lp(
    rewards: Floats,
    sent: Floats,
    received: Floats,
    table: Floats,
    start: Indices,
    end: Indices,
    belief: Floats,
    opposing: Floats,
    warm: Indices,
    alarm: Indices,
) -> Proposal:
    """A player's LP for a `View`, over the `Envelopes` that follow, at both players' beliefs.

    It chooses a flow, and after each successor g a mixture of guarantees that averages to what the
    flow sends there. It maximises the least that each of the opponent's types j then leaves it.
    The table holds a payoff for each j, or else for each j and reply, the opponent's action.

    Columns: a least payoff by j; the flow by own type k and action a; slacks; a block for each g.
    Rows: optimality by j and reply; flow by k; mixing by g and k.
    """
    types, actions, others, replies = rewards.shape
    is_by_action = len(table) > types + others
    first_flow, first_mixing = others * replies, others * replies + types
    first_slack, height = others + types * actions, first_mixing + len(start) * types
    width = 0
    for g in range(len(start)):
        entries = 0
        for row in range(first_flow):
            entries += received[g, row // replies, row % replies] != 0
        width = max(width, types + entries)
    usable, first = _usable(table, start, end, belief)
    sizes = np.zeros(len(start), np.int64)
    for g in range(len(start)):
        sizes[g] = end[g] - start[g]
    lp = blank_program(height, first_slack + first_flow, others, usable, first, sizes, width, alarm)
    cold = np.zeros(height, np.int64)
    for j in range(others):
        lp.fixed[j, height] = -opposing[j]
        for reply in range(replies):
            row = j * replies + reply
            lp.fixed[j, row] = lp.fixed[first_slack + row, row] = 1.0
            cold[row] = j if reply == j % replies else first_slack + row
    for k in range(types):
        lp.rhs[first_flow + k], cold[first_flow + k] = belief[k], others + k * actions + k % actions
        for a in range(actions):
            column = lp.fixed[others + k * actions + a]
            column[first_flow + k] = 1.0
            for row in range(first_flow):
                column[row] = -rewards[k, a, row // replies, row % replies]
            for g in range(len(start)):
                column[first_mixing + g * types + k] = -sent[g, k, a]
    for g in range(len(start)):
        for k in range(types):
            row = first_mixing + g * types + k
            lp.rows[g, k], lp.sources[g, k], lp.scales[g, k] = row, k, 1.0
            cold[row] = (g + 1) * BLOCK + k
        if types == 1 and not is_by_action:
            cold[first_mixing + g] += best_column(usable, first[g], sizes[g], opposing)
        at = types
        for row in range(first_flow):
            chance = received[g, row // replies, row % replies]
            if chance != 0:
                lp.rows[g, at], lp.scales[g, at] = row, -chance
                lp.sources[g, at] = types + (row if is_by_action else row // replies)
                at += 1
    basis = _starting(warm, cold)
    # A trace of a type can leave a residual of its own size, which is no reason to call HiGHS.
    is_optimal, x, duals, continuations = solve(lp, basis, cold, 10 * NEGLIGIBLE)
    for each in continuations:
        each["target"] += start[each["successor"]]
    value, flow, opposing_flow = 0.0, np.zeros((types, actions)), np.zeros((others, replies))
    for j in range(others):
        value += opposing[j] * x[j]
        for reply in range(replies):
            opposing_flow[j, reply] = -duals[j * replies + reply]
    for k in range(types):
        for a in range(actions):
            flow[k, a] = x[others + k * actions + a]
    prices = np.zeros((len(start), types))
    for g in range(len(start)):
        for k in range(types):
            prices[g, k] = -duals[first_mixing + g * types + k]
    return Proposal(is_optimal, value, flow, opposing_flow, continuations, prices, basis)


@kernel
def _mixing_program(table: Floats, types: int) -> tuple[Program, Indices]:
    """Maximise the least payoff of a mixture of a table's columns, and a cold basis for that.

    Columns: that payoff, slacks. Rows: one for each payoff, then one for each type's mass.
    """
    height, start, sizes = len(table), np.zeros(1, np.int64), np.zeros(1, np.int64)
    payoffs, sizes[0] = height - types, table.shape[1]
    lp = blank_program(height, 1 + payoffs, 1, table, start, sizes, height, np.zeros(1, np.int64))
    cold = np.zeros(height, np.int64)
    lp.fixed[0, height] = -1.0
    for row in range(payoffs):
        lp.fixed[0, row] = lp.fixed[1 + row, row] = 1.0
        lp.rows[0, row], lp.sources[0, row], lp.scales[0, row] = row, types + row, -1.0
        cold[row] = 1 + row if row else 0
    for k in range(types):
        row = payoffs + k
        lp.rows[0, row], lp.sources[0, row], lp.scales[0, row], cold[row] = row, k, 1.0, BLOCK + k
    return lp, cold


@kernel
def best_mixture(table: Floats, belief: Floats, warm: Indices) -> Proposal:
    """Of the mixtures of columns that average to `belief`, that with the greatest least payoff.

    With one payoff, its value is the concave hull at that belief. The duals weigh the payoffs.
    """
    payoffs = len(table) - len(belief)
    lp, cold = _mixing_program(table, len(belief))
    for k in range(len(belief)):
        lp.rhs[payoffs + k] = belief[k]
    basis = _starting(warm, cold)
    is_optimal, x, duals, continuations = solve(lp, basis, cold, NEGLIGIBLE)
    weights = np.zeros((1, payoffs))
    for row in range(payoffs):
        weights[0, row] = -duals[row]
    none = np.zeros((0, 0))
    return Proposal(is_optimal, x[0], none, weights, continuations, none, basis)


@kernel
def hull(table: Floats, start: int, end: int, belief: Floats) -> float:
    """`best_mixture`'s value alone, over some of the columns. It only guides the search."""
    return best_mixture(table[:, start:end].copy(), belief, np.zeros(0, np.int64)).value


@kernel
def needed(table: Floats, types: int) -> Indices:
    """The corners, and the columns that no mixture of the others that are kept can match."""
    height, size = table.shape
    others, kept = table.copy(), np.zeros(size, np.int64)
    for at in range(size):
        kept[at] = at
    lp, cold = _mixing_program(others, types)
    basis = np.zeros(height, np.int64)
    for at in range(size - 1, types - 1, -1):
        # The column under test changes places with the last, and is left out of the block.
        last = lp.sizes[0] = size - 1
        kept[at], kept[last], basis[0] = kept[last], kept[at], NO_COLUMN
        for row in range(height):
            others[row, at], others[row, last] = others[row, last], others[row, at]
            lp.rhs[row - types] = others[row, last] if row < types else -others[row, last]
        is_optimal, x, _, _ = solve(lp, basis, cold, NEGLIGIBLE)
        if is_optimal and x[0] >= -ROUNDING:
            size -= 1
    return kept[:size]


@inner_kernel
def best_column(table: Floats, start: int, size: int, opposing: Floats) -> int:
    """For a player with one type, who need not mix: the best of `size` columns from `start` on."""
    most, best = -np.inf, 0
    for at in range(size):
        value = 0.0
        for j in range(len(opposing)):
            value += opposing[j] * table[1 + j, np.uint64(start + at)]
        if value > most:
            most, best = value, at
    return best
