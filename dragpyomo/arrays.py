"""Array types, and the few operations on them that every layer needs."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

#: A conditional probability below this is a solver's rounding, and counts as zero.
NEGLIGIBLE = 1e-9


def normalised(weights: Floats) -> Floats:
    """Distributions along the last axis, as in (14): uniform where there is no mass."""
    kept = np.where(weights > NEGLIGIBLE * np.abs(weights).sum(-1, keepdims=True), weights, 0.0)
    kept[kept.sum(-1) == 0] = 1.0
    return np.asarray(kept / kept.sum(-1, keepdims=True))


def one_hot(index: int, size: int) -> Floats:
    return np.asarray(np.arange(size) == index, float)


def uniform(size: int) -> Floats:
    return np.full(size, 1 / size)
