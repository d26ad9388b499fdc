"""What the search passes about: guarantees, singly and in flat arrays, and the graph's layout.

The search keeps each player's payoffs as its own, so the Attacker's have the opposite sign, and in
multiples of a unit that makes the largest reward about 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.support.arrays import Floats, Indices, members, offsets

#: After a `successor`, this `weight` of the player's types goes on to the guarantee `target`.
CONTINUATION = np.dtype([("successor", np.int64), ("target", np.int64), ("weight", np.float64)])
Continuations = NDArray[Any]


def continuations_of(successors: Any, targets: Any, weights: Any) -> Continuations:
    found = np.empty(len(successors), CONTINUATION)
    found["successor"], found["target"], found["weight"] = successors, targets, weights
    return found


class Guarantee(NamedTuple):
    state: int
    #: Over the player's own types.
    belief: Floats
    #: Against each of the opponent's types.
    payoffs: Floats
    #: τ or σ, as [action, own type].
    strategy: Floats
    continuations: Continuations


class Batch(NamedTuple):
    """The parts of some guarantees, end to end."""

    state: Indices
    beliefs: Floats
    payoffs: Floats
    strategies: Floats
    continuations: Continuations
    #: How many rows each guarantee has in `strategies` and in `continuations`.
    action_counts: Indices
    continuation_counts: Indices

    @classmethod
    def of(cls, guarantees: Sequence[Guarantee], types: int, opposing: int) -> Batch:
        states, beliefs, payoffs, strategies, continuations = list(zip(*guarantees)) or [()] * 5  # noqa: B905
        return cls(
            np.array(states, np.int64),
            np.array(beliefs).reshape(-1, types),
            np.array(payoffs).reshape(-1, opposing),
            np.concatenate([np.zeros((0, types)), *strategies]),
            # NumPy is slow to join many arrays of records.
            np.frombuffer(bytearray().join(map(np.ndarray.tobytes, continuations)), CONTINUATION),
            np.fromiter(map(len, strategies), np.int64),
            np.fromiter(map(len, continuations), np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence[Batch]) -> Batch:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def guarantees(self) -> list[Guarantee]:
        strategies = np.split(self.strategies, self.action_counts.cumsum()[:-1])
        continuations = np.split(self.continuations, self.continuation_counts.cumsum()[:-1])
        parts = self.state.tolist(), self.beliefs, self.payoffs, strategies, continuations
        return list(map(Guarantee, *parts))

    def take(self, positions: Indices) -> Batch:
        return Batch(
            self.state[positions],
            self.beliefs[positions],
            self.payoffs[positions],
            self.strategies[members(offsets(self.action_counts), positions)[1]],
            self.continuations[members(offsets(self.continuation_counts), positions)[1]],
            self.action_counts[positions],
            self.continuation_counts[positions],
        )

    def successors(self, graph: StateGraph) -> Indices:
        """Each continuation's place among the successors of all the guarantees."""
        first = offsets(graph.successor_counts[self.state])[:-1]
        return np.asarray(first.repeat(self.continuation_counts) + self.continuations["successor"])

    def children(self, graph: StateGraph) -> Indices:
        """The state that each continuation leads to."""
        choices, branch, _ = graph.followers(self.state)
        return choices.child[branch[self.successors(graph)]]


class Envelope(NamedTuple):
    """The guarantees that are of use at a state. The bound there is their best mixture."""

    #: A column for each, as the LPs price them: its belief, and under that its payoffs. The first
    #: columns are the corners, the beliefs that are sure of one type.
    table: Floats
    numbers: Indices

    def take(self, columns: Indices) -> Envelope:
        return Envelope(self.table.take(columns, 1), self.numbers[columns])


class Layout(NamedTuple):
    """A `StateGraph`'s arrays, as the kernels take them."""

    form: Indices
    first_move: Indices
    first_branch: Indices
    first_child: Indices
    child: Indices
    #: Branch b is taken with chance[b] * passage[table[b], type, allocation], discount included.
    chance: Floats
    table: Indices
    passage: Floats
    #: As [move, type, allocation], in the search's unit.
    rewards: Floats

    @classmethod
    def of(cls, graph: StateGraph) -> Layout:
        shape = graph.form, graph.first_move, graph.first_branch, graph.first_child, graph.child
        parts: list[Any] = [*map(unsigned, shape), graph.discount * graph.probability]
        parts += [unsigned(graph.table), graph.passage, graph.rewards[:, SOLE] / unit_of(graph)]
        return cls._make(parts)


def unsigned(indices: Indices) -> Any:
    """Numba tests each signed index for wrapping around, which slows a short loop."""
    return indices.astype(np.uint32)


def unit_of(graph: StateGraph) -> float:
    """The power of two nearest the largest reward. Dividing by it rounds nothing."""
    return float(2.0 ** round(math.log2(np.abs(graph.rewards).max(initial=0) or 1)))
