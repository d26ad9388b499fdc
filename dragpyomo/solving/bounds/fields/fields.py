"""The lower bound on the whole map: one dictionary of beliefs, and a field of values for each.

Only one thread at a time raises a field, but any may read it. Fields only rise, so a value that is
read too early is still true, and a strategy that has earned a value goes on earning it.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.bounds.fields.arcs import Arcs, Inflow, Kinds, arriving_arcs, leaving_arcs
from dragpyomo.solving.bounds.plays import Plays
from dragpyomo.solving.bounds.records import Envelope, Layout, unsigned
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

#: What a field takes for each state: a value and its strategy's number.
CELL_BYTES = 12
#: The value of a state from which the game cannot be ended, in units of the largest reward.
CEILING = 1e12
#: A move that pays less than this, in units of the largest reward, counts as free.
NEXT_TO_NOTHING = 1e-5
#: A field's status. No thread may count on it while it is unfilled, or raise it unless it is idle.
UNFILLED, IDLE, RISING = range(3)


class Fields(Struct):
    """values[i, s] ≤ V*(s, b_i), as strategy played[i, s] shows. The first beliefs are the corners.

    Room for `capacity` fields is reserved at once, but takes no memory until it is written.
    """

    values: Floats
    played: Indices
    #: Stage strategies. Each is for one belief, fits any state, and goes from signals to fields.
    plays: Plays
    #: As [type, belief]; and how many beliefs there are, as one number that threads can add to.
    beliefs: Floats
    entered: Indices
    #: As [type, allocation]: all the rewards summed, less their mean, and scaled to at most 1.
    preference: Floats
    #: By allocation: whether it pays less than 0 on some move after which play goes on.
    can_lose: Flags
    #: By belief: the allocation that it prefers and by how much, and the strategy that pools on it.
    allocation: Indices
    advantage: Floats
    pooling: Indices
    status: Indices
    #: A count of the times that a field has risen; its reading when each last rose; and in a ring,
    #: which rose at each of the latest readings.
    clock: Indices
    raised_at: Indices
    log: Indices
    #: With no bound on the length of play, each step must pay for its own rounding.
    slack: float

    layout: Layout
    kinds: Kinds
    inflow: Inflow
    is_timed: bool
    #: Whether allocations are seen, and the best at a belief is the same for every move. Then a
    #: split of a belief settles the allocations: each posterior gets the one that it prefers.
    is_settled: bool
    #: Whether, besides, each move leads to one state for sure. Only then are the arcs laid out.
    is_simple: bool
    leaving: Arcs
    arriving: Arcs
    #: Every state, from the last to the first; and those on loops that cost the Attacker nothing
    #: under some allocation.
    everywhere: Indices
    free: Indices
    #: The states through which gains are carried back, in the same order; and a flag for each.
    corridor: Indices
    is_inside: Flags

    def __init__(self, graph: StateGraph, layout: Layout, capacity: int) -> None:
        self.graph, self.layout, self.is_timed = graph, layout, graph.is_timed
        signals, self.types, allocations = graph.likelihood.shape
        self.values = np.empty((capacity, len(graph)))
        self.played = np.empty((capacity, len(graph)), np.int32)
        self.plays, self.beliefs = Plays(self.types), np.zeros((self.types, capacity))
        self.entered, self.clock = np.zeros((2, 1), np.int64)
        by_belief = np.zeros((5, capacity), np.int64)
        self.allocation, self.pooling, self.status, self.raised_at, self.log = by_belief
        self.advantage, self.slack = np.zeros(capacity), ROUNDING if graph.is_endless else 0.0
        total = layout.rewards.sum(0)
        total -= total.mean(1, keepdims=True)
        self.preference = total / (np.abs(total).max() or 1)

        self.kinds, self.inflow = kinds, inflow = Kinds(graph, layout.rewards), Inflow(graph)
        self.is_separable = _is_separable(kinds.patterns)
        self.is_settled = graph.is_plain and signals == allocations and self.is_separable
        goes_on = ~kinds.ends[kinds.of_move]
        is_sure = len(layout.chance) == goes_on.sum() and (layout.chance == 1).all()
        self.can_lose = kinds.patterns[kinds.pattern[~kinds.ends]].min((0, 1), initial=0) < 0
        can_flood = graph.is_timed or not self.can_lose.any()
        self.is_simple = bool(self.is_settled and is_sure and can_flood)
        none = Arcs(np.zeros(0, int), *np.zeros((2, 0, 0), int))
        self.leaving = leaving_arcs(graph, kinds) if self.is_simple else none
        self.arriving = arriving_arcs(inflow, kinds) if self.is_simple else none
        self.everywhere = self.corridor = unsigned(np.arange(len(graph))[::-1])
        self.is_inside = np.ones(len(graph), bool)
        self.free = unsigned(self._on_free_loops() if graph.is_endless else self.everywhere[:0])

    def __len__(self) -> int:
        return int(self.entered[0])

    @property
    def nbytes(self) -> int:
        return len(self) * len(self.graph) * CELL_BYTES + self.plays.nbytes

    @property
    def is_full(self) -> bool:
        return len(self) == len(self.values)

    def number(self, belief: Floats) -> int | None:
        """A belief's place in the dictionary, if it is there."""
        found = np.flatnonzero((belief[:, None] == self.beliefs[:, : len(self)]).all(0))
        return int(found[0]) if len(found) else None

    def envelope(self, state: int) -> Envelope:
        """Each field's point at a state."""
        table = np.vstack([self.beliefs[:, : len(self)], self.values[: len(self), state]])
        return Envelope(table, np.arange(len(self)))

    def make_room(self, strategies: int, continuations: int) -> None:
        """For so many more, each with at most so many continuations apart from the corners."""
        signals, types, allocations = self.graph.likelihood.shape
        each = continuations + signals * types
        self.plays.make_room(strategies, strategies * allocations, strategies * each)

    def _on_free_loops(self) -> Indices:
        least = np.abs(self.kinds.patterns).max(1).min(1)[self.kinds.pattern] * self.kinds.scale
        is_free = least[self.kinds.of_move[self.inflow.move]] < NEXT_TO_NOTHING
        source, target = self.inflow.source[is_free], self.graph.child[is_free]
        size = len(self.graph)
        arcs = csr_array((np.ones(len(source)), (source.astype(np.int32), target)), (size, size))
        _, part = connected_components(arcs, connection="strong")
        return np.unique(source[part[source] == part[target]])


def _is_separable(patterns: Floats) -> bool:
    """Whether the allocation that pays best at a belief is the same for every move."""
    shapes = patterns - patterns.mean(2, keepdims=True)
    sizes = np.abs(shapes).max((1, 2))
    shapes = shapes[sizes > ROUNDING] / sizes[sizes > ROUNDING, None, None]
    return bool(np.allclose(shapes, shapes[:1], rtol=0, atol=NEGLIGIBLE))
