"""Filling a whole district of a field at once, on a graph with no deadline.

A state is worth the least of its moves, so raising one state gains nothing while a neighbour stays
low. Sweeps would lift a district by one move's reward at a time. A flood lifts it at once to the
level of its lowest way out, as water fills a basin. The district is the states that can so rise.
"""

from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.bounds.fields.strategies import Strategies, Strategy, strategy_at
from dragpyomo.solving.bounds.fields.sweeping import CEILING, Patterns, lowered
from dragpyomo.solving.bounds.kernel import inner_kernel, kernel
from dragpyomo.solving.bounds.records import Layout, unsigned
from dragpyomo.support.arrays import Floats, Indices, members, offsets
from dragpyomo.support.tolerances import ROUNDING

#: A move that pays less than this, in units of the largest reward, counts as free.
NEXT_TO_NOTHING = 1e-5


class Basin(NamedTuple):
    """What `flood` needs of a graph with no deadline, and room for its work."""

    #: The branches that lead to state s are inflow[first_inflow[s]:first_inflow[s + 1]].
    first_inflow: Indices
    inflow: Indices
    #: Each branch's move and state, and whether no other branch of its move is likelier.
    move: Indices
    source: Indices
    is_main: Indices
    #: By state: whether its value is still to be found, and the value that it would now get.
    is_open: Indices
    level: Floats
    #: By move: the payoff that is known, the weight that does not wait on an open state, and the
    #: payoff under the old values, which is sure in any case.
    known: Floats
    closed: Floats
    sure: Floats
    #: By branch: the weight with which it waits on its state.
    waiting: Floats
    heap_levels: Floats
    heap_states: Indices


def basin_of(graph: StateGraph) -> Basin:
    states, moves, branches = len(graph), len(graph.rewards), len(graph.child)
    move = members(graph.first_branch, np.arange(moves))[0]
    owner = members(graph.first_move, np.arange(states))[0]
    likeliest = np.zeros(moves)
    np.maximum.at(likeliest, move, graph.probability)
    return Basin(
        first_inflow=unsigned(offsets(np.bincount(graph.child, minlength=states))),
        inflow=unsigned(np.argsort(graph.child, kind="stable")),
        move=unsigned(move),
        source=unsigned(owner[move]),
        is_main=(graph.probability == likeliest[move]).astype(np.int8),
        is_open=np.zeros(states, np.int8),
        level=np.zeros(states),
        known=np.zeros(moves),
        closed=np.zeros(moves),
        sure=np.zeros(moves),
        waiting=np.zeros(branches),
        heap_levels=np.zeros(states + branches + 1),
        heap_states=np.zeros(states + branches + 1, np.uint32),
    )


@inner_kernel
def _open_district(
    layout: Layout,
    patterns: Patterns,
    basin: Basin,
    fields: Floats,
    strategy: Strategy,
    least_gain: float,
    states: Indices,
    count: int,
) -> int:
    """Open the first `count` states, and add to them each state that only they held down."""
    _, first_move, first_branch, _, child, chance, table, _, _ = layout
    scale, pattern = patterns
    belief, gains, first, next_belief, next_weight = strategy
    first_inflow, inflow = basin.first_inflow, basin.inflow
    source, is_open = basin.source, basin.is_open
    for at in range(count):
        is_open[states[at]] = 1
    done = 0
    while done < count:
        for at in range(first_inflow[states[done]], first_inflow[states[done] + 1]):
            state = source[inflow[at]]
            if is_open[state]:
                continue
            is_held = False
            for move in range(first_move[state], first_move[state + 1]):
                payoff = scale[move] * gains[pattern[move]]
                is_free = 0 <= payoff <= max(least_gain, NEXT_TO_NOTHING)
                # States on a free loop would seem to hold each other down.
                if is_free and first_branch[move] < first_branch[move + 1]:
                    continue
                for branch in range(first_branch[move], first_branch[move + 1]):
                    if is_open[child[branch]]:
                        payoff = np.inf
                        break
                    for each in range(first[table[branch]], first[table[branch] + 1]):
                        future = fields[next_belief[each], child[branch]]
                        payoff += chance[branch] * next_weight[each] * future
                if payoff <= fields[belief, state] + least_gain:
                    is_held = True
                    break
            if not is_held:
                is_open[state], states[count], count = 1, state, count + 1
        done += 1
    return count


