"""Each way in which a field begins or rises: a stage strategy is kept, tried, and carried back."""

import numpy as np

from dragpyomo.solving.bounds.fields import general, simple
from dragpyomo.solving.bounds.fields.basin import Basin, take_up
from dragpyomo.solving.bounds.fields.fields import CEILING, IDLE, RISING, UNFILLED, Fields
from dragpyomo.solving.bounds.kernel import (
    exchange,
    fetch_add,
    inner_kernel,
    kernel,
    raise_to,
    wide,
)
from dragpyomo.solving.bounds.plays import continuations_in, keep
from dragpyomo.solving.bounds.records import CONTINUATION, Continuations
from dragpyomo.solving.bounds.stage.earning import fitted
from dragpyomo.support.arrays import Floats, Indices
from dragpyomo.support.tolerances import NEGLIGIBLE

#: In place of a strategy or a belief.
NONE = -1
# Work is counted in the swept states of a simple map. A flood and a general map cost more.
_FLOODED, _GENERAL = 12, 3
# A retry gives up after this much, so that it never keeps a time limit waiting.
_LONGEST_RETRY = 20_000_000


@kernel
def keep_strategy(fields: Fields, number: int, z: Floats, continuations: Continuations) -> int:
    """Keep a strategy at belief `number`, from an LP's play, which need not fit exactly."""
    likelihood, belief = fields.layout.likelihood, np.zeros(len(z))
    for k in range(len(z)):
        belief[k] = fields.beliefs[k, number]
    corners = np.zeros(len(likelihood), np.int64)
    tau, continuations = fitted(belief, z, continuations, likelihood, fields.beliefs, corners)
    return keep(fields.plays, number, tau, continuations)


@kernel
def pooling_strategy(fields: Fields, number: int, allocations: Indices) -> int:
    """Each type makes one allocation, and the belief stays put as far as the signals allow."""
    likelihood, beliefs = fields.layout.likelihood, fields.beliefs
    signals, types, width = likelihood.shape
    z, continuations = np.zeros((types, width)), np.zeros(signals, CONTINUATION)
    for signal in range(signals):
        each = continuations[signal]
        each["successor"], each["target"], each["weight"] = signal, number, 1.0
        for k in range(types):
            if beliefs[k, number] > 0:
                each["weight"] = min(each["weight"], likelihood[signal, k, allocations[k]])
    for k in range(types):
        z[k, allocations[k]] = beliefs[k, number]
    return keep_strategy(fields, number, z, continuations)


@kernel
def enter(fields: Fields, belief: Floats, limit: int) -> int:
    """Give a belief a number below `limit`, and a field that the next `spread` must fill.

    Returns NONE if there is no room, or another thread took that number first.
    """
    number, preference = fields.entered[0], fields.preference
    if number >= limit or raise_to(fields.entered, 0, number + 1) != number:
        return NONE
    most, allocations, field = -np.inf, np.zeros(len(belief), np.int64), fields.values[number]
    for v in range(preference.shape[1]):
        gain = 0.0
        for k in range(len(belief)):
            gain += belief[k] * preference[k, v]
        # Of two that tie, one that never loses is the safer on a loop.
        liking = gain - NEGLIGIBLE * fields.can_lose[v]
        if liking > most:
            most, fields.allocation[number], fields.advantage[number] = liking, v, gain
    for k in range(len(belief)):
        fields.beliefs[k, number], allocations[k] = belief[k], fields.allocation[number]
    for state in range(len(field)):
        field[state] = -np.inf
    fields.pooling[number] = pooling_strategy(fields, number, allocations)
    return int(number)


@inner_kernel
def spread(basin: Basin, tried: int, carrier: int, states: Indices, least_gain: float) -> bool:
    """Raise the field of some strategies' belief. Returns whether it rose by over `least_gain`.

    One is `tried` at the states, and the `carrier` takes its gains back through the corridor.
    Either may be NONE. With none to try, the carrier starts from all those states.
    """
    fields, basin.least_gain = basin.fields, least_gain
    number = fields.plays.records[max(tried, carrier)]["owner"]
    is_new = fields.status[number] == UNFILLED
    if not is_new and exchange(fields.status, number, RISING) == RISING:
        return False
    raised, count, has_risen = basin.raised, 0, is_new
    if tried != NONE:
        states = raised[: _sweep(basin, tried, states)]
        has_risen |= len(states) > 0
    for state in states:
        raised[count] = state
        count += fields.is_inside[state]
    if count and carrier != NONE and fields.is_timed:
        later = 0
        while fields.corridor[later] > raised[0]:
            later += 1
        has_risen |= _sweep(basin, carrier, fields.corridor[later:]) > 0
    elif count and carrier != NONE:
        has_risen |= _flood(basin, carrier, count) > least_gain
    exchange(fields.status, number, IDLE)
    if has_risen:
        fields.raised_at[number] = now = fetch_add(fields.clock, 0, 1)
        fields.log[now % len(fields.log)] = number
    return bool(has_risen)


@inner_kernel
def _sweep(basin: Basin, strategy: int, states: Indices) -> int:
    take_up(basin, strategy)
    basin.visits += len(states) * (1 if basin.fields.is_simple else _GENERAL)
    return simple.sweep(basin, states) if basin.fields.is_simple else general.sweep(basin, states)


@inner_kernel
def _flood(basin: Basin, strategy: int, count: int) -> float:
    take_up(basin, strategy)
    fields, is_open = basin.fields, basin.is_open
    count, rise = simple.flood(basin, count) if fields.is_simple else general.flood(basin, count)
    basin.visits += count * _FLOODED * (1 if fields.is_simple else _GENERAL)
    # From the states that are still open, there is no way out.
    for state in basin.raised[:count]:
        if is_open[state]:
            fields.values[basin.belief, state] = CEILING
            fields.played[basin.belief, state] = strategy
            is_open[state] = False
    return rise


@inner_kernel
def retry(basin: Basin, number: int, least_gain: float) -> None:
    """Try again each strategy of a field that counts on another field which has risen since."""
    fields = basin.fields
    plays, now, pooling = fields.plays, fields.clock[0], fields.pooling[number]
    basin.visits += len(fields.corridor) // 4
    for state in fields.corridor:
        strategy, is_stale = wide(fields.played[number, state]), False
        play = plays.records[strategy]
        if play["tried_at"] < now:
            for each in continuations_in(plays, strategy):
                other = each["target"]
                is_stale |= other != number and fields.raised_at[other] >= play["tried_at"]
            play["tried_at"] = now
        if is_stale and basin.visits < _LONGEST_RETRY:
            spread(basin, strategy, pooling, fields.corridor, least_gain)
    # No sweep can raise the states on a loop that costs nothing.
    spread(basin, NONE, pooling, fields.free, least_gain)
