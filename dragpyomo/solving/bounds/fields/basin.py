"""One thread's room for sweeping and flooding, with the strategy that it is trying."""

import numpy as np

from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.solving.bounds.kernel import inline_kernel, inner_kernel
from dragpyomo.solving.bounds.plays import continuations_in
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.tolerances import ROUNDING


class Basin(Struct):
    fields: Fields
    #: The strategy, its belief, and the least gain that counts.
    strategy: int
    belief: int
    least_gain: float
    #: What the strategy is paid under each pattern, and for each kind of move.
    gains: Floats
    paid: Floats
    #: Its continuations after a branch with the table of signals t begin at first[t].
    first: Indices
    #: The states that a sweep has raised, from which a flood starts.
    raised: Indices
    #: By state: whether its value is still to be found, and the value that it would now get.
    is_open: Flags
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
    #: How many states have been looked at, which measures work without a clock.
    visits: int

    def __init__(self, fields: Fields) -> None:
        graph, kinds, branches = fields.graph, fields.kinds, len(fields.inflow.branch)
        self.fields, self.first = fields, np.zeros(len(graph.first_signal), np.uint32)
        self.gains, self.paid = np.zeros(len(kinds.patterns)), np.zeros(len(kinds.scale))
        self.raised, self.is_open = np.zeros(len(graph), np.uint32), np.zeros(len(graph), bool)
        self.level, self.waiting = np.zeros(len(graph) + 1), np.zeros(branches)
        self.known, self.closed, self.sure = np.zeros((3, len(graph.rewards)))
        self.heap_levels = np.zeros(len(graph) + branches + 1)
        self.heap_states = np.zeros(len(self.heap_levels), np.uint32)


@inner_kernel
def take_up(basin: Basin, strategy: int) -> None:
    """Get ready to try a strategy at many states."""
    fields, gains, paid = basin.fields, basin.gains, basin.paid
    kinds, play = fields.kinds, fields.plays.records[strategy]
    basin.strategy, basin.belief = strategy, play["owner"]
    patterns, tau = kinds.patterns, fields.plays.chances[play["first_action"] :]
    belief, slack = fields.beliefs[:, basin.belief], fields.slack
    for pattern in range(len(patterns)):
        gains[pattern] = 0.0
        for k in range(patterns.shape[1]):
            for v in range(patterns.shape[2]):
                term = patterns[pattern, k, v] * (belief[k] * tau[v, k])
                # A loop that breaks even only as gains and costs cancel cannot be proved to.
                gains[pattern] += term + slack * min(term, 0.0)
    scale, pattern_of = kinds.scale, kinds.pattern
    for kind in range(len(paid)):
        paid[kind] = scale[kind] * gains[pattern_of[kind]]
    continuations, at = continuations_in(fields.plays, strategy), 0
    for table in range(len(basin.first)):
        first_signal = fields.layout.first_signal[table]
        while at < len(continuations) and continuations[at]["successor"] < first_signal:
            at += 1
        basin.first[table] = at


@inline_kernel
def lowered(value: float, slack: float) -> float:
    """A value less `slack` and a little more, which pays for all rounding. No slack, no change."""
    return value - slack - ROUNDING * abs(value) if slack else value


@inline_kernel
def push(levels: Floats, states: Indices, size: int, level: float, state: int) -> int:
    """Add to a binary heap of `size` entries, the lowest level first. Returns its new size."""
    at = size
    while at > 0:
        parent = (at - 1) >> 1
        if levels[parent] <= level:
            break
        levels[at], states[at], at = levels[parent], states[parent], parent
    levels[at], states[at] = level, state
    return size + 1


@inline_kernel
def pop(levels: Floats, states: Indices, size: int) -> int:
    """Remove the heap's first entry. Returns its new size."""
    size, at = size - 1, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (levels[2 * at + 2] < levels[2 * at + 1])
        if levels[child] >= levels[size]:
            break
        levels[at], states[at], at = levels[child], states[child], child
    levels[at], states[at] = levels[size], states[size]
    return size
