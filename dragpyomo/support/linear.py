"""A linear program as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dragpyomo.support.arrays import Floats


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
        # Not a dot product, for which BLAS would wake threads that cost more than they save.
        return float((self.cost * point).sum() + self.offset)

    def reduced_costs(self, duals: Floats) -> Floats:
        column = np.repeat(np.arange(len(self.cost)), np.diff(self.starts))
        return self.cost - np.bincount(column, self.entries * duals[self.rows], len(self.cost))


def side_by_side(programs: Sequence[LinearProgram]) -> LinearProgram:
    """Independent minimisations as one."""
    first_rows = np.cumsum([0, *(len(program.row_lower) for program in programs)])
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(program, name) for program in programs])
        for name in ("cost", "entries", "row_lower", "row_upper", "lower", "upper")
    }
    return LinearProgram(
        starts=np.concatenate([[0], *(np.diff(program.starts) for program in programs)]).cumsum(),
        rows=np.concatenate([p.rows + row for p, row in zip(programs, first_rows, strict=False)]),
        **joined,
    )
