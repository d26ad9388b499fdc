"""Sparse Gaussian elimination over the rationals.

FLINT's matrices are dense, and a basis of a game tree has tens of thousands of rows with a few
entries each. So FLINT does the arithmetic, and the order of elimination is chosen here.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from flint import fmpq

from dragpyomo.support.clock import check_clock, watched
from dragpyomo.support.rationals import ZERO

#: The entries that are not zero, by their index.
Sparse = dict[int, fmpq]


def subtract(total: Sparse, factor: fmpq, entries: Sparse) -> None:
    """Take a multiple of one vector from another, in place."""
    check_clock()
    for index, entry in entries.items() if factor else ():
        if left := total.pop(index, ZERO) - factor * entry:
            total[index] = left


def transposed(columns: Mapping[int, Sparse]) -> defaultdict[int, Sparse]:
    rows = defaultdict[int, Sparse](dict)
    for column, entries in watched(columns.items()):
        for row, entry in entries.items():
            rows[row][column] = entry
    return rows


class _Pivot(NamedTuple):
    row: int
    column: int
    entry: fmpq
    #: The rest of the pivot's row, and the multiple of that row that was taken from each other.
    rest: Sparse
    multiples: Sparse


class Factors:
    """An LU factorisation of as many of some columns as are independent."""

    def __init__(self, columns: Mapping[int, Sparse]) -> None:
        holders = {column: set(entries) for column, entries in columns.items()}
        self._pivots = _eliminate(transposed(columns), holders)
        self._upper = transposed({pivot.row: pivot.rest for pivot in self._pivots})
        self._lower = transposed({pivot.row: pivot.multiples for pivot in self._pivots})
        #: The rows and the columns that got a pivot.
        self.rows = {pivot.row for pivot in self._pivots}
        self.columns = {pivot.column for pivot in self._pivots}

    def solve(self, right: Sparse) -> Sparse:
        """The x with Bx = right, by column."""
        remaining, x = dict(right), Sparse()
        for row, _, _, _, multiples in self._pivots:
            if row in remaining:
                subtract(remaining, remaining[row], multiples)
        for row, column, entry, _, _ in reversed(self._pivots):
            if row in remaining and (amount := remaining[row] / entry):
                x[column] = amount
                subtract(remaining, amount, self._upper[column])
        return x

    def solve_transposed(self, right: Sparse) -> Sparse:
        """The y with yB = right, by row."""
        remaining, y = dict(right), Sparse()
        for row, column, entry, rest, _ in self._pivots:
            if column in remaining and (price := remaining[column] / entry):
                y[row] = price
                subtract(remaining, price, rest)
        for row, _, _, _, _ in reversed(self._pivots):
            if row in y:
                subtract(y, y[row], self._lower[row])
        return y


def _eliminate(rows: Mapping[int, Sparse], holders: dict[int, set[int]]) -> list[_Pivot]:
    """Pivot on the emptiest column, in its emptiest row. On a tree, that fills in very little."""
    pivots = []
    waiting = [(len(members), j) for j, members in holders.items()]
    heapq.heapify(waiting)
    while waiting:
        check_clock()
        count, column = heapq.heappop(waiting)
        if not count or count != len(holders.get(column, ())):
            continue
        others = holders.pop(column)
        others.remove(row := min(others, key=lambda row: len(rows[row])))
        rest = rows[row]
        entry = rest.pop(column)
        multiples = {other: rows[other].pop(column) / entry for other in others}
        for later, amount in rest.items():
            members = holders[later]
            members.remove(row)
            for other, multiple in multiples.items():
                if left := rows[other].pop(later, ZERO) - multiple * amount:
                    rows[other][later] = left
                    members.add(other)
                else:
                    members.discard(other)
            heapq.heappush(waiting, (len(members), later))
        pivots.append(_Pivot(row, column, entry, rest, multiples))
    return pivots
