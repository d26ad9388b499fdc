"""The dual cross-check, on every solver there is."""

import math
from collections.abc import Iterable

import pandas as pd
import pyomo.environ as pyo

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.errors import InputError, SolverError
from dragpyomo.formulation.duality import player_of
from dragpyomo.formulation.problem import Problem, origin_of
from dragpyomo.solving.backends.solvers import INSTALL_COMMANDS, solver_version
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import CHECK_COLUMNS
from dragpyomo.solving.tree.edited import current_problem
from dragpyomo.solving.tree.run import TreeRun
from dragpyomo.support.progress import Progress


def crosscheck(
    game: BaseGame,
    solvers: Iterable[str] | None = None,
    *,
    models: tuple[pyo.ConcreteModel, pyo.ConcreteModel] | None = None,
    max_histories: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Solve both LPs on several solvers, and check that the duals of each LP solve the other.

    Parameters
    ----------
    game : Game
        The game.
    solvers : list of str, optional
        The default is whichever of HiGHS, GLPK and CBC are installed.
    models : tuple, optional
        A Defender LP and an Attacker LP of this game, to check in place of fresh ones.
    max_histories : int, optional
        The largest game tree to accept.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each `solver` and `check`, with its `residual`, its `tolerance`, whether it
        `passed`, and the `worst` row. `value` is NaN for a solver that failed any check.

    Raises
    ------
    InputError
        If a solver is not installed, or the models are not this game's.
    LimitError
        If the game tree is too large.

    Examples
    --------
    >>> table = drag.crosscheck(drag.load("paper").replace(horizon=6), ["highs"])
    >>> print(table["passed"].all(), round(table["value"][0], 3))
    True -16.676
    """
    installed = (name for name in INSTALL_COMMANDS if solver_version(name))
    names = [solvers] if isinstance(solvers, str) else solvers or installed
    chosen = [Settings(name).backend() for name in names]
    if models:
        owners = [(player_of(model), origin_of(model).problem.game) for model in models]
        if owners != [("defender", game), ("attacker", game)]:
            raise InputError("models: give this game's defender_lp and attacker_lp, in that order.")
        problem = current_problem(models[0])
    else:
        problem = Problem.of(game, max_histories=max_histories).well_scaled()
    rows: list[tuple[object, ...]] = []
    with Progress(progress) as status:
        for solver in chosen:
            run = TreeRun(problem, solver, status)
            try:
                summary, _ = run.judge(*models) if models else run.equilibrium(crosscheck=True)
            except SolverError as error:
                failure = ("both LPs solved", math.nan, solver.tolerance, False, str(error))
                rows.append((solver.name, math.nan, *failure))
                continue
            value = summary.value if all(check[3] for check in summary.checks) else math.nan
            rows += [(solver.name, value, *check) for check in summary.checks]
    return pd.DataFrame(rows, columns=["solver", "value", *CHECK_COLUMNS])
