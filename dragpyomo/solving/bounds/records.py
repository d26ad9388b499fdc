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
from dragpyomo.solving.bounds.kernel import inline_kernel, wide
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Floats, Indices, members, offsets

#: After a `successor`, this `weight` of the player's types goes on to the guarantee `target`.
CONTINUATION = np.dtype([("successor", np.int32), ("target", np.int32), ("weight", np.float64)])
Continuations = NDArray[Any]
#: An array whose entries have named parts.
Records = NDArray[Any]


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


class Layout(Struct):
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
    first_signal: Indices
    likelihood: Floats
    #: Move m has the successors from first_successor[m] on: each of its branches with each signal.
    first_successor: Indices
    branch: Indices
    signal: Indices

    def __init__(self, graph: StateGraph) -> None:
        for name in "form", "first_move", "first_branch", "first_child", "child", "table":
            setattr(self, name, unsigned(getattr(graph, name)))
        self.chance, self.passage = graph.discount * graph.probability, graph.passage
        self.rewards = np.ascontiguousarray(graph.rewards[:, SOLE] / unit_of(graph))
        self.first_signal = graph.first_signal
        self.likelihood = np.ascontiguousarray(graph.likelihood)
        self.branch, self.signal = map(unsigned, members(graph.first_signal, graph.table))
        self.first_successor = offsets(np.diff(graph.first_signal)[graph.table])[graph.first_branch]


@inline_kernel
def moves_at(layout: Layout, state: int) -> tuple[int, int]:
    """A state's first move, and how many it has."""
    first = wide(layout.first_move[layout.form[state]])
    return first, layout.first_move[layout.form[state] + 1] - first


@inline_kernel
def child_of(layout: Layout, state: int, branch: int) -> int:
    """The state to which a branch leads from one of the states that have it."""
    first = wide(layout.first_branch[layout.first_move[layout.form[state]]])
    return wide(layout.child[layout.first_child[state] - first + branch])


@inline_kernel
def successors_of(layout: Layout, move: int) -> range:
    return range(layout.first_successor[move], layout.first_successor[move + 1])


def unsigned(indices: Indices) -> Any:
    """Numba tests each signed index for wrapping around, which slows a short loop."""
    return indices.astype(np.uint32)


def unit_of(graph: StateGraph) -> float:
    """The power of two nearest the largest reward. Dividing by it rounds nothing."""
    return float(2.0 ** round(math.log2(np.abs(graph.rewards).max(initial=0) or 1)))
