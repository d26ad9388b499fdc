"""Every state's envelope in one table, so that a stage LP reads those that it needs in place."""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.kernel import inner_kernel
from dragpyomo.solving.bounds.records import Envelope
from dragpyomo.support.arrays import Floats, Indices


class Envelopes(NamedTuple):
    """Some envelopes side by side. Each has the columns from its `start` up to its `end`."""

    table: Floats
    numbers: Indices
    start: Indices
    end: Indices


class EnvelopeTable:
    """Each state has columns to spare, and moves to the table's end when they run out.

    Every change is one call of a kernel, so an interruption leaves each envelope whole.
    """

    def __init__(self, height: int, states: int) -> None:
        start, end, self._limit = np.zeros((3, states), np.int64)
        self.arrays = Envelopes(np.zeros((height, 0)), np.zeros(0, np.int64), start, end)
        self._used = 0

    @property
    def nbytes(self) -> int:
        return self._used * (len(self.arrays.table) + 1) * self.arrays.table.itemsize

    def of(self, states: Indices) -> Envelopes:
        table, numbers, start, end = self.arrays
        return Envelopes(table, numbers, start.take(states), end.take(states))

    def __getitem__(self, state: int) -> Envelope:
        table, numbers, start, end = self.arrays
        columns = slice(start.item(state), end.item(state))
        return Envelope(table[:, columns].copy(), numbers[columns].copy())

    def __setitem__(self, state: int, envelope: Envelope) -> None:
        first, size = self.arrays.start.item(state), len(envelope.numbers)
        if first + size >= (limit := self._limit.item(state)):
            first, limit = self._used, self._used + 2 * size + 2
            self._claim(limit)
        _write(*self.arrays, self._limit, state, first, limit, *envelope)

    def append(self, state: int, belief: Floats, payoffs: Floats, number: int) -> int:
        """Add one guarantee to a state's envelope, and return the envelope's size."""
        if self.arrays.end.item(state) == self._limit.item(state):
            self[state] = self[state]
        return _append(*self.arrays, state, belief, payoffs, number)

    def _claim(self, columns: int) -> None:
        table, numbers, start, end = self.arrays
        if columns > len(numbers):
            # The zeros take no memory until they are written.
            wider, longer = np.zeros((len(table), 2 * columns)), np.zeros(2 * columns, np.int64)
            wider[:, : self._used] = table[:, : self._used]
            longer[: self._used] = numbers[: self._used]
            self.arrays = Envelopes(wider, longer, start, end)
        self._used = columns


@inner_kernel
def _write(
    table: Floats,
    numbers: Indices,
    start: Indices,
    end: Indices,
    limits: Indices,
    state: int,
    first: int,
    limit: int,
    new_table: Floats,
    new_numbers: Indices,
) -> None:
    start[state], end[state], limits[state] = first, first + len(new_numbers), limit
    for at in range(len(new_numbers)):
        numbers[first + at] = new_numbers[at]
        for row in range(len(table)):
            table[row, first + at] = new_table[row, at]


@inner_kernel
def _append(
    table: Floats,
    numbers: Indices,
    start: Indices,
    end: Indices,
    state: int,
    belief: Floats,
    payoffs: Floats,
    number: int,
) -> int:
    at = end[state]
    for row in range(len(table)):
        table[row, at] = belief[row] if row < len(belief) else payoffs[row - len(belief)]
    numbers[at], end[state] = number, at + 1
    return int(at + 1 - start[state])
