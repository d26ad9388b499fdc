"""Where to put an asset."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from dragpyomo.dynamics.base_game import dynamics_of, start_of
from dragpyomo.errors import silenced, warn
from dragpyomo.game.game import Game, Name, Site, require_game
from dragpyomo.solving.gap import gap_floor
from dragpyomo.solving.methods import method_for
from dragpyomo.solving.settings import DEFAULT_MEMORY_LIMIT, Settings
from dragpyomo.solving.solve import solve_game
from dragpyomo.studies.decisions.race import Finding, Race, candidates, moved
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import listed, one_of
from dragpyomo.support.values import as_name, as_whole, checked
from dragpyomo.support.workers import task_runner


def place(
    game: Game,
    asset: Name,
    among: Iterable[Site] | None = None,
    *,
    top: int = 3,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    solver: str = "highs",
    method: str = "auto",
    gap: float | None = None,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Rank the nodes at which an asset could stand, by the value of the game with it there.

    Every site is solved roughly at first. One whose bounds prove that it is not among the `top` is
    dropped, and keeps those bounds. The Attacker is taken to know where the asset stands.

    Parameters
    ----------
    game : Game
        Everything but the asset's node stays as it is.
    asset : str or int
        The name of the asset to move.
    among : list, optional
        Nodes, or positions as for `Game`. An asset's name stands for its node, unless a node has
        that name. The default is every node but the start and the other assets. Those are skipped
        if they are listed, and a repeated node counts once.
    top : int
        How many of the best sites to solve to the gap.
    workers, executor, scheduler
        Where to run, as in `sweep`.
    progress : bool
        Whether to show progress on standard error.
    method : str
        As in `solve`, but "auto" takes the bounds method whenever the reward allows it. The LPs
        give no early bounds, so they solve every site in full.
    solver, gap, memory_limit, time_limit, options
        As in `solve`. The limits hold for each solve of a site.
    threads : int, optional
        For each worker's search. The default is 1, since the workers share the cores.

    Returns
    -------
    pandas.DataFrame
        A row for each site, best for the Defender first, by the middle of its bounds: `node`,
        `lower`, `upper`, their `gap`, whether that `converged` to the one asked for, a `status`
        and a `note`. The status is "best" if the site is proved better than all the others,
        "tied" for each of the best that the bounds cannot tell apart, and "worse" for the rest.
        An "unreachable" site has bounds but does not compete. A "skipped", "failed" or "untried"
        one has no bounds, and comes last. Ctrl-C returns the bounds so far, if there are any:
        `attrs["interrupted"]` is then true, and a site that had none yet is "untried".

    Raises
    ------
    InputError
        If the asset or a node is unknown, there is no site to try, or an argument is not valid.
    LimitError, SolverError
        If no site could be solved.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(1) as threads:
    ...     sites = drag.place(drag.load("paper"), "0", [0, 3, 9], executor=threads)
    >>> sites[["node", "lower", "upper", "status"]].round(3)
      node   lower   upper status
    0    3 -13.292 -13.292   best
    1    9 -13.381 -13.381  worse
    2    0 -16.613 -16.613  worse
    """
    asset = one_of("asset", checked("asset", as_name, asset), require_game(game).assets)
    top = checked("top", as_whole, top, 1)
    settings = Settings(
        solver, options or {}, method, gap=gap, time_limit=time_limit, memory_limit=memory_limit
    ).for_workers(threads)
    chosen, _ = method_for(start_of(game), settings, prefer_anytime=True)
    # Each round has a gap of its own, so the defaults are settled here.
    settings = replace(settings, method=chosen.name).with_defaults(dynamics_of(game).has_deadline)
    race = Race(candidates(game, asset, among), top, settings.gap or 0.0, chosen.is_anytime)
    # A copy leaves behind whatever earlier solves have cached, which each task would carry.
    task = partial(_solve_site, game.replace(), asset, settings)
    is_interrupted = False
    try:
        with task_runner(workers, executor, scheduler) as run, Progress(progress) as status:
            race.run(partial(run, task), status)
    except KeyboardInterrupt:
        if not race.has_bounds:
            raise
        is_interrupted = True
        warn("Interrupted. The bounds found so far still hold.")
    table = race.table()
    table.attrs.update(asset=asset, interrupted=is_interrupted)
    _warn_of_odd_sites(table)
    return table


def _solve_site(game: Game, asset: str, settings: Settings, job: tuple[str, float]) -> Finding:
    node, gap = job
    with silenced():
        solution = solve_game(moved(game, asset, node), replace(settings, gap=gap))
    return solution.lower, solution.upper, gap_floor(dynamics_of(solution.game)), solution.stopped


def _warn_of_odd_sites(table: pd.DataFrame) -> None:
    messages = {
        "skipped": "The start and the other assets' nodes were skipped: {}.",
        "unreachable": "No route leads from the start to {}. The asset would be safe there, so "
        "that is left out of the contest. Check the edges' directions.",
        "failed": "The solve failed for {}, so the best is only that of the rest. The note says "
        "why.",
        "untried": "The best is only that of the sites tried, which leave out {}.",
    }
    for status, message in messages.items():
        if nodes := table["node"][table["status"] == status].tolist():
            warn(message.format(listed(nodes)))
