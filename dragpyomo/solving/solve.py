"""The ways to a solution: solve a game or an edited model, search on, or open a saved one."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame, start_of
from dragpyomo.dynamics.history import At, History
from dragpyomo.dynamics.position import Position
from dragpyomo.errors import WriteError, warn
from dragpyomo.game.rewards import Reward
from dragpyomo.io.solution_file import read_solution_file, stored_game
from dragpyomo.solving import saving
from dragpyomo.solving.equilibrium import Equilibrium, Run
from dragpyomo.solving.methods import method_for
from dragpyomo.solving.settings import DEFAULT_MEMORY_LIMIT, Settings
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.support.arrays import Floats
from dragpyomo.support.files import PathLike, check_writable, keeping_the_answer
from dragpyomo.support.progress import Progress

if TYPE_CHECKING:
    import pyomo.environ as pyo


def solve(
    game: BaseGame,
    solver: str = "highs",
    method: str = "auto",
    *,
    exact: bool = False,
    crosscheck: bool = True,
    off_path: str = "perfect",
    max_histories: int | None = None,
    gap: float | None = None,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Solution:
    """Find a game's value, and an equilibrium strategy for each player.

    Parameters
    ----------
    game : Game
        The game to solve.
    solver : str
        "highs", or the name of any LP solver that Pyomo can call.
    method : str
        "lp" solves the paper's LPs on the whole game tree. "bounds" closes in on the value from
        both sides without building the tree. "auto" takes the LPs if the tree is small.
    exact : bool
        Whether to find the value and both strategies as fractions too, and prove them optimal
        for both LPs in rational arithmetic. See `Solution.exact_value`. The default limit is
        25,000 histories with two assets.
    crosscheck : bool
        For the LPs: whether to solve both, and check the duals of each against the other.
    off_path : str
        For the LPs: how to play where equilibrium play never goes. "perfect" is optimal there
        too, and "uniform" is the paper's rule.
    max_histories : int, optional
        For the LPs: the largest game tree to accept.
    gap : float, optional
        For bounds: the relative gap at which to stop. The default is 1e-6. With no deadline it is
        1e-3, and the search then ends after two minutes unless `time_limit` says otherwise.
    threads : int, optional
        For bounds: the most threads to search with, from 1 to 256. The default is one for each
        core that the process may use, up to 8.
    memory_limit : float
        For bounds: in MB.
    time_limit : float, optional
        In seconds. When it passes, the bounds method returns what it has, and the LPs fail.
    options : dict, optional
        Passed to the solver.
    checkpoint : str or path, optional
        A file in which to save the solution as the work goes on, and at its end. If writing it
        fails, as on a full disk, you get a warning and the solution is still returned.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    Solution
        Its `converged` is False if the bounds method stopped short of the gap.

    Raises
    ------
    InputError
        If an argument is not valid, or the solver is not installed.
    LimitError
        If the game is too large for the method.
    SolverError
        If the solver finds no optimum.
    CheckError
        If the solver's answer fails a check.

    Examples
    --------
    >>> game = drag.load("paper").replace(horizon=6)
    >>> round(drag.solve(game).value, 3)
    -16.676
    >>> drag.solve(game, exact=True).exact_value
    Fraction(-7671, 460)
    >>> rough = drag.solve(game, method="bounds", gap=0.1)
    >>> rough.lower <= -16.676 <= rough.upper
    True
    """
    arguments: dict[str, Any] = locals() | {"options": options or {}}
    settings = Settings(**{field.name: arguments[field.name] for field in fields(Settings)})
    return solve_game(game, settings)


def resume(
    solution: Solution,
    history: History | str | None = None,
    *,
    gap: float | None = None,
    solver: str | None = None,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Solution:
    """Search on from a solution by the bounds method, which is left as it is.

    Parameters
    ----------
    solution : Solution
        One found with `method="bounds"`.
    history : History or str, optional
        Where the new solution starts, under the belief there. Its value is then the payoff still
        to come. The default is where the old one starts.
    gap : float, optional
        The relative gap at which to stop. The default is the one that the solution aimed for.
    solver : str, optional
        The default is the solution's.
    threads : int, optional
        As in `solve`. The default is what the solution was given, unless it came from a file.
    memory_limit, time_limit, options, checkpoint, progress
        As in `solve`.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If the solution came from the LPs, or an argument is not valid.

    Examples
    --------
    >>> rough = drag.solve(drag.load("paper").replace(horizon=6), method="bounds", gap=0.1)
    >>> round(drag.resume(rough, gap=1e-7).value, 3)
    -16.676
    """
    earlier = equilibrium_of(solution).settings
    settings = earlier.follow_up(
        solver=solver or solution.solver,
        options=options or {},
        gap=gap,
        threads=earlier.threads if threads is None else threads,
        time_limit=time_limit,
        memory_limit=memory_limit,
        checkpoint=checkpoint,
        progress=progress,
    )
    return resume_solution(solution, history, settings)


def solve_model(
    model: pyo.ConcreteModel,
    solver: str = "highs",
    *,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve a Defender or Attacker LP that you may have edited. Its duals play the other side.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        From `defender_lp` or `attacker_lp`. Its variables and duals are filled in.
    solver : str
        "highs", or the name of any LP solver that Pyomo can call.
    time_limit : float, optional
        In seconds.
    options : dict, optional
        Passed to the solver.

    Returns
    -------
    Solution
        `value` is the model's objective, and beliefs follow from the model as it was solved.
        `lower` and `upper` are what the strategies earn with the model's prior, `R` and `P` but
        none of its other edits, so they need not meet.

    Raises
    ------
    InputError
        If the model is not one of the two LPs, or has an edit that no LP can honour.
    SolverError
        If the solver finds no optimum, as when the edits contradict each other.

    Examples
    --------
    >>> model = drag.defender_lp(drag.load("paper").replace(horizon=6))
    >>> for first in (0.2, 0.5):
    ...     model.b0.store_values({"0": first, "1": 1 - first})
    ...     print(round(drag.solve_model(model).value, 3))
    -16.676
    -10.266
    """
    from dragpyomo.solving.tree.edited import solve_edited

    return Solution(*solve_edited(model, Settings(solver, options or {}, time_limit=time_limit)))


