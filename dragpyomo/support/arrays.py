"""Array types, and the few operations on them that every layer needs."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dragpyomo.support.tolerances import NEGLIGIBLE

Floats = NDArray[np.float64]
Indices = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


def normalised(weights: Floats) -> Floats:
    """Distributions along the last axis, as in (14): uniform where there is no mass."""
    kept = np.where(weights > NEGLIGIBLE * np.abs(weights).sum(-1, keepdims=True), weights, 0.0)
    kept[kept.sum(-1) == 0] = 1.0
    return np.asarray(kept / kept.sum(-1, keepdims=True))


def one_hot(index: int, size: int) -> Floats:
    return np.asarray(np.arange(size) == index, float)


def uniform(size: int) -> Floats:
    return np.full(size, 1 / size)


def stacked(tables: Sequence[Floats], width: int) -> Floats:
    """Tables end to end, each widened along its last axis with copies of its first entry there."""
    columns = np.arange(width)
    return np.concatenate(
        [
            table if table.shape[-1] == width else table[..., columns * (columns < table.shape[-1])]
            for table in tables
        ]
    )


def sums(groups: Indices, terms: Floats | Flags, count: int) -> Floats:
    """The sum of the terms in each of so many groups, along the first axis."""
    columns = terms.reshape(len(terms), math.prod(terms.shape[1:])).T
    totals = [np.bincount(groups, column, count) for column in columns]
    return np.array(totals, float).T.reshape(count, *terms.shape[1:])


def row_maxima(table: NDArray[Any]) -> NDArray[Any]:
    """As `table.max(1)`, which is many times slower on a tall and narrow table."""
    return np.asarray(reduce(np.maximum, table.T))


def offsets(sizes: Sequence[int] | Indices) -> Indices:
    """Where each of some runs begins when they are laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def members(first: Indices, runs: Indices) -> tuple[Indices, Indices]:
    """Every member of some runs: its run's position in `runs`, and its own index.

    Run r holds the indices from first[r] up to first[r + 1].
    """
    return spans(first[runs], first[runs + 1])


def spans(start: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every index from start[i] up to end[i], for each i in turn: that i, and the index."""
    owner = np.repeat(np.arange(len(start)), sizes := end - start)
    return owner, np.arange(len(owner)) + (end - sizes.cumsum(dtype=np.int64)).take(owner)
