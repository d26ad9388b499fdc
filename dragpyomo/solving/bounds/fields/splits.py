"""The Defender's stage LP over the fields, which finds a stage strategy to try at every state.

A split of a belief is a mixture of the dictionary's beliefs that averages to it. Few beliefs and
few moves matter at any one state, so the LP starts with some, and takes in others as it needs them.
"""

import numpy as np

from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.solving.bounds.fields.pricing import Copies, add_multiple, choose, offer, values_at
from dragpyomo.solving.bounds.kernel import inner_kernel, kernel, wide
from dragpyomo.solving.bounds.records import (
    CONTINUATION,
    Continuations,
    child_of,
    moves_at,
    successors_of,
)
from dragpyomo.solving.bounds.stage.programs import Proposal, stage_lp
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Floats, Indices

#: The most beliefs and moves that one LP takes, and the moves that it starts with.
_MOST_BELIEFS, MOST_MOVES, _FIRST_MOVES = 400, 40, 6
# The price of a type that the belief rules out.
_PROHIBITIVE = 1e30


class Split(Struct):
    """One thread's LP: what it is made of, and what it last found."""

    fields: Fields
    copies: Copies
    alarm: Indices
    state: int
    #: It has the first `width` of these beliefs, `height` of these moves, and `blocks` signals.
    numbers: Indices
    width: int
    moves: Indices
    height: int
    signals: Indices
    blocks: int
    #: The Defender's z, and the first `length` of these continuations, from signals to fields.
    z: Floats
    continuations: Continuations
    length: int
    #: By move of the state: what that play earns, and the Attacker's chance from the duals.
    payoffs: Floats
    sigma: Floats
    #: Room for a number for each belief.
    gains: Floats

    def __init__(self, copies: Copies, alarm: Indices) -> None:
        self.fields, self.copies, self.alarm = fields, _, _ = copies.fields, copies, alarm
        signals, types, allocations = fields.graph.likelihood.shape
        self.numbers, self.moves = np.zeros(_MOST_BELIEFS, np.int64), np.zeros(MOST_MOVES, np.int64)
        self.signals, self.z = np.zeros(signals, np.int64), np.zeros((types, allocations))
        self.continuations = np.zeros(MOST_MOVES + (1 + signals) * types, CONTINUATION)
        self.payoffs, self.sigma = np.zeros((2, np.diff(fields.graph.first_move).max()))
        self.gains = np.zeros(len(fields.values))


@kernel
def best_split(
    split: Split, state: int, belief: Floats, guesses: Floats, least_gain: float
) -> float:
    """Solve the LP to within `least_gain`. Returns what its play earns, or -inf if it failed.

    It starts with the beliefs that it has, and the moves whose payoffs are guessed to be lowest.
    A move whose guess is infinite is barred.
    """
    layout, payoffs, basis = split.fields.layout, split.payoffs[: len(guesses)], split.moves[:0]
    first = moves_at(layout, state)[0]
    split.state, split.height, split.blocks = state, 0, 0
    for u in range(len(guesses)):
        payoffs[u] = guesses[u]
        for g in successors_of(layout, first + u):
            split.blocks = offer(split.signals, split.blocks, wide(layout.signal[g]))
    split.blocks = 1 if split.fields.is_settled else split.blocks
    for _ in range(_FIRST_MOVES):
        u = lowest(payoffs)
        if payoffs[u] < np.inf:
            split.height, payoffs[u] = offer(split.moves, split.height, u), np.inf
    while True:
        lp = _solved(split, belief, basis)
        if not lp.is_optimal:
            return -np.inf
        basis, size = lp.basis, split.width + split.height
        _read(split, lp)
        for block in range(split.blocks):
            _price(split, block, belief, lp.prices[block], least_gain)
        if split.width + split.height == size:
            for u in range(len(guesses)):
                payoffs[u] = _payoff(split, first + u) if guesses[u] < np.inf else np.inf
            u = lowest(payoffs)
            if payoffs[u] < lp.value - least_gain:
                split.height = offer(split.moves, split.height, u)
            if split.width + split.height == size:
                return float(payoffs[u])


@inner_kernel
def lowest(numbers: Floats) -> int:
    best = 0
    for at in range(len(numbers)):
        best = at if numbers[at] < numbers[best] else best
    return best


