"""What a trial does at a node: it solves the two stage LPs, and keeps what they gain."""

import numpy as np

from dragpyomo.solving.bounds.fields.pricing import is_among, offer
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
_PRECISION, _WORTH_TRYING = 6, 25
#: The most moves that roaming adds to σ's.
MOST_ROAMS = 12
# Their shares of σ: if they tie with its own, and else while gains are scarce or not.
_TIED, _ROAMING, _TRACE = 0.2, 0.05, 1e-8
# At this coarseness, trials roam everywhere.
_AT_A_LOSS = 0.01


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
            upper += chance * upper_at(shelves, child, belief, walker.scratch) + risk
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
    _follow(walker, state)
    if walker.round.is_free[state] or walker.coarseness < _AT_A_LOSS:
        _roam(walker, state, value + _WORTH_TRYING * least_gain)
    if node["is_new"]:
        number, states = enter(fields, belief, walker.round.most_beliefs), fields.everywhere
        if number == NONE:
            return
        node["number"], node["is_new"] = number, False
    if value > fields.values[number, state] + _WORTH_TRYING * least_gain:
        strategy = keep_strategy(fields, number, split.z, split.continuations[: split.length])
        spread(walker.basin, strategy, fields.pooling[number], states, least_gain)
    elif walker.round.is_free[state] and not fields.is_settled and walker.lifting_credit >= 0:
        _lift_free_loops(walker, number, least_gain)


@kernel
def _lift_free_loops(walker: Walker, number: int, least_gain: float) -> None:
    """An allocation that goes unseen, or that bides time, can gain at every turn of a loop.

    No LP of one stage can see that, so now and then the loops are flooded with some allocation:
    one for all types, each type's likeliest in the split, or the one that pays each type best.
    """
    fields, visits, (types, width) = walker.fields, walker.basin.visits, walker.z.shape
    allocations, draw = np.zeros(types, np.int64), 3 * np.random.random()
    liking = walker.z if draw < 2 else fields.preference
    for k in range(types):
        for v in range(width):
            is_taken = (
                v == int(draw * width) if draw < 1 else liking[k, v] > liking[k, allocations[k]]
            )
            allocations[k] = v if is_taken else allocations[k]
    spread(
        walker.basin, NONE, pooling_strategy(fields, number, allocations), fields.free, least_gain
    )
    walker.lifting_credit -= walker.basin.visits - visits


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
def _follow(walker: Walker, state: int) -> None:
    """Take z and σ from the split, and remember its beliefs."""
    split, recent = walker.split, walker.recent
    for k in range(len(split.z)):
        for v in range(split.z.shape[1]):
            walker.z[k, v] = split.z[k, v]
    for u in range(moves_at(walker.fields.layout, state)[1]):
        walker.sigma[u] = split.sigma[u]
    for each in split.continuations[: split.length]:
        if not is_among(recent, wide(each["target"])):
            recent[walker.next_recent] = each["target"]
            walker.next_recent = (walker.next_recent + 1) % len(recent)


@inner_kernel
def _roam(walker: Walker, state: int, tied: float) -> None:
    """Give some other moves a share of σ, since on a free loop it may never lead to a way out.

    Those that are `tied` with its own get most. The rest are followed only while gains are scarce,
    but any share at all lets the Attacker's LP mix them in.
    """
    count, payoffs, added = moves_at(walker.fields.layout, state)[1], walker.split.payoffs, 0
    start, other = int(count * np.random.random()), _TRACE if walker.coarseness == 1 else _ROAMING
    for at in range(start, start + count):
        u = at % count
        if payoffs[u] < np.inf and added < (MOST_ROAMS if payoffs[u] <= tied else MOST_ROAMS // 2):
            walker.sigma[u] += _TIED if payoffs[u] <= tied else other
            added += 1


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
