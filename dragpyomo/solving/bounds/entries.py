"""A bound at one state with the play that earns it: one at a time, and many in flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.support.arrays import Floats, Indices, members, offsets


class Entry(NamedTuple):
    state: int
    #: (α, 1, name) for a cut, and (b, y, name) for a point.
    column: Floats
    #: σ for a cut, and τ for a point.
    play: Floats
    #: Rows of (successor, name, weight): the entries that it counts on after each successor.
    terms: Floats


class Entries(NamedTuple):
    """The parts of some entries, end to end."""

    state: Indices
    columns: Floats
    plays: Floats
    terms: Floats
    #: How many numbers each entry has in `plays`, and how many rows in `terms`.
    play_sizes: Indices
    term_counts: Indices

    @classmethod
    def of(cls, entries: Sequence[Entry], types: int) -> Entries:
        return cls(
            np.array([entry.state for entry in entries], np.int64),
            np.array([entry.column for entry in entries]).reshape(-1, types + 2),
            np.concatenate([np.zeros(0), *(entry.play.ravel() for entry in entries)]),
            np.concatenate([np.zeros((0, 3)), *(entry.terms for entry in entries)]),
            np.array([entry.play.size for entry in entries], np.int64),
            np.array([len(entry.terms) for entry in entries], np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence[Entries]) -> Entries:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @property
    def onward(self) -> Indices:
        """The name in each term."""
        return self.terms[:, 1].astype(np.int64)

    def take(self, positions: Indices) -> Entries:
        return Entries(
            self.state[positions],
            self.columns[positions],
            self.plays[members(offsets(self.play_sizes), positions)[1]],
            self.terms[members(offsets(self.term_counts), positions)[1]],
            self.play_sizes[positions],
            self.term_counts[positions],
        )

    def slots(self, graph: StateGraph) -> Indices:
        """Each term's place among the successors of all the entries."""
        first = offsets(graph.successor_counts[self.state])[:-1]
        return np.repeat(first, self.term_counts) + self.terms[:, 0].astype(np.int64)

    def children(self, graph: StateGraph) -> Indices:
        """The state that each term leads to."""
        choices, branch, _ = graph.followers(self.state)
        return choices.child[branch[self.slots(graph)]]
