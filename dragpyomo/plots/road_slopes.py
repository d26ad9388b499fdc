"""The roads whose weights the value depends on."""

from collections import defaultdict

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from dragpyomo.errors import InputError
from dragpyomo.game.game import require_game
from dragpyomo.plots.maps import Positions, draw_map, positions
from dragpyomo.plots.style import INK, SMALL, colour, given_or_new, headline, side_legend
from dragpyomo.solving.sensitivity import leading_roads
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.unfinished import caveat
from dragpyomo.support.text import figure

#: By the two ends of a road, which are the same for a wait.
_Slopes = dict[tuple[str, str], float]
# A road is left out if its slope is under this share of the steepest.
_FAINTEST = 0.005
_THINNEST, _THICKEST = 0.7, 5.0
_MOST_NUMBERED, _MOST_NODES_NUMBERED = 24, 40
_PLATE = {"boxstyle": "round,pad=0.15", "fc": "white", "lw": 0}


def roads(solution: Solution, ax: Axes | None = None) -> Axes:
    """The map, with each road as thick as the slope of the value in its weight.

    The slopes are those of `Solution.sensitivities`. Edges between the same two nodes are one road
    here, and their slopes add up. A ring is a wait.

    Parameters
    ----------
    solution : Solution
        Of a game on a map, with the usual reward.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the game has no map or has a reward of your own, or the solution has no slopes.

    Examples
    --------
    >>> drag.plots.roads(drag.solve(drag.load("paper").replace(horizon=6))).get_title()
    'The roads that matter'
    """
    equilibrium_of(solution)
    if (game := require_game(solution.game)).reward is not None:
        raise InputError("With a reward of your own, the weights have no slopes to draw.")
    slopes = _by_road(solution)
    at = positions(game, {node for road in slopes for node in road})
    ax = given_or_new(ax, 6.5, 5)
    draw_map(ax, game, at, steps=list(slopes))
    if slopes:
        _draw_roads(ax, slopes, at)
    headline(ax, "The roads that matter" if slopes else "No road matters", caveat(solution))
    return ax


def _by_road(solution: Solution) -> _Slopes:
    slopes: _Slopes = defaultdict(float)
    edges = leading_roads(solution.sensitivities())
    for source, target, slope in edges[["source", "target", "slope"]].itertuples(index=False):
        slopes[min(source, target), max(source, target)] += slope
    least = _FAINTEST * max(map(abs, slopes.values()), default=0)
    return {road: slope for road, slope in slopes.items() if abs(slope) > least}


def _draw_roads(ax: Axes, slopes: _Slopes, at: Positions) -> None:
    steepest = max(map(abs, slopes.values()))

    def width(slope: float) -> float:
        return _THINNEST + (_THICKEST - _THINNEST) * abs(slope) / steepest

    segments = [[at[one], at[other]] for one, other in slopes]
    inks, widths = [*map(_ink, slopes.values())], [*map(width, slopes.values())]
    lines = LineCollection(segments, colors=inks, linewidths=widths, capstyle="round", zorder=2)
    ax.add_collection(lines, autolim=False)
    is_numbered = len(slopes) <= _MOST_NUMBERED and len(at) <= _MOST_NODES_NUMBERED
    for (one, other), slope in slopes.items():
        middle, is_wait = (at[one] + at[other]) / 2, one == other
        if is_wait:
            ax.plot(*middle, "o", ms=17, mfc="none", mec=_ink(slope), mew=width(slope), zorder=2)
        if is_numbered:
            text = ax.annotate(
                figure(slope, 2), tuple(middle), (0, -17 * is_wait), textcoords="offset points"
            )
            text.set(ha="center", va="center", size=SMALL - 1, color=INK, bbox=_PLATE, zorder=4)
    samples = [steepest, steepest / 2, steepest / 10] if max(slopes.values()) > 0 else []
    samples += [lowest] if (lowest := min(slopes.values())) < 0 else []
    handles = [Line2D([], [], color=_ink(x), lw=width(x), label=figure(x, 2)) for x in samples]
    side_legend(ax, "slope in the weight", handles=handles)


def _ink(slope: float) -> str:
    return colour(0 if slope > 0 else 1)
