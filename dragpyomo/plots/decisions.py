"""How the Defender's play leads up to one of the Attacker's decisions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from dragpyomo.dynamics.beliefs import among_others
from dragpyomo.dynamics.history import History, history_of
from dragpyomo.errors import InputError
from dragpyomo.game.game import require_game
from dragpyomo.game.keys import type_noun
from dragpyomo.plots import style
from dragpyomo.plots.history_panels import caveat_along, draw_lead_up
from dragpyomo.plots.maps import positions
from dragpyomo.plots.pages import new_figure
from dragpyomo.plots.single_plays import draw_routes, line_style
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.support.text import figure

_MOST_MOVES, _MOST_STEPS = 4, 1_000


def decision(solution: Solution, history: History | str, axes: Any = None) -> Any:
    """Why the Attacker chooses as it does at one history, in three panels.

    The map shows the likeliest way on after each of its best moves. The second panel gives each
    such move's payoff against the belief in the first type: where two lines cross, the Attacker is
    indifferent. The third shows how the Defender brought the belief there.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    history : History or str
        Where the Attacker decides.
    axes : three Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    array of Axes
        The three panels.

    Raises
    ------
    InputError
        If the game has no map or only one type, or the history cannot occur or ends the game.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.plots.decision(solution, "2 3/0 5/0 9/0")[1].get_xlabel()
    'belief in asset 0'
    """
    engine, game = equilibrium_of(solution), require_game(solution.game)
    if len(engine.dynamics.types) < 2:
        raise InputError(f"With one {type_noun(game)} there is no belief to draw. Plot the routes.")
    here = history_of(position := engine.acting(history))
    chances = solution.attacker(here)
    moves = sorted(engine.best_moves(position), key=lambda move: -chances[move])[:_MOST_MOVES]
    if axes is None:
        # Each row is laid out by itself, so that one's legend takes no room from the other.
        rows: Any = new_figure(7.5, 7).subfigures(2, 1, height_ratios=[1.1, 1])
        axes = np.array([*rows[0].subplots(1, 2, width_ratios=[1.2, 1]), rows[1].subplots()])
    style.require_axes(axes, 3)
    routes = [_onward(solution, here, move).nodes for move in moves]
    visited = {node for route in routes for node in route}
    draw_routes(axes[0], game, at := positions(game, visited), routes, visited)
    axes[0].plot(*at[here.node], "o", ms=7, mfc="white", mec=style.INK, zorder=4)
    _draw_payoffs(axes[1], solution, here, moves)
    steps = here.path[solution.start.t :]
    draw_lead_up(axes[2], solution, steps)
    remark = caveat_along(solution, steps)
    titles = [f"At node {style.plain(here.node)}, t = {here.t}", "The best moves", "The lead-up"]
    for ax, title in zip(axes, titles, strict=True):
        style.headline(ax, title, remark)
    return axes


def _onward(solution: Solution, here: History, move: str) -> History:
    """The likeliest step at every stage, after this move."""
    engine = equilibrium_of(solution)
    position = engine.position(here)
    sigma = np.array([name == move for name in position.stage.moves], float)
    for _ in range(_MOST_STEPS):
        flow = engine.profile.belief(position)[:, None] * engine.tau(position)
        outcome = max(
            position.stage.outcomes,
            key=lambda o: sigma[o.branch.move] * o.branch.probability * (flow * o.likelihood).sum(),
            default=None,
        )
        if outcome is None or position.t == engine.dynamics.horizon:
            break
        if (position := position.after(outcome)).ended:
            break
        sigma = engine.profile.attacker(position)
    return history_of(position)


def _draw_payoffs(ax: Axes, solution: Solution, here: History, moves: list[str]) -> None:
    """As the belief in the first type varies, the others keep their proportions."""
    belief, payoffs = solution.belief(here), solution.move_payoffs(here)
    share, others = belief.iloc[0], among_others(belief.to_numpy(), 0)
    for k, move in enumerate(moves):
        row = payoffs.loc[move].to_numpy()
        label = f"to {style.plain(move)}: {style.percent(solution.attacker(here)[move])}"
        ax.plot([0, 1], [row[1:] @ others, row[0]], **line_style(k), label=label)
    ax.axvline(share, color=style.GREY, lw=0.6)
    expected = payoffs.loc[moves[0]] @ belief
    ax.plot(share, expected, "o", ms=5, mfc="white", mec=style.INK, clip_on=False)
    ticks = [end for end in (0, 1) if abs(end - share) > 0.15] + [share]
    ax.set_xticks(ticks, [figure(round(tick, 2)) for tick in ticks])
    name = f"{type_noun(solution.game)} {style.plain(belief.index[0])}"
    style.tidy(ax).set(xlabel=f"belief in {name}", ylabel="Defender's payoff", xlim=(0, 1))
    style.side_legend(ax)
