"""The same sweeps and floods as general.py's, several times as fast, for a simple map."""

from functools import partial

import numpy as np

from dragpyomo.solving.bounds.fields.arcs import WIDTH
from dragpyomo.solving.bounds.fields.basin import Basin, lowered, pop, push
from dragpyomo.solving.bounds.fields.fields import CEILING, NEXT_TO_NOTHING
from dragpyomo.solving.bounds.kernel import inline_kernel, inner_kernel
from dragpyomo.solving.bounds.plays import continuations_in
from dragpyomo.support.arrays import Floats, Indices

# With no NaN to look out for, the lesser of two numbers takes one instruction.
_NO_NAN = {"nnan", "nsz"}


@partial(inline_kernel, fastmath=_NO_NAN)
def _least(
    first: Indices, head: Indices, kind: Indices, paid: Floats, later: Floats, state: int
) -> float:
    """What the Attacker's best move leaves, if each kind is `paid` so and each state worth so."""
    least, row = CEILING, first[state]
    while row < first[state + np.uint32(1)]:
        a, b = paid[kind[row, 0]] + later[head[row, 0]], paid[kind[row, 1]] + later[head[row, 1]]
        c, d = paid[kind[row, 2]] + later[head[row, 2]], paid[kind[row, 3]] + later[head[row, 3]]
        least, row = min(least, min(min(a, b), min(c, d))), row + np.uint32(1)
    return least


@inner_kernel
def _count_on(basin: Basin) -> None:
    """Set each state's level to what the strategy counts on there."""
    level, continuations = basin.level, continuations_in(basin.fields.plays, basin.strategy)
    for at in range(len(continuations)):
        weight = continuations[at]["weight"]
        field = basin.fields.values[continuations[at]["target"]]
        for state in range(len(field)):
            level[state] = (level[state] if at else 0.0) + weight * field[state]


@partial(inner_kernel, fastmath=_NO_NAN)
def sweep(basin: Basin, states: Indices) -> int:
    """A gain counts at once, at the states still to come, only if the strategy pools."""
    _count_on(basin)
    fields, arcs, paid, level = basin.fields, basin.fields.leaving, basin.paid, basin.level
    first, head, kind, raised, count = arcs.first, arcs.state, arcs.kind, basin.raised, 0
    field, played = fields.values[basin.belief], fields.played[basin.belief]
    strategy, slack, least_gain = basin.strategy, fields.slack, basin.least_gain
    pools = strategy == fields.pooling[basin.belief]
    for state in states:
        least = lowered(_least(first, head, kind, paid, level, state), slack)
        if least > field[state] + least_gain:
            field[state], played[state], raised[np.uint64(count)] = least, strategy, state
            count += 1
            if pools:
                level[state] = least
    return count


@partial(inner_kernel, fastmath=_NO_NAN)
def flood(basin: Basin, count: int) -> tuple[int, float]:
    """For a strategy that pools."""
    _count_on(basin)
    fields, arcs, paid, level = basin.fields, basin.fields.leaving, basin.paid, basin.level
    first, head, kind, states = arcs.first, arcs.state, arcs.kind, basin.raised
    first_in, tail, kind_in = fields.arriving.first, fields.arriving.state, fields.arriving.kind
    heap_levels, heap_states, is_open = basin.heap_levels, basin.heap_states, basin.is_open
    field, played = fields.values[basin.belief], fields.played[basin.belief]
    slack, least_gain = fields.slack, basin.least_gain
    is_inside, holding = fields.is_inside, basin.sure
    for each in range(len(paid)):
        # States on a free loop would seem to hold each other down.
        is_free = paid[each] <= max(least_gain, NEXT_TO_NOTHING) and not fields.kinds.ends[each]
        holding[each] = np.inf if is_free else paid[each]

    # Open each state that only the open ones held down.
    for state in states[:count]:
        is_open[state], level[state] = True, np.inf
    done = 0
    while done < count:
        for row in range(first_in[states[done]], first_in[states[done] + 1]):
            for column in range(WIDTH):
                state = tail[row, column]
                if is_open[state] | (not is_inside[state]):
                    continue
                if _least(first, head, kind, holding, level, state) > field[state] + least_gain:
                    is_open[state], level[state] = True, np.inf
                    states[count], count = state, count + 1
        done += 1

    # Each starts at the level that its ways out allow. Then close the lowest, in turn.
    size, rise = 0, 0.0
    for state in states[:count]:
        height = max(lowered(_least(first, head, kind, paid, level, state), slack), field[state])
        if height < CEILING / 2:
            size = push(heap_levels, heap_states, size, height, state)
    for at in range(size):
        level[heap_states[at]] = heap_levels[at]
    while size:
        height, state = heap_levels[0], heap_states[0]
        size = pop(heap_levels, heap_states, size)
        if not is_open[state]:
            continue
        is_open[state] = False
        if height > field[state]:
            rise, field[state] = max(rise, height - field[state]), height
            played[state] = basin.strategy
        for row in range(first_in[state], first_in[state + 1]):
            for column in range(WIDTH):
                earlier, payoff = tail[row, column], paid[kind_in[row, column]] + height
                allowed = max(max(lowered(payoff, slack), height), field[earlier])
                # A state that is not open has its field for its level, or less.
                if allowed < level[earlier]:
                    level[earlier] = allowed
                    size = push(heap_levels, heap_states, size, allowed, earlier)
    return count, rise
