"""A linear program as plain arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dragpyomo.arrays import Floats


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Optimise cost·x + offset, with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    A is stored by columns: column j has `entries` in `rows` from starts[j] to starts[j + 1].
    """

    cost: Floats
    starts: NDArray[np.integer[Any]]
    rows: NDArray[np.integer[Any]]
    entries: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    maximise: bool = False
    offset: float = 0.0

    def slack(self, point: Floats) -> Floats:
        """Each row's distance from its nearer bound, negative where it is violated."""
        products = self.entries * np.repeat(point, np.diff(self.starts))
        activity = np.bincount(self.rows, products, len(self.row_lower))
        return np.minimum(activity - self.row_lower, self.row_upper - activity)

    def objective(self, point: Floats) -> float:
        return float(self.cost @ point + self.offset)