@kernel
def flood(
    layout: Layout,
    patterns: Patterns,
    basin: Basin,
    fields: Floats,
    played: Indices,
    strategies: Strategies,
    number: int,
    slack: float,
    least_gain: float,
    states: Indices,
    count: int,
) -> int:
    """Dijkstra's algorithm with a floor: keep to a strategy until the old value is the better one.

    It starts from the first `count` of `states`, and returns how many it worked on. Open states
    are closed in order of value, so all that are left are worth at least the present level. A move
    allows its state the level L as long as known + (1 - closed) * L ≥ L.
    """
    _, first_move, first_branch, _, child, chance, table, _, _ = layout
    scale, pattern = patterns
    strategy = strategy_at(strategies, number)
    belief, gains, first, next_belief, next_weight = strategy
    first_inflow, inflow, is_main = basin.first_inflow, basin.inflow, basin.is_main
    move_of, source, is_open, level = basin.move, basin.source, basin.is_open, basin.level
    known, closed, sure, waiting = basin.known, basin.closed, basin.sure, basin.waiting
    heap_levels, heap_states = basin.heap_levels, basin.heap_states
    field, size = fields[belief], 0
    count = _open_district(layout, patterns, basin, fields, strategy, least_gain, states, count)

    # Each open state starts at the level that its ways out of the district allow.
    for state in states[:count]:
        least = CEILING
        for move in range(first_move[state], first_move[state + 1]):
            reward = scale[move] * gains[pattern[move]]
            known[move], closed[move], sure[move] = reward, 1.0, reward
            for branch in range(first_branch[move], first_branch[move + 1]):
                target, waiting[branch] = child[branch], 0.0
                # A less likely branch often leads uphill, where the old value beats the level.
                waits = is_main[branch] or reward < NEXT_TO_NOTHING or field[target] == -np.inf
                for each in range(first[table[branch]], first[table[branch] + 1]):
                    weight = chance[branch] * next_weight[each]
                    sure[move] += weight * fields[next_belief[each], target]
                    if next_belief[each] == belief and is_open[target] and waits:
                        waiting[branch] += weight
                    else:
                        known[move] += weight * fields[next_belief[each], target]
                closed[move] -= waiting[branch]
            if closed[move] < ROUNDING:
                closed[move] = 0.0
                least = least if known[move] >= 0 else min(least, lowered(sure[move], slack))
            else:
                least = min(least, lowered(max(known[move] / closed[move], sure[move]), slack))
        level[state] = max(least, field[state])
        if level[state] < CEILING:
            size = _push(heap_levels, heap_states, size, level[state], state)

    # Close the lowest. The moves that waited on it may then hold their own states lower.
    while size:
        height, state = heap_levels[0], heap_states[0]
        size = _pop(heap_levels, heap_states, size)
        if not is_open[state]:
            continue
        is_open[state] = 0
        if height > field[state]:
            field[state], played[belief, state] = height, number
        for at in range(first_inflow[state], first_inflow[state + 1]):
            branch = inflow[at]
            move, earlier = move_of[branch], source[branch]
            if is_open[earlier] and waiting[branch]:
                known[move] += waiting[branch] * height
                closed[move] += waiting[branch]
                payoff = lowered(max(known[move] / closed[move], sure[move]), slack)
                allowed = max(payoff, height, field[earlier])
                if allowed < level[earlier]:
                    level[earlier] = allowed
                    size = _push(heap_levels, heap_states, size, allowed, earlier)

    # From the states that are still open, there is no way out.
    for state in states[:count]:
        if is_open[state]:
            is_open[state], field[state], played[belief, state] = 0, CEILING, number
    return count


@inner_kernel
def _push(levels: Floats, states: Indices, size: int, level: float, state: int) -> int:
    """Add to a binary heap of `size` entries, the lowest level first. Returns its new size."""
    at = size
    while at > 0:
        parent = (at - 1) >> 1
        if levels[parent] <= level:
            break
        levels[at], states[at], at = levels[parent], states[parent], parent
    levels[at], states[at] = level, state
    return size + 1


@inner_kernel
def _pop(levels: Floats, states: Indices, size: int) -> int:
    """Remove the heap's first entry. Returns its new size."""
    size, at = size - 1, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (levels[2 * at + 2] < levels[2 * at + 1])
        if levels[child] >= levels[size]:
            break
        levels[at], states[at], at = levels[child], states[child], child
    levels[at], states[at] = levels[size], states[size]
    return size
