import numpy as np
from numpy.typing import NDArray

from dragpyomo.arrays import Floats

def solve(
    fixed: Floats,
    cost: Floats,
    free: int,
    rows: NDArray[np.int32],
    scales: Floats,
    width: int,
    pools: list[Floats],
    rhs: Floats,
    basis: NDArray[np.int64],
    answer: Floats,
    /,
) -> bool: ...
