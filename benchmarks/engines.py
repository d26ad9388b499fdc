"""The ways to solve a game that the benchmark compares. Each returns bounds on the value."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path

import dragpyomo as drag
from benchmarks.bare import bare_highs

Engine = Callable[[drag.Game, float], tuple[float, float]]
_ANY_SIZE = 10**9


def bounds(game: drag.Game, gap: float) -> tuple[float, float]:
    solution = drag.solve(game, method="bounds", gap=gap)
    if not solution.converged:
        raise drag.SolverError(solution.stopped)
    return solution.lower, solution.upper


def bounds_within(
    seconds: float, game: drag.Game, gap: float, threads: int | None = None
) -> tuple[float, float]:
    """Whatever bounds the search has when it ends, at the gap or short of it."""
    solution = drag.solve(game, method="bounds", gap=gap, time_limit=seconds, threads=threads)
    return solution.lower, solution.upper


def load_kernels() -> None:
    """Compile the search's kernels, or read them from Numba's cache, by solving tiny games."""
    from benchmarks.road_maps import road_game  # NetworkX would count in every engine's memory.

    bounds_within(math.inf, drag.load("paper").replace(horizon=6), 1e-4)
    drag.verify(drag.solve(road_game(36), gap=1e-2))


def pyomo_lp(game: drag.Game, _: float) -> tuple[float, float]:
    solution = drag.solve(game, method="lp", crosscheck=False, max_histories=_ANY_SIZE)
    return solution.lower, solution.upper


def bare(game: drag.Game, _: float) -> tuple[float, float]:
    value = bare_highs(game)
    return value, value


def openspiel(game: drag.Game, _: float) -> tuple[float, float]:
    import pyspiel
    from open_spiel.python.algorithms.sequence_form_lp import solve_zero_sum_game

    with tempfile.TemporaryDirectory() as folder:
        drag.export(game, path := Path(folder) / "game.efg", max_histories=_ANY_SIZE)
        value = float(solve_zero_sum_game(pyspiel.load_efg_game(path.read_text()))[0])
    return value, value


ENGINES: dict[str, Engine] = {
    "bounds": bounds,
    "Pyomo LP": pyomo_lp,
    "bare HiGHS": bare,
    "OpenSpiel": openspiel,
}
