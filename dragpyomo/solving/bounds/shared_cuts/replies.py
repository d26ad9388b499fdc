"""The Attacker's stage LP over the shelves, with only the moves that look worth making."""

import numpy as np

from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.records import child_of, moves_at, successors_of
from dragpyomo.solving.bounds.shared_cuts.cuts import keep_if_below
from dragpyomo.solving.bounds.shared_cuts.shelves import Shelves
from dragpyomo.solving.bounds.stage.earning import fitted
from dragpyomo.solving.bounds.stage.programs import stage_lp
from dragpyomo.support.arrays import Floats, Indices


@kernel
def best_reply(
    shelves: Shelves, state: int, belief: Floats, moves: Indices, to_beat: float, alarm: Indices
) -> tuple[float, Floats, Floats]:
    """Solve the LP for some moves, given in order, and keep its cut if that is below `to_beat`.

    Returns the cut's value, which is infinite if the LP failed; its σ; and z from the duals.
    """
    layout, table, size = shelves.cuts.layout, shelves.table, 0
    (first, count), (_, types, allocations) = moves_at(layout, state), layout.rewards.shape
    for u in moves:
        size += layout.first_successor[first + u + 1] - layout.first_successor[first + u]
    rewards, sent = np.zeros((1, len(moves), types, allocations)), np.zeros((size, 1, len(moves)))
    received, successor = np.zeros((size, types, allocations)), np.zeros(size, np.int64)
    start, end, block = np.zeros(size, np.int64), np.zeros(size, np.int64), 0
    for a in range(len(moves)):
        for k in range(types):
            for v in range(allocations):
                rewards[0, a, k, v] = -layout.rewards[first + moves[a], k, v]
        for g in successors_of(layout, first + moves[a]):
            chance = layout.chance[layout.branch[g]]
            child = child_of(layout, state, layout.branch[g])
            start[block], successor[block] = shelves.start[child], g - layout.first_successor[first]
            end[block], sent[block, 0, a] = start[block] + shelves.size[child], 1.0
            for k in range(types):
                for v in range(allocations):
                    received[block, k, v] = chance * layout.likelihood[layout.signal[g], k, v]
            block += 1
    one, sigma = np.zeros(1), np.zeros((count, 1))
    one[0] = 1.0
    lp = stage_lp(rewards, sent, received, table, start, end, one, belief, start[:0], alarm)
    if not lp.is_optimal:
        return np.inf, sigma, lp.opposing_flow
    chances, continuations = fitted(one, lp.flow, lp.continuations, sent, table, start)
    for a in range(len(moves)):
        sigma[moves[a], 0] = chances[a, 0]
    for each in continuations:
        each["successor"] = successor[each["successor"]]
        each["target"] = shelves.numbers[each["target"]]
    return (
        keep_if_below(shelves.cuts, sigma, continuations, state, belief, to_beat),
        sigma,
        lp.opposing_flow,
    )