def load_solution(
    path: PathLike, reward: Reward | None = None, *, game: BaseGame | type[BaseGame] | None = None
) -> Solution:
    """Read a solution that `Solution.save` or a checkpoint wrote.

    Parameters
    ----------
    path : str or path
        The file.
    reward : callable, optional
        The game's Python reward, if it had one. A file holds no code.
    game : CustomGame or its class, optional
        The game, if it was one of your own. Its prior, horizon and discount come from the file.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If the file is missing or damaged, or `reward` or `game` is not the one that was solved for.
    CheckError
        If its strategies do not fit its game, or its exact answer is not proved.

    Warns
    -----
    DragWarning
        If it is the answer to an edited model, and not to the game in the file.

    Examples
    --------
    >>> _ = drag.solve(drag.load("paper").replace(horizon=6), checkpoint="paper.json")
    >>> drag.load_solution("paper.json").game.horizon
    6
    """
    content = read_solution_file(Path(path))
    stored = stored_game(Path(path), content, reward, game)
    return Solution(stored, saving.restore(path, stored, content))


def solve_game(game: BaseGame, settings: Settings) -> Solution:
    """`solve`, with its arguments gathered."""
    root = start_of(game)
    return _solution(game, settings, partial(_found, root, np.array(root.dynamics.prior)))


def solve_from(root: Position, belief: Floats, settings: Settings) -> Equilibrium:
    """The equilibrium from any position on, under any belief. With no game, nothing is saved."""
    with Progress(settings.progress) as status:
        return _found(root, belief, Run(settings, status))


def resume_solution(solution: Solution, history: At, settings: Settings) -> Solution:
    """`resume`, with its arguments gathered."""
    return _solution(solution.game, settings, partial(equilibrium_of(solution).resumed, history))


def _found(root: Position, belief: Floats, run: Run) -> Equilibrium:
    started, (method, reason) = time.monotonic(), method_for(root, run.settings)
    found = method.load().solve(root, belief, run)
    times = {**found.summary.times, "total": time.monotonic() - started}
    notes = [f"Chose {method.name}, since {reason}."] * bool(reason) + found.summary.notes
    return replace(found, summary=replace(found.summary, times=times, notes=notes))


def _solution(game: BaseGame, settings: Settings, find: Callable[[Run], Equilibrium]) -> Solution:
    """What `find` gives, saved along the way and at the end if there is a checkpoint."""
    if (path := settings.checkpoint) is not None:
        check_writable(path)
    with Progress(settings.progress) as status:
        found = find(Run(settings, status, _checkpointer(path, game) if path else None))
    if path:
        with keeping_the_answer():
            saving.save(path, game, found)
    return Solution(game, found)


def _checkpointer(path: PathLike, game: BaseGame) -> Callable[[Equilibrium], None]:
    """A failed checkpoint does not end the search, and is told of once."""
    has_failed = False

    def save(equilibrium: Equilibrium) -> None:
        nonlocal has_failed
        try:
            saving.save(path, game, equilibrium)
        except WriteError as error:
            if not has_failed:
                warn(f"A checkpoint failed. The search goes on, and will try again. {error}")
            has_failed = True

    return save