@kernel
def _solved(split: Split, belief: Floats, basis: Indices) -> Proposal:
    """One mixture serves for a signal, whichever move it follows.

    If the split settles the allocations, there is one mixture in all. The LP then has no action to
    choose, and each belief's column takes in the reward of the allocation that it prefers.
    """
    fields, layout, blocks, width = split.fields, split.fields.layout, split.blocks, split.width
    types, actions = len(belief), 1 if fields.is_settled else layout.rewards.shape[2]
    first, numbers, values = moves_at(layout, split.state)[0], split.numbers, fields.values
    rewards, sent = np.zeros((types, actions, 1, split.height)), np.zeros((blocks, types, actions))
    received = np.zeros((blocks, 1, split.height))
    table = np.zeros((types + split.height, blocks * width))
    ends, one = np.zeros(blocks + 1, np.int64), np.zeros(1)
    for block in range(blocks):
        signal, start, ends[block + 1] = split.signals[block], block * width, (block + 1) * width
        for k in range(types):
            for at in range(width):
                table[k, start + at] = fields.beliefs[k, numbers[at]]
            for v in range(actions):
                sent[block, k, v] = 1.0 if fields.is_settled else layout.likelihood[signal, k, v]
        for row in range(split.height):
            received[block, 0, row] = 1.0
            for g in successors_of(layout, first + split.moves[row]):
                chance = layout.chance[layout.branch[g]]
                child = child_of(layout, split.state, layout.branch[g])
                for at in range(width if layout.signal[g] == signal else 0):
                    table[types + row, start + at] += chance * values[numbers[at], child]
    for row in range(split.height):
        for k in range(types):
            paid = layout.rewards[first + split.moves[row], k]
            for at in range(width if fields.is_settled else 0):
                table[types + row, at] += table[k, at] * paid[fields.allocation[numbers[at]]]
            for v in range(0 if fields.is_settled else actions):
                rewards[k, v, 0, row] = paid[v]
    one[0] = 1.0
    return stage_lp(
        rewards, sent, received, table, ends[:-1], ends[1:], belief, one, basis, split.alarm
    )


@inner_kernel
def _read(split: Split, lp: Proposal) -> None:
    fields, z, split.length = split.fields, split.z, len(lp.continuations)
    for u in range(moves_at(fields.layout, split.state)[1]):
        split.sigma[u] = 0.0
    for row in range(split.height):
        split.sigma[split.moves[row]] = lp.opposing_flow[0, row]
    for k in range(len(z)):
        for v in range(z.shape[1]):
            z[k, v] = 0.0 if fields.is_settled else lp.flow[k, v]
    for at in range(split.length):
        found, each = lp.continuations[at], split.continuations[at]
        number = each["target"] = split.numbers[found["target"] % split.width]
        each["successor"], each["weight"] = split.signals[found["successor"]], found["weight"]
        for k in range(len(z) if fields.is_settled else 0):
            each["successor"] = fields.allocation[number]
            z[k, fields.allocation[number]] += found["weight"] * fields.beliefs[k, number]


@inner_kernel
def _price(split: Split, block: int, belief: Floats, prices: Floats, least_gain: float) -> None:
    """Take in some of the beliefs that are worth more under σ than their price."""
    fields, layout = split.fields, split.fields.layout
    gains = split.gains[: split.fields.entered[0]]
    first, preference, advantage = moves_at(layout, split.state)[0], fields.preference, 0.0
    for at in range(len(gains)):
        gains[at] = 0.0
    for u in split.moves[: split.height]:
        sigma = split.sigma[u]
        if sigma <= 0:
            continue
        for g in successors_of(layout, first + u):
            if layout.signal[g] == split.signals[block]:
                later = values_at(split.copies, child_of(layout, split.state, layout.branch[g]))
                add_multiple(gains, sigma * layout.chance[layout.branch[g]], later)
        # A settled reward is its mean over the allocations, plus a multiple of the preference.
        along, size, allocations = 0.0, 0.0, preference.shape[1]
        for k in range(len(belief) if fields.is_settled else 0):
            for v in range(allocations):
                prices[k] -= sigma * layout.rewards[first + u, k, v] / allocations
                along += layout.rewards[first + u, k, v] * preference[k, v]
                size += preference[k, v] * preference[k, v]
        advantage += sigma * along / size if size else 0.0
    add_multiple(gains, advantage, fields.advantage)
    for k in range(len(belief)):
        add_multiple(gains, -prices[k] if belief[k] > 0 else -_PROHIBITIVE, fields.beliefs[k])
    split.width = choose(fields, gains, least_gain, split.numbers, split.width)


@inner_kernel
def _payoff(split: Split, move: int) -> float:
    layout, z, payoff = split.fields.layout, split.z, 0.0
    for k in range(len(z)):
        for v in range(z.shape[1]):
            payoff += z[k, v] * layout.rewards[move, k, v]
    for g in successors_of(layout, move):
        for each in split.continuations[: split.length]:
            if each["successor"] == layout.signal[g]:
                child = child_of(layout, split.state, layout.branch[g])
                future = split.fields.values[each["target"], child]
                payoff += layout.chance[layout.branch[g]] * each["weight"] * future
    return payoff
