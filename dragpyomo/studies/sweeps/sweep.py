"""One game, solved over ranges of any of its keys."""

import math
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.errors import DragError, SolverError, silenced, warn
from dragpyomo.game.game import Site
from dragpyomo.solving.gap import gap_floor
from dragpyomo.solving.settings import DEFAULT_GAP, Settings
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.solve import solve_game
from dragpyomo.studies.comparisons.deception import value_of_deception, with_ranges
from dragpyomo.studies.sweeps.sweep_file import RESULTS, SweepFile
from dragpyomo.studies.sweeps.sweep_plan import VARIANTS, Row, SweepPlan
from dragpyomo.support.files import PathLike
from dragpyomo.support.progress import Progress, bar
from dragpyomo.support.workers import cause_of, task_runner

#: The settings that a stored study is known by, in the order that its digest has them.
_DIGESTED = ("solver", "method", "gap", "time_limit", "options")


def sweep(
    game: BaseGame,
    *,
    prior: Iterable[Any] | None = None,
    threat: Iterable[Any] | None = None,
    horizon: Iterable[float] | None = None,
    start: Iterable[Site] | None = None,
    variants: Iterable[Mapping[str, Any]] | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    solver: str = "highs",
    method: str = "auto",
    gap: float | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    **keys: Iterable[Any],
) -> pd.DataFrame:
    """Solve a game for each combination of the values given, in parallel.

    Parameters
    ----------
    game : Game or CustomGame
        It supplies whatever is not swept.
    prior : list, optional
        Priors. A single number among them is the first type's probability.
    threat, horizon, start : list, optional
        Values for the game's keys of these names. A horizon may be `math.inf`.
    variants : list of dict, optional
        Keys that change together, as `types` and `prior` must. Each dict counts as one value. Its
        `name`, if it has one, labels its rows.
    output : str or path, optional
        A CSV file that gains each row as it finishes. A rerun solves only the missing and failed.
    workers : int, optional
        How many local processes to use. The default is one for each core.
    executor : concurrent.futures.Executor, optional
        Your own, to use instead.
    scheduler : str, optional
        The address of a Dask cluster, to use instead.
    progress : bool
        Whether to show progress on standard error.
    solver, method, gap, time_limit, options
        As in `solve`, for each game. So with no deadline the default gap is 1e-3.
    threads : int, optional
        For each worker's search. The default is 1, since the workers share the cores.
    **keys : list
        Values for any other argument of the game's `replace`, as in `sight=[0, 0.5, 1]`. Each
        must be valid with the rest of the game as it stands.

    Returns
    -------
    pandas.DataFrame
        A row for each game: its inputs, its `value` with `lower` and `upper`, the value of
        deception, and how it was solved. A game that fails has an `error`.

    Raises
    ------
    InputError
        If there is nothing to sweep, a value is not valid, or `output` holds another sweep.
    LimitError
        If there are more than 100,000 games.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> game = drag.load("paper").replace(horizon=6)
    >>> with ThreadPoolExecutor(1) as threads:
    ...     table = drag.sweep(game, prior=[0.2, 0.5], executor=threads)
    >>> table["value"].round(3).tolist()
    [-16.676, -10.266]
    """
    axes: dict[str, Any] = {"prior": prior, "threat": threat, "horizon": horizon, "start": start}
    axes |= {VARIANTS: variants}
    plan = SweepPlan(game, {k: v for k, v in (axes | keys).items() if v is not None})
    cases = plan.cases()
    if gap is None and plan.have_deadlines():
        gap = DEFAULT_GAP  # Stored studies have it in their digests.
    settings = Settings(solver, options or {}, method, gap=gap, time_limit=time_limit)
    settings = settings.for_workers(threads)
    digested = {name: getattr(settings, name) for name in _DIGESTED}
    digested["time_limit"] = time_limit and settings.time_limit  # 0 and 0.0 have other digests.
    file = SweepFile(output, plan.digest(digested), plan.input_columns())
    todo = {index: cases[index] for index in file.missing()}
    task, floors = partial(_solve_case, game, settings), dict[int, float]()
    with task_runner(workers, executor, scheduler) as run, Progress(progress) as status:
        done = len(cases) - len(todo)
        status.message = bar(done, len(cases), "games")
        for index, result in run(task, todo):
            row, floors[index] = _failure(result) if isinstance(result, BaseException) else result
            file.add(index, row)
            status.message = bar(done := done + 1, len(cases), "games")
    table = file.finish()
    with silenced():  # The file has no column for the floors of the rows that it held already.
        for index in set(range(len(cases))) - floors.keys():
            floors[index] = gap_floor(dynamics_of(game.replace(**cases[index])))
    table = with_ranges(table, [floors[index] for index in range(len(cases))])
    if failed := int((table["error"] != "").sum()):
        warn(f"{failed} of {len(table)} games failed. The error column says why.")
    return table


def _solve_case(game: BaseGame, settings: Settings, case: Row) -> tuple[Row, float]:
    """A game's results, and its `gap_floor`."""
    started = time.perf_counter()
    try:
        with silenced():
            solution = solve_game(game.replace(**case), settings)
        gains = _gains(solution)
    except DragError as error:
        return _failure(error)
    figures = [solution.value, solution.lower, solution.upper, *gains]
    how = [solution.method, solution.converged, round(time.perf_counter() - started, 3), ""]
    return dict(zip(RESULTS, [*figures, *how], strict=True)), equilibrium_of(solution).gap_floor


def _gains(solution: Solution) -> list[float]:
    """Full information, the gain and its ratio. They may run out of time when the value did not."""
    try:
        found = value_of_deception(solution)
    except SolverError:
        return [math.nan] * 3
    return [found.full_information, found.gain, math.nan if found.ratio is None else found.ratio]


def _failure(error: BaseException) -> tuple[Row, float]:
    blank = {name: math.nan if kind is float else kind() for name, kind in RESULTS.items()}
    return blank | {"error": cause_of(error)}, math.nan
