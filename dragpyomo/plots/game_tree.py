"""The part of the game tree that the strategies reach."""

from collections import Counter, defaultdict
from itertools import count
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Wedge
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from dragpyomo.dynamics.history import History
from dragpyomo.game.game import Game
from dragpyomo.game.keys import allocations_are_assets, type_noun, types_are_assets
from dragpyomo.game.rules import UNSEEN
from dragpyomo.plots import style
from dragpyomo.plots.likely_play import likeliest_ends
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.unfinished import caveat
from dragpyomo.support.arrays import Floats
from dragpyomo.support.values import as_whole, checked

#: A pie's diameter, in points.
_PIE = 10


def tree(solution: Solution, ax: Axes | None = None, leaves: int = 12) -> Axes:
    """The likeliest `leaves` plays. A pie is the belief, and a branch's width its probability.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    leaves : int
        How many whole histories to show.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `leaves` is not a positive whole number.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.plots.tree(solution, leaves=4).get_xlabel()
    'stage t'
    """
    types = equilibrium_of(solution).dynamics.types
    game, root = solution.game, solution.start
    leaves = checked("leaves", as_whole, leaves, 1)
    # Several plays, under different types and last allocations, may share a history.
    sharing = len(types) * max(len(types), len(root.legal_allocations))
    ends = likeliest_ends(solution, leaves * sharing)
    ends = sorted(ends[:leaves], key=lambda end: (end.signals, str(end)))
    heights = _heights(root, ends)
    stages = max(end.t for end in ends) - root.t
    ax = style.given_or_new(ax, min(11, 4.2 + 0.62 * stages), 1.7 + 0.42 * len(ends))
    names = _names(list(heights), has_map=isinstance(game, Game))
    longest = max(map(len, names.values()))
    spacing = (0.9 if style.is_narrow(ax) else 0.75) * style.room(ax) / (stages + 3)
    marked = _marked(heights, max(_PIE + 2, longest * style.LETTER * (style.SMALL - 1)) / spacing)
    signals = sorted({str(history.signal) for history in heights if history != root})
    inks = style.colours_of(signals, types) | ({UNSEEN: style.GREY} if UNSEEN in signals else {})
    for run in _runs(heights):
        look, width = style.stroked(inks[str(run[1].signal)]), 0.7 + 5 * solution.reach(run[-1])
        xs, ys = [step.t for step in run], [heights[step] for step in run]
        ax.plot(xs, ys, **look, lw=width, solid_capstyle="butt", zorder=1)
    for history in marked:
        y = heights[history]
        _pie(ax, history.t, y, solution.belief(history).to_numpy())
        name = ax.annotate(names[history], (history.t, y), (0, 6), textcoords="offset points")
        name.set(ha="center", path_effects=style.HALO, size=style.SMALL - 1)
    for end in ends:
        label, point = style.percent(solution.reach(end)), (end.t, heights[end])
        ax.annotate(label, point, (9, 0), textcoords="offset points", va="center", size=style.SMALL)
    before, after = max(0.5, 12 / spacing), max(1, 32 / spacing)
    ticks = MaxNLocator(max(1, int(stages * spacing / 16)), integer=True, steps=[1, 2, 5, 10])
    shown = [t for t in ticks.tick_values(root.t, root.t + stages) if 0 <= t - root.t <= stages]
    style.tidy(ax).set(xlabel="stage t", yticks=[], xticks=shown, ylim=(len(ends) - 0.4, -0.9))
    ax.set_xlim(root.t - before, root.t + stages + after)
    ax.spines["left"].set_visible(False)
    covered = style.percent(sum(map(solution.reach, ends)))
    style.headline(ax, f"The likeliest histories: {covered} of all play", caveat(solution))
    pies = style.swatches(style.colours_of(types), type_noun(game))
    if types_are_assets(game) and allocations_are_assets(game) and UNSEEN not in inks:
        style.side_legend(ax, "branch: allocation\npie: belief", handles=pies)
    else:
        lines = [
            Line2D([], [], **style.stroked(ink), lw=2, label=f"sees {style.plain(s)}")
            for s, ink in inks.items()
        ]
        style.side_legend(ax, "pie: belief\nbranch: signal", handles=[*pies, *lines])
    return ax


def _names(histories: list[History], has_map: bool) -> dict[History, str]:
    """On a map the node tells the move. Elsewhere give the move, and the state if that varies."""
    if has_map:
        return {history: style.plain(history.node, 10) for history in histories}
    is_one_state = len({history.node for history in histories}) == 1
    parts = {h: [h.move, None if is_one_state and h.move else h.node] for h in histories}
    return {h: " → ".join(style.plain(part, 10) for part in parts[h] if part) for h in histories}


def _heights(root: History, ends: list[History]) -> dict[History, float]:
    """Leaves one apart in depth-first order, and each parent midway between its children."""
    children: dict[History, dict[History, None]] = defaultdict(dict)
    for end in ends:
        for step in end.path[root.t + 1 :]:
            children[step.path[-2]][step] = None
    order, pending = [], [root]
    while pending:
        order.append(pending.pop())
        pending += reversed(children[order[-1]])
    slots = count()
    heights = {history: float(next(slots)) for history in order if not children[history]}
    for history in reversed(order):
        if below := [heights[child] for child in children[history]]:
            heights[history] = (min(below) + max(below)) / 2
    return heights


def _forks(heights: dict[History, float]) -> set[History]:
    """The histories that have more than one child, or none."""
    children = Counter(history.parent for history in heights)
    return {history for history in heights if children[history] != 1}


def _marked(heights: dict[History, float], spacing: float) -> list[History]:
    """Those that get a pie and a name. If each needs over a stage, the root, leaves and forks."""
    if spacing <= 1:
        return list(heights)
    root, parents = min(heights, key=lambda h: h.t), {history.parent for history in heights}
    wanted = sorted(_forks(heights), key=lambda h: (h in parents, h.t, heights[h]))
    marked = [root]
    for h in wanted:
        if all(abs(h.t - o.t) >= spacing or abs(heights[h] - heights[o]) >= 1 for o in marked):
            marked.append(h)
    return marked


def _runs(heights: dict[History, float]) -> list[list[History]]:
    """The branches, as chains with one signal and no fork, so that a dash can run along them."""
    forks, runs = _forks(heights), []
    ending_at: dict[History, list[History]] = {}
    for history in sorted(heights, key=lambda h: h.t)[1:]:
        parent = history.path[-2]
        run = ending_at.get(parent)
        if run is None or parent in forks or parent.signal != history.signal:
            runs.append(run := [parent])
        run.append(history)
        ending_at[history] = run
    return runs


def _pie(ax: Axes, x: float, y: float, belief: Floats) -> None:
    """The types follow each other clockwise from the top."""
    data: Any = ax.transData
    place = ax.figure.dpi_scale_trans + ScaledTranslation(x, y, data)
    radius = _PIE / 2 / 72
    for k, (share, end) in enumerate(zip(belief, belief.cumsum(), strict=True)):
        if share > 1e-3:
            angles = 90 - 360 * end, 90 - 360 * (end - share)
            look = style.filled(style.colour(k))
            wedge = Wedge((0, 0), radius, *angles, **look, transform=place, zorder=2)
            ax.add_artist(wedge)
    rim = Circle((0, 0), radius, fill=False, ec=style.INK, lw=0.6, transform=place, zorder=3)
    ax.add_artist(rim)
