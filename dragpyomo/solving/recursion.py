"""Recursion (8) at one history: its value under any belief, and the LPs that bound it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.beliefs import Belief, checked_belief
from dragpyomo.dynamics.history import History, read_position
from dragpyomo.dynamics.position import Position
from dragpyomo.errors import SolverError
from dragpyomo.solving.settings import DEFAULT_GAP, Settings
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.solve import solve_from
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import FINEST_GAP

if TYPE_CHECKING:
    import pyomo.environ as pyo


def value_at(
    game: BaseGame,
    history: History | str | None = None,
    belief: Belief | None = None,
    *,
    solver: str = "highs",
    max_histories: int | None = None,
) -> float:
    """V*(h, b) of (8): the payoff still to come at a history, under any belief.

    Parameters
    ----------
    game : Game
        The game to solve from there on.
    history : History or str, optional
        A history, or its text. The default is the start.
    belief : list or dict, optional
        A weight for each type. The weights need not sum to 1, and the value scales with them.
        The default is the prior.
    solver : str
        "highs", or the name of any LP solver that Pyomo can call.
    max_histories : int, optional
        The largest tree to give to the LPs. The bounds method takes a larger one, if it can.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If the history cannot happen, or the belief is not valid.
    LimitError
        If the rest of the game is too large.
    SolverError
        If the value is not found.

    Examples
    --------
    >>> game = drag.load("paper").replace(horizon=6)
    >>> round(drag.value_at(game, "2 3/0", belief=[0.5, 0.5]), 3)
    -10.823
    """
    dynamics, settings = dynamics_of(game), Settings(solver, max_histories=max_histories)
    root = read_position(dynamics, history)
    weights = checked_belief(dynamics.types, dynamics.prior if belief is None else belief)
    if not weights.any():
        return 0.0
    total = weights.sum()
    return float(total * value_from(root, weights / total, settings))


def value_from(root: Position, belief: Floats, settings: Settings) -> float:
    """`value_at`, for arguments that have been checked."""
    value_alone = replace(settings, gap=FINEST_GAP, crosscheck=False, off_path="uniform")
    summary = (found := solve_from(root, belief, value_alone)).summary
    if summary.stopped and found.gap(summary.lower, summary.upper) > DEFAULT_GAP:
        raise SolverError(f"The value at history {root} was not found: {summary.stopped}.")
    return summary.value


def stage_lp(
    solution: Solution, history: History | str | None = None, bound: str = "lower"
) -> pyo.ConcreteModel:
    """One of the two small LPs that the bounds method solves at a history.

    Parameters
    ----------
    solution : Solution
        One found with `method="bounds"`.
    history : History or str, optional
        A history, or its text. The default is the start.
    bound : str
        "lower" gives the Defender's LP, and "upper" the Attacker's.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Unsolved, at the belief there, over the bounds that the solution holds.

    Raises
    ------
    InputError
        If the solution came from the LPs, or the history cannot happen or ends the game.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6), method="bounds")
    >>> drag.stage_lp(solution, "2 3/0").name
    'Lower stage LP'
    """
    return equilibrium_of(solution).stage_lp(history, bound)
