"""Trying one stage strategy of the Defender's at every state, to raise the field of its belief.

fields[i, s] is a lower bound on V*(s, b_i), and played[i, s] is the strategy that earns it.
Fields only rise, so a strategy that has earned a value goes on earning it.
"""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.fields.strategies import Strategies, strategy_at
from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.records import Layout
from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.tolerances import ROUNDING

#: The value of a state from which the game cannot be ended, in units of the largest reward.
CEILING = 1e12


class Patterns(NamedTuple):
    """Move m's rewards are scale[m] times the pattern numbered pattern[m]. A map has only a few."""

    scale: Floats
    pattern: Indices


@kernel
def lowered(value: float, slack: float) -> float:
    """A value less `slack` and a little more, which pays for all rounding. No slack, no change."""
    return value - slack - ROUNDING * abs(value) if slack else value


@kernel
def sweep(
    layout: Layout,
    patterns: Patterns,
    fields: Floats,
    played: Indices,
    strategies: Strategies,
    numbers: Indices,
    states: Indices,
    slack: float,
    least_gain: float,
    raised: Indices,
) -> int:
    """Try some strategies of one belief at some states in turn.

    Gains up to `least_gain` are ignored. Lists the states that rise in `raised`, and counts them.
    """
    form, first_move, first_branch, first_child, child, chance, table, _, _ = layout
    scale, pattern = patterns
    is_raised, count = np.zeros(len(states), np.bool_), 0
    for number in numbers:
        belief, gains, first, next_belief, next_weight = strategy_at(strategies, number)
        field = fields[belief]
        for at in range(len(states)):
            state = states[at]
            least, enough = CEILING, field[state] + least_gain
            slot = first_child[state]
            for move in range(first_move[form[state]], first_move[form[state] + 1]):
                payoff = scale[move] * gains[pattern[move]]
                for branch in range(first_branch[move], first_branch[move + 1]):
                    future = 0.0
                    for each in range(first[table[branch]], first[table[branch] + 1]):
                        future += next_weight[each] * fields[next_belief[each], child[slot]]
                    payoff += chance[branch] * future
                    slot += 1
                least = min(least, payoff)
                if least <= enough:
                    break
            least = lowered(least, slack)
            if least > enough:
                field[state], played[belief, state] = least, number
                if not is_raised[at]:
                    is_raised[at], raised[count], count = True, state, count + 1
    return count


@kernel
def stale_strategies(
    strategies: Strategies, played: Indices, raised_at: Indices, now: int
) -> Indices:
    """The strategies played in a field that count on another field that has since risen."""
    signals, stale, count = strategies.first_signal[-1], np.zeros(len(played), np.int64), 0
    first, tried_at = strategies.first_continuation, strategies.tried_at
    for strategy in played:
        if tried_at[strategy] < now:
            for each in range(first[strategy * signals], first[(strategy + 1) * signals]):
                other = strategies.next_belief[each]
                if other != strategies.belief[strategy] and raised_at[other] >= tried_at[strategy]:
                    stale[count], count = strategy, count + 1
                    break
            tried_at[strategy] = now
    return stale[:count]


@kernel
def mark_support(layout: Layout, played: Indices, strategies: Strategies, is_used: Flags) -> None:
    """Mark every point that a marked point's strategy counts on, and so on, until none is left."""
    form, first_move, first_branch, first_child, child, _, table, _, _ = layout
    first_continuation, next_belief = strategies.first_continuation, strategies.next_belief
    first_signal = strategies.first_signal
    beliefs, size = is_used.shape
    # Only the part of the stack that is written takes memory.
    stack, height = np.empty(beliefs * size, np.int64), 0
    for belief in range(beliefs):
        for state in range(size):
            if is_used[belief, state]:
                stack[height], height = belief * size + state, height + 1
    while height:
        height -= 1
        belief, state = stack[height] // size, stack[height] % size
        first_list = first_signal[-1] * played[belief, state]
        first = first_branch[first_move[form[state]]]
        for slot in range(first_child[state], first_child[state + 1]):
            signals = table[first + slot - first_child[state]]
            start = first_continuation[first_list + first_signal[signals]]
            for each in range(start, first_continuation[first_list + first_signal[signals + 1]]):
                if not is_used[next_belief[each], child[slot]]:
                    is_used[next_belief[each], child[slot]] = True
                    stack[height], height = next_belief[each] * size + child[slot], height + 1
