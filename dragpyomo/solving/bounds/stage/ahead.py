"""Compiling the stage LPs' kernels into the cache, while another process compiles the rest."""

import numpy as np

from dragpyomo.solving.bounds.stage import programs
from dragpyomo.solving.bounds.stage.earning import earned


def _solve_a_stage() -> None:
    """One with a single type and action on each side, and a single guarantee to follow."""
    view = np.ones((1, 1, 1, 1)), np.ones((1, 1, 1)), np.ones((1, 1, 1))
    table, start, belief = np.ones((2, 1)), np.zeros(1, np.int64), np.ones(1)
    after = table, start, start + 1
    found = programs.stage_lp(*view, *after, belief, belief, programs.COLD, programs.NO_ALARM)
    earned(*view, table, start, start, belief, found.flow, found.continuations)
    programs.needed(table, 1)
    programs.hull(table, 0, 1, belief)


if __name__ == "__main__":
    _solve_a_stage()
