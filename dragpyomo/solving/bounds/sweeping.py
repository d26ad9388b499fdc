"""Applying one rule of the Defender's at every state, to raise the field of the rule's belief.

fields[i, s] is a lower bound on V*(s, b_i), and witnesses[i, s] is the rule that earns it. Fields
only rise, so a rule that has earned a value goes on earning it.
"""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.rulebook import Rules, rule_at
from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.tolerances import ROUNDING

#: The value of a state from which the game cannot be ended, in units of the largest reward.
CEILING = 1e12


class Layout(NamedTuple):
    """A `StateGraph`'s arrays, as kernels take them."""

    form: Indices
    first_move: Indices
    first_branch: Indices
    first_child: Indices
    child: Indices
    #: Each branch's probability, times the discount.
    chance: Floats
    table: Indices
    #: Move m's rewards are scale[m] * patterns[pattern[m]]. A map has only a few patterns.
    scale: Floats
    pattern: Indices


@kernel
def lowered(value: float, slack: float) -> float:
    """A value less `slack` and a little more, which pays for all rounding. No slack, no change."""
    return value - slack - ROUNDING * abs(value) if slack else value


@kernel
def sweep(
    layout: Layout,
    fields: Floats,
    witnesses: Indices,
    rules: Rules,
    numbers: Indices,
    states: Indices,
    slack: float,
    least_gain: float,
    raised: Indices,
) -> int:
    """Try some rules of one belief at some states in turn.

    A value rises only by more than `least_gain`. The states that rise go in `raised`, each once.
    Returns how many.
    """
    form, first_move, first_branch, first_child, child, chance, table, scale, pattern = layout
    is_raised, count = np.zeros(len(states), np.bool_), 0
    for number in numbers:
        belief, gains, first, onward, weights = rule_at(rules, number)
        field = fields[belief]
        for at in range(len(states)):
            state = states[at]
            least, enough = CEILING, field[state] + least_gain
            slot = first_child[state]
            for move in range(first_move[form[state]], first_move[form[state] + 1]):
                payoff = scale[move] * gains[pattern[move]]
                for branch in range(first_branch[move], first_branch[move + 1]):
                    future = 0.0
                    for term in range(first[table[branch]], first[table[branch] + 1]):
                        future += weights[term] * fields[onward[term], child[slot]]
                    payoff += chance[branch] * future
                    slot += 1
                least = min(least, payoff)
                if least <= enough:
                    break
            least = lowered(least, slack)
            if least > enough:
                field[state], witnesses[belief, state] = least, number
                if not is_raised[at]:
                    is_raised[at], raised[count], count = True, state, count + 1
    return count


@kernel
def stale_rules(rules: Rules, witnesses: Indices, raised_at: Indices, now: int) -> Indices:
    """The rules among a field's witnesses that count on another field that has since risen."""
    signals, stale, count = rules.first_signal[-1], np.zeros(len(witnesses), np.int64), 0
    for rule in witnesses:
        if rules.tried_at[rule] < now:
            start, end = rules.first_term[rule * signals], rules.first_term[(rule + 1) * signals]
            for term in range(start, end):
                onward = rules.onward[term]
                if onward != rules.belief[rule] and raised_at[onward] >= rules.tried_at[rule]:
                    stale[count], count = rule, count + 1
                    break
            rules.tried_at[rule] = now
    return stale[:count]


@kernel
def mark_support(layout: Layout, witnesses: Indices, rules: Rules, is_used: Flags) -> None:
    """Mark every point that a marked point's rule counts on, and so on, until none is left."""
    form, first_move, first_branch, first_child, child, _, table, _, _ = layout
    first_term, onward, first_signal = rules.first_term, rules.onward, rules.first_signal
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
        lists = first_signal[-1] * witnesses[belief, state]
        first = first_branch[first_move[form[state]]]
        for slot in range(first_child[state], first_child[state + 1]):
            signals = table[first + slot - first_child[state]]
            start = first_term[lists + first_signal[signals]]
            for term in range(start, first_term[lists + first_signal[signals + 1]]):
                if not is_used[onward[term], child[slot]]:
                    is_used[onward[term], child[slot]] = True
                    stack[height], height = onward[term] * size + child[slot], height + 1
