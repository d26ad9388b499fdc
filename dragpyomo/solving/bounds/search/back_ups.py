"""What a trial does at a node: it solves the two stage LPs, and keeps what they gain."""

import numpy as np

from dragpyomo.solving.bounds.fields.pricing import offer
from dragpyomo.solving.bounds.fields.splits import best_split, lowest
from dragpyomo.solving.bounds.fields.spreading import (
    NONE,
    enter,
    keep_strategy,
    pooling_strategy,
    spread,
)
from dragpyomo.solving.bounds.kernel import inner_kernel, kernel, wide
from dragpyomo.solving.bounds.plays import continuations_in
from dragpyomo.solving.bounds.records import child_of, moves_at
from dragpyomo.solving.bounds.search.walker import REHEARSES, Walker
from dragpyomo.solving.bounds.shared_cuts.replies import best_reply
from dragpyomo.solving.bounds.shared_cuts.shelves import stock, upper_at
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

# In multiples of the least gain: how near to optimal a split must be, and what it must gain at its
# own state before it is tried at others.
_PRECISION, _WORTH_TRYING = 4, 15
# The most moves that get a share of σ for being tied on a free loop.
_MOST_TIES = 6


@inner_kernel
def rate_moves(walker: Walker, state: int, number: int, belief: Floats) -> bool:
    """Guess each move's payoff by both bounds, as if the belief stayed put.

    False if a shelf could not be stocked. A move that risks a trap is guessed to be infinite.
    """
    layout, shelves, field = walker.fields.layout, walker.shelves, walker.fields.values[number]
    first, count = moves_at(layout, state)
    for u in range(count):
        most, best = -np.inf, 0
        for v in range(layout.rewards.shape[2]):
            reward = 0.0
            for k in range(len(belief)):
                reward += belief[k] * layout.rewards[first + u, k, v]
            if reward > most:
                most, best = reward, v
        lower = upper = most
        for branch in range(layout.first_branch[first + u], layout.first_branch[first + u + 1]):
            child = child_of(layout, state, branch)
            if not stock(shelves, child):
                return False
            chance, risk = 0.0, 0.0 if walker.round.is_safe[child] else np.inf
            for k in range(len(belief)):
                chance += (
                    belief[k]
                    * layout.chance[branch]
                    * layout.passage[layout.table[branch], k, best]
                )
            lower += chance * field[child] + risk
            upper += chance * upper_at(shelves, child, belief, walker.room) + risk
        walker.lowers[u], walker.uppers[u], walker.sigma[u] = lower, upper, 0.0
    walker.sigma[lowest(walker.lowers[:count])] = 1.0
    return True


@kernel
def raise_field(walker: Walker, state: int, belief: Floats, least_gain: float) -> None:
    """Find the best split at the path's last node, and spread it. The walker takes its z and σ."""
    fields, split, node = walker.fields, walker.split, walker.path[walker.depth - 1]
    number, states = node["number"], fields.corridor
    _shortlist(walker, state, number)
    guesses = walker.lowers[: moves_at(fields.layout, state)[1]]
    value = best_split(split, state, belief, guesses, _PRECISION * least_gain)
    walker.stage_lps += 1
    if not value > -np.inf:
        return
    _follow(walker, state, value + _WORTH_TRYING * least_gain)
    if node["is_new"]:
        number, states = enter(fields, belief, walker.round.most_beliefs), fields.everywhere
        if number == NONE:
            return
        node["number"], node["is_new"] = number, False
    if value > fields.values[number, state] + _WORTH_TRYING * least_gain:
        strategy = keep_strategy(fields, number, split.z, split.continuations[: split.length])
        spread(walker.basin, strategy, fields.pooling[number], states, least_gain)
    elif walker.round.is_free[state] and not fields.is_settled and walker.credit > 0:
        _lift_free_loops(walker, number, least_gain)


@kernel
def _lift_free_loops(walker: Walker, number: int, least_gain: float) -> None:
    """An allocation that goes unseen, or that bides time, can gain at every turn of a loop.

    No LP of one stage can see that, so now and then the loops are flooded with some allocation.
    """
    fields, z, visits = walker.fields, walker.split.z, walker.basin.visits
    allocations, drawn = np.zeros(len(z), np.int64), int(2 * z.shape[1] * np.random.random())
    for k in range(len(z)):
        for v in range(z.shape[1]):
            is_taken = v == drawn if drawn < z.shape[1] else z[k, v] > z[k, allocations[k]]
            allocations[k] = v if is_taken else allocations[k]
    spread(
        walker.basin, NONE, pooling_strategy(fields, number, allocations), fields.free, least_gain
    )
    walker.credit -= walker.basin.visits - visits


@inner_kernel
def _shortlist(walker: Walker, state: int, number: int) -> None:
    """Start the LP with the corners, the beliefs that the field rests on, and the recent ones."""
    fields, split = walker.fields, walker.split
    for k in range(len(fields.beliefs)):
        split.numbers[k], split.width = k, k + 1
    split.width = offer(split.numbers, split.width, number)
    for each in continuations_in(fields.plays, wide(fields.played[number, state])):
        split.width = offer(split.numbers, split.width, wide(each["target"]))
    for other in walker.recent:
        split.width = offer(split.numbers, split.width, other)


@inner_kernel
def _follow(walker: Walker, state: int, tied: float) -> None:
    """Take z and σ from the split. On a free loop σ might never leave, so ties get a share too."""
    split, recent, ties = walker.split, walker.recent, 0
    for k in range(len(split.z)):
        for v in range(split.z.shape[1]):
            walker.z[k, v] = split.z[k, v]
    for u in range(moves_at(walker.fields.layout, state)[1]):
        is_tied = walker.round.is_free[state] and split.payoffs[u] <= tied and ties < _MOST_TIES
        walker.sigma[u], ties = split.sigma[u] + is_tied / _MOST_TIES, ties + is_tied
    for each in split.continuations[: split.length]:
        # The ring's last place is only where a belief is offered.
        if offer(recent, len(recent) - 1, wide(each["target"])) == len(recent):
            recent[walker.next_recent] = each["target"]
            walker.next_recent = (walker.next_recent + 1) % (len(recent) - 1)


@kernel
def lower_cut(walker: Walker, state: int, belief: Floats, upper: float) -> float:
    """Find the best cut, with σ's moves and the cuts' best. Its z becomes the walker's.

    Returns the bound at the belief, which was `upper`.
    """
    count, chosen, sigma = moves_at(walker.fields.layout, state)[1], 0, walker.sigma
    best = lowest(walker.uppers[:count])
    for u in range(count):
        walker.moves[chosen] = u
        chosen += sigma[u] > NEGLIGIBLE or u == best
    moves, alarm = walker.moves[:chosen], walker.round.alarm
    value, reply, z = best_reply(walker.shelves, state, belief, moves, upper - ROUNDING, alarm)
    walker.stage_lps += 1
    for k in range(len(z) if value < np.inf else 0):
        for v in range(z.shape[1]):
            walker.z[k, v] = z[k, v]
    for u in range(count if walker.manner == REHEARSES else 0):
        sigma[u] += walker.trust * (reply[u, 0] - sigma[u])
    return min(upper, value)
