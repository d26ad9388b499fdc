"""The likeliest plays one by one: each route on the map, and its allocations beside it."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from dragpyomo.errors import InputError
from dragpyomo.evaluation.walk import Play
from dragpyomo.game.game import Game, require_game
from dragpyomo.game.keys import allocations_are_assets, types_are_assets
from dragpyomo.plots import style
from dragpyomo.plots.likely_play import likeliest_given
from dragpyomo.plots.maps import Positions, draw_map, positions
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.unfinished import caveat
from dragpyomo.support.values import as_whole, checked

# A play is known by its line. Colour is kept for the allocations.
_INK, _GREY = style.INK, "#888888"
_LINES = [(_INK, ()), (_INK, (3, 1.2)), (_INK, (1, 1)), (_GREY, ())]
_LINES += [(_INK, (4, 1, 1, 1)), (_GREY, (2, 1))]
#: The points of width that a stage needs for its cell to be ruled off.
_RULED_STAGE = 5


def plays(solution: Solution, axes: Any = None, count: int = 4) -> Any:
    """A row for each type: its likeliest plays' routes, and each one's allocations by stage.

    A line's style ties a route to its allocations. If those are hidden, the signals are shown.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    axes : array of Axes, optional
        Where to draw: a row of two for each type. The default is a new figure.
    count : int
        The most plays to show for each type, from 1 to 6.

    Returns
    -------
    array of Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the game has no map, or `count` is out of range.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.plots.plays(solution, count=3).shape
    (2, 2)
    """
    dynamics, game = equilibrium_of(solution).dynamics, require_game(solution.game)
    if (count := checked("count", as_whole, count, 1)) > len(_LINES):
        raise InputError(f"count: only {len(_LINES)} plays can be told apart. Ask for fewer.")
    found = [likeliest_given(solution, name, count) for name in dynamics.types]
    every = [play for row in found for play in row]
    visited = {node for play in every for node in play.history.nodes}
    at, first = positions(game, visited), solution.start.t
    names = game.allocations if dynamics.shows_allocations else ()
    inks = style.colours_of(sorted({v for play in every for v in play.allocations[first:]}), names)
    last = max(first + 1, *(len(play.allocations) for play in every))
    if axes is None:
        rows = len(found)
        axes = style.new_axes(8, 3.4 * rows, rows, 2, squeeze=False, width_ratios=[1.1, 1])
    style.require_axes(axes, len(found), 2)
    for name, row, (left, right) in zip(dynamics.types, found, axes, strict=True):
        draw_routes(left, game, at, [play.history.nodes for play in row], visited)
        truth = "Asset {} true" if types_are_assets(game) else "Type {}"
        style.headline(left, truth.format(style.plain(name)), caveat(solution))
        _draw_strips(right, row, inks, range(first, last), max(map(len, found)))
        covered = style.percent(sum(play.probability for play in row))
        style.headline(right, f"{covered} of its plays", caveat(solution))
    are_assets = dynamics.shows_allocations and allocations_are_assets(game)
    title = "allocation" if dynamics.shows_allocations else "signal"
    entries = style.swatches(inks, "asset" * are_assets)
    style.side_legend(right, "allocated to" if are_assets else title, handles=entries)
    return axes


def line_style(index: int) -> dict[str, Any]:
    ink, dashes = _LINES[index % len(_LINES)]
    return {"color": ink, "linestyle": (0, dashes) if dashes else "-", "linewidth": 1.2}


def draw_routes(
    ax: Axes, game: Game, at: Positions, routes: Sequence[Sequence[str]], around: set[str]
) -> None:
    """Each route in the style of its place in the list, moved aside so that none hides another."""
    draw_map(ax, game, at, steps={s for route in routes for s in pairwise(route)}, around=around)
    for k, route in enumerate(routes):
        aside = (1.9 if style.is_tiny(ax) else 2.6) * (k - (len(routes) - 1) / 2) / 72
        shifted = ax.transData + ScaledTranslation(aside, 0.9 * aside, ax.figure.dpi_scale_trans)
        xs, ys = np.transpose([at[node] for node in route])
        ax.plot(xs, ys, **line_style(k), transform=shifted, zorder=3, scalex=False, scaley=False)


def _draw_strips(ax: Axes, row: list[Play], inks: dict[str, str], times: range, rows: int) -> None:
    is_ruled, key = style.room(ax) / len(times) > _RULED_STAGE, 0.22 * len(times)
    for k, play in enumerate(row):
        t = times[0] - 0.5
        for name, run in groupby(play.allocations[times[0] :]):
            length = len(list(run))
            ax.barh(k, length, 0.62, t, **style.filled(inks[name]))
            t += length
        ax.plot(times[0] - 0.5 - key * np.array([0.95, 0.15]), [k, k], **line_style(k))
    if is_ruled:
        ax.vlines(np.add(times, 0.5), -0.5, rows - 0.5, color="white", lw=0.8)
    ticks = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(times[0], times[-1])
    style.tidy(ax).set(xlabel="stage t", xticks=[t for t in ticks if t in times])
    ax.set_yticks(range(len(row)), [style.percent(play.probability) for play in row])
    ax.set(xlim=(times[0] - 0.5 - key, times[-1] + 0.5), ylim=(rows - 0.4, -0.6))
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
