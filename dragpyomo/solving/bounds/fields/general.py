"""Sweeps and floods in any game.

A sweep tries one stage strategy at each state in turn. But a state is worth the least of its moves,
so raising one gains nothing while a neighbour stays low. With no deadline, sweeps would lift a
district by one move's reward at a time. A flood lifts it at once to the level of its lowest way
out, as water fills a basin. The district is the states of the corridor that can so rise.
"""

import numpy as np

from dragpyomo.solving.bounds.fields.basin import Basin, lowered, pop, push
from dragpyomo.solving.bounds.fields.fields import CEILING, NEXT_TO_NOTHING
from dragpyomo.solving.bounds.kernel import inner_kernel
from dragpyomo.solving.bounds.plays import continuations_in
from dragpyomo.support.arrays import Indices
from dragpyomo.support.tolerances import ROUNDING


@inner_kernel
def sweep(basin: Basin, states: Indices) -> int:
    """Try the basin's strategy at some states. Lists those that rise, and counts them."""
    fields, layout, paid, first = basin.fields, basin.fields.layout, basin.paid, basin.first
    form, first_move, first_branch = layout.form, layout.first_move, layout.first_branch
    first_child, child = layout.first_child, layout.child
    chance, table = layout.chance, layout.table
    values, kind, count = fields.values, fields.kinds.of_move, 0
    field, continuations = values[basin.belief], continuations_in(fields.plays, basin.strategy)
    for state in states:
        least, enough, slot = CEILING, field[state] + basin.least_gain, first_child[state]
        for move in range(first_move[form[state]], first_move[form[state] + 1]):
            payoff = paid[kind[move]]
            for branch in range(first_branch[move], first_branch[move + 1]):
                future = 0.0
                for at in range(first[table[branch]], first[table[branch] + 1]):
                    each = continuations[at]
                    future += each["weight"] * values[np.uint32(each["target"]), child[slot]]
                payoff += chance[branch] * future
                slot += np.uint32(1)
            least = min(least, payoff)
            if least <= enough:
                break
        least = lowered(least, fields.slack)
        if least > enough:
            field[state], fields.played[basin.belief, state] = least, basin.strategy
            basin.raised[count], count = state, count + 1
    return count


@inner_kernel
def _open_district(basin: Basin, count: int) -> int:
    """Open the first `count` raised states, and add to them each state that only they held down."""
    fields, layout, paid, first = basin.fields, basin.fields.layout, basin.paid, basin.first
    first_move, first_branch, child = layout.first_move, layout.first_branch, layout.child
    chance, table, inflow, kind = layout.chance, layout.table, fields.inflow, fields.kinds.of_move
    values, is_open = fields.values, basin.is_open
    states, least_gain = basin.raised, basin.least_gain
    continuations = continuations_in(fields.plays, basin.strategy)
    for at in range(count):
        is_open[states[at]] = True
    done = 0
    while done < count:
        for at in range(inflow.first[states[done]], inflow.first[states[done] + 1]):
            state = inflow.source[inflow.branch[at]]
            if is_open[state] or not fields.is_inside[state]:
                continue
            is_held = False
            for move in range(first_move[state], first_move[state + 1]):
                payoff = paid[kind[move]]
                is_free = 0 <= payoff <= max(least_gain, NEXT_TO_NOTHING)
                # States on a free loop would seem to hold each other down.
                if is_free and first_branch[move] < first_branch[move + 1]:
                    continue
                for branch in range(first_branch[move], first_branch[move + 1]):
                    if is_open[child[branch]]:
                        payoff = np.inf
                        break
                    for place in range(first[table[branch]], first[table[branch] + 1]):
                        each = continuations[place]
                        future = values[np.uint32(each["target"]), child[branch]]
                        payoff += chance[branch] * each["weight"] * future
                if payoff <= values[basin.belief, state] + least_gain:
                    is_held = True
                    break
            if not is_held:
                is_open[state], states[count], count = True, state, count + 1
        done += 1
    return count


@inner_kernel
def flood(basin: Basin, count: int) -> tuple[int, float]:
    """Dijkstra's algorithm with a floor: keep to a strategy until the old value is the better one.

    It starts from the first `count` raised states. Open states are closed in order of value, so
    all that are left are worth at least the present level. A move allows its state the level L as
    long as known + (1 - closed) * L ≥ L. Returns the district's size, and its greatest rise.
    """
    fields, layout, paid, first = basin.fields, basin.fields.layout, basin.paid, basin.first
    first_move, first_branch, child = layout.first_move, layout.first_branch, layout.child
    chance, table, inflow, kind = layout.chance, layout.table, fields.inflow, fields.kinds.of_move
    known, closed, sure, waiting = basin.known, basin.closed, basin.sure, basin.waiting
    heap_levels, heap_states, is_open = basin.heap_levels, basin.heap_states, basin.is_open
    values, belief, slack, level = fields.values, basin.belief, fields.slack, basin.level
    field, continuations = values[belief], continuations_in(fields.plays, basin.strategy)
    district, size, rise = basin.raised[: _open_district(basin, count)], 0, 0.0

    # Each open state starts at the level that its ways out of the district allow.
    for state in district:
        least = CEILING
        for move in range(first_move[state], first_move[state + 1]):
            reward = paid[kind[move]]
            known[move], closed[move], sure[move] = reward, 1.0, reward
            for branch in range(first_branch[move], first_branch[move + 1]):
                target, waiting[branch] = child[branch], 0.0
                # A less likely branch often leads uphill, where the old value beats the level.
                waits = (
                    inflow.is_main[branch] or reward < NEXT_TO_NOTHING or field[target] == -np.inf
                )
                for at in range(first[table[branch]], first[table[branch] + 1]):
                    each = continuations[at]
                    weight = chance[branch] * each["weight"]
                    future = weight * values[np.uint32(each["target"]), target]
                    sure[move] += future
                    if each["target"] == belief and is_open[target] and waits:
                        waiting[branch] += weight
                    else:
                        known[move] += future
                closed[move] -= waiting[branch]
            if closed[move] < ROUNDING:
                closed[move] = 0.0
                least = least if known[move] >= 0 else min(least, lowered(sure[move], slack))
            else:
                least = min(least, lowered(max(known[move] / closed[move], sure[move]), slack))
        level[state] = max(least, field[state])
        if level[state] < CEILING:
            size = push(heap_levels, heap_states, size, level[state], state)

    # Close the lowest. The moves that waited on it may then hold their own states lower.
    while size:
        height, state = heap_levels[0], heap_states[0]
        size = pop(heap_levels, heap_states, size)
        if not is_open[state]:
            continue
        is_open[state] = False
        if height > field[state]:
            rise = max(rise, height - field[state])
            field[state], fields.played[belief, state] = height, basin.strategy
        for at in range(inflow.first[state], inflow.first[state + 1]):
            branch = inflow.branch[at]
            move, earlier = inflow.move[branch], inflow.source[branch]
            if is_open[earlier] and waiting[branch]:
                known[move] += waiting[branch] * height
                closed[move] += waiting[branch]
                payoff = lowered(max(known[move] / closed[move], sure[move]), slack)
                allowed = max(payoff, height, field[earlier])
                if allowed < level[earlier]:
                    level[earlier] = allowed
                    size = push(heap_levels, heap_states, size, allowed, earlier)
    return len(district), rise
