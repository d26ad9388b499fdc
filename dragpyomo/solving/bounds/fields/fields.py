"""The lower bound on the whole map: one dictionary of beliefs, and a field of values for each."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.bounds.fields import flooding, sweeping
from dragpyomo.solving.bounds.fields.strategies import StrategyTable
from dragpyomo.solving.bounds.records import (
    Continuations,
    Envelope,
    Layout,
    continuations_of,
    unsigned,
)
from dragpyomo.solving.bounds.stage.earning import fitted
from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

#: What a field takes for each state: a value and its strategy's number.
CELL_BYTES = 12
# What a flooded state and a call from Python cost, counted in swept states.
_FLOOD_VISITS, _CALL_VISITS = 10, 1_000


class Fields:
    """values[i, s] ≤ V*(s, b_i), as strategy played[i, s] shows. The first beliefs are the corners.

    Room for `capacity` fields is reserved at once, but takes no memory until it is written.
    """

    def __init__(self, graph: StateGraph, layout: Layout, capacity: int) -> None:
        self.graph, self.types, self.count = graph, len(graph.dynamics.types), 0
        self.values = np.empty((capacity, len(graph)))
        self.played = np.empty((capacity, len(graph)), np.int32)
        #: As [type, belief].
        self.beliefs = np.zeros((self.types, capacity))
        #: For each belief: the allocation that pays best, and the strategy that pools on it.
        self.allocations = np.zeros(capacity, np.int64)
        self.pooling: list[int] = []
        #: States looked at so far, which measures work without a clock.
        self.visits = 0
        #: How dear it is to spread a strategy, from 1 to 100. The dearer, the more it must gain.
        self.cost = float(np.clip(len(graph) / 100, 1, 100))
        self._numbers: dict[bytes, int] = {}
        #: With no bound on the length of play, each step must pay for its own rounding.
        self.slack = ROUNDING if graph.is_endless else 0.0
        self.patterns, scale, pattern = _patterns(layout.rewards)
        self.strategies = StrategyTable(self.patterns, graph.first_signal)
        self._layout, self._patterns = layout, sweeping.Patterns(scale, unsigned(pattern))
        #: The sum of every move's rewards, as [type, allocation].
        self._total_rewards = np.einsum("p,pkv->kv", np.bincount(pattern, scale), self.patterns)
        self._basin = None if graph.is_timed else flooding.basin_of(graph)
        self._last_to_first = unsigned(np.arange(len(graph))[::-1])
        #: Room in which a sweep lists the states that it raised, for a flood to start from.
        self._raised = self._last_to_first.copy()
        #: The states on loops that cost nothing.
        self.free = _on_free_loops(graph, scale)
        #: A count of the retries so far, and its reading when each field last rose.
        self._clock, self._raised_at = 0, np.zeros(capacity, np.int64)

    @property
    def nbytes(self) -> int:
        return self.count * len(self.graph) * CELL_BYTES + self.strategies.nbytes

    @property
    def is_full(self) -> bool:
        return self.count == len(self.values)

    def number(self, belief: Floats) -> int | None:
        """A belief's place in the dictionary, if it is there."""
        return self._numbers.get(belief.tobytes())

    def envelope(self, state: int) -> Envelope:
        """Each field's point at a state."""
        table = np.vstack([self.beliefs[:, : self.count], self.values[: self.count, state]])
        return Envelope(table, np.arange(self.count))

    def add_belief(
        self, belief: Floats, first_play: tuple[Floats, Continuations] | None = None
    ) -> int:
        """Start a field by pooling, or from a z and its continuations if they are given."""
        number = self.count
        self.beliefs[:, number], self.values[number] = belief, -np.inf
        self.allocations[number] = allocation = int((belief @ self._total_rewards).argmax())
        self.pooling[number:] = [self.pooling_strategy(number, allocation)]
        first = self.strategy(number, *first_play) if first_play else self.pooling[number]
        self.sweep([first], 0.0, self._last_to_first)
        self._raised[:] = self._last_to_first
        if first_play or not self.graph.is_timed:
            self._carry_back(self.pooling[number], len(self.graph), 0.0)
        # Only now does it count, so that an interruption leaves no field half filled.
        self._numbers[belief.tobytes()], self.count = number, number + 1
        return number

    def strategy(self, number: int, z: Floats, continuations: Continuations) -> int:
        """Keep a strategy at belief `number`, from an LP's play, which need not fit exactly."""
        likelihood, belief = self.graph.likelihood, self.beliefs[:, number].copy()
        corners = np.zeros(len(likelihood), np.int64)
        tau, continuations = fitted(belief, z, continuations, likelihood, self.beliefs, corners)
        return self.strategies.add(number, belief, tau, continuations)

    def pooling_strategy(self, number: int, allocations: Indices | int) -> int:
        """Each type makes one allocation, and the belief stays put as far as the signals allow."""
        belief, types = self.beliefs[:, number], np.arange(self.types)
        z = np.zeros(self.patterns.shape[1:])
        z[types, allocations] = belief
        shared = self.graph.likelihood[:, types, allocations][:, belief > 0].min(1)
        signals = np.flatnonzero(shared)
        continuations = continuations_of(signals, number, shared[signals])
        return self.strategy(number, z, continuations)

    def sweep(self, strategies: Sequence[int] | Indices, least_gain: float, states: Indices) -> int:
        """Try some strategies of one belief at some states. Returns how many states gain."""
        self.visits += len(strategies) * len(states)
        fields = self._layout, self._patterns, self.values, self.played, self.strategies.arrays
        numbers = np.asarray(strategies, np.int64)
        return sweeping.sweep(
            *fields,
            numbers,
            states.astype(np.uint32, copy=False),
            self.slack,
            least_gain,
            self._raised,
        )

    def spread(self, strategies: Sequence[int] | Indices, least_gain: float = NEGLIGIBLE) -> bool:
        """Try some strategies of one belief everywhere, and pool on the way to where they help."""
        if count := self.sweep(strategies, least_gain, self._last_to_first):
            number = self.strategies.arrays.belief.item(strategies[0])
            self._carry_back(self.pooling[number], count, least_gain)
        return count > 0

    def retry(self, number: int, least_gain: float) -> None:
        """Try again the strategies that a field rests on, if the fields behind them have risen."""
        self._clock += 1
        self.visits += len(self.graph) // 8 + _CALL_VISITS
        strategies, played = self.strategies.arrays, self.played[number]
        stale = sweeping.stale_strategies(strategies, played, self._raised_at, self._clock)
        if len(stale):
            self.spread(stale, least_gain)
        self.lift_free_loops(self.pooling[number], least_gain)

    def lift_free_loops(self, strategy: int, least_gain: float = NEGLIGIBLE) -> bool:
        """Flood the states on loops that cost nothing, since no sweep can raise them."""
        if not (count := len(self.free)):
            return False
        field = self.values[self.strategies.arrays.belief[strategy]]
        before, self._raised[:count] = field[self.free], self.free
        self._carry_back(strategy, count, least_gain)
        return bool((field[self.free] > before + least_gain).any())

    def mark_support(self, is_used: Flags) -> None:
        """Mark in `is_used`, as [belief, state], all that its marked points rest on."""
        sweeping.mark_support(self._layout, self.played, self.strategies.arrays, is_used)

    def _carry_back(self, strategy: int, count: int, least_gain: float) -> None:
        """Carry a gain at the first `count` of the raised states back to the states before."""
        self._raised_at[self.strategies.arrays.belief.item(strategy)] = self._clock
        if self._basin is None:
            earlier = self._last_to_first[-1 - int(self._raised[:count].max()) :]
            self.sweep([strategy], least_gain, earlier)
            return
        states = self._layout, self._patterns, self._basin
        fields = *states, self.values, self.played, self.strategies.arrays
        flooded = flooding.flood(*fields, strategy, self.slack, least_gain, self._raised, count)
        self.visits += _FLOOD_VISITS * flooded


def _on_free_loops(graph: StateGraph, scale: Floats) -> Indices:
    """The states that the Attacker can come back to at next to no cost, in an endless game."""
    if not graph.is_endless:
        return np.zeros(0, np.int64)
    choices = graph.choices(np.arange(len(graph)))
    is_free = scale[choices.branch_move] < flooding.NEXT_TO_NOTHING
    source, target = choices.owner[choices.branch_move][is_free], choices.child[is_free]
    arcs = csr_array((np.ones(len(source)), (source, target)), (len(graph), len(graph)))
    _, part = connected_components(arcs, connection="strong")
    return np.unique(source[part[source] == part[target]])


def _patterns(rewards: Floats) -> tuple[Floats, Floats, Indices]:
    """The distinct reward tables up to a factor; and each move's factor and table."""
    flat = rewards.reshape(len(rewards), -1)
    scale = np.abs(flat).max(1)
    shapes = flat / np.where(scale > 0, scale, 1)[:, None]
    as_bytes = shapes.view(np.dtype((np.void, shapes.strides[0]))).ravel()
    _, first, pattern = np.unique(as_bytes, return_index=True, return_inverse=True)
    return shapes[first].reshape(-1, *rewards.shape[1:]), scale, pattern
