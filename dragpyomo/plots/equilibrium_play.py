"""Where the Attacker goes and what the Defender supplies, under each type."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.evaluation.distribution import Shares
from dragpyomo.game.game import Game, require_game
from dragpyomo.game.keys import allocations_are_assets, types_are_assets
from dragpyomo.plots import style
from dragpyomo.plots.likely_play import FAINTEST, TypePlay
from dragpyomo.plots.maps import Positions, draw_map, positions
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.unfinished import caveat
from dragpyomo.support.arrays import Floats

# In points: the dark edge that sets a route off from the roads in grey, and the narrowest bar that
# has a space beside it.
_CASING, _SPACED_BAR = 0.6, 6
_MOST_NODES_FOR_ARROWS = 150


def equilibrium(solution: Solution, axes: Any = None) -> Any:
    """A row for each type: the routes, and beside them the allocations over time.

    A `CustomGame` has no map, so its moves over time take the place of the routes.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    axes : array of Axes, optional
        Where to draw: a row of two for each type. The default is a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.plots.equilibrium(solution).shape
    (2, 2)
    """
    types, game = equilibrium_of(solution).dynamics.types, solution.game
    found = [TypePlay(solution, name) for name in types]
    at = _positions(game, found) if isinstance(game, Game) else None
    if axes is None:
        width, height, ratio = _row_shape(at, found)
        rows = len(types)
        axes = style.new_axes(width, height * rows, rows, 2, squeeze=False, width_ratios=[ratio, 1])
    style.require_axes(axes, len(types), 2)
    for type_play, (left, right) in zip(found, axes, strict=True):
        if at:
            _draw_routes(left, solution, type_play, at, found)
        else:
            _draw_choices(left, solution, ATTACKER, type_play, found)
        _draw_choices(right, solution, DEFENDER, type_play, found)
    return axes


def routes(solution: Solution, asset: str | int, ax: Axes | None = None) -> Axes:
    """The Attacker's steps under one type, with width by probability.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    asset : str or int
        The Defender's type: in the paper's game, the true asset.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the type is unknown, or the game has no map.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.plots.routes(solution, 1).get_title()
    'Routes when asset 1 is true'
    """
    type_play = TypePlay(solution, asset)
    at = _positions(require_game(solution.game), [type_play])
    ax = style.given_or_new(ax, 4.5, 4.5)
    _draw_routes(ax, solution, type_play, at, [type_play])
    return ax


def allocations(solution: Solution, asset: str | int, ax: Axes | None = None) -> Axes:
    """Each stage's allocations under one type. The bars shrink as plays end.

    Parameters
    ----------
    solution : Solution
        What to draw. If its value is a range, the picture states it.
    asset : str or int
        The Defender's type: in the paper's game, the true asset.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the type is unknown.

    Examples
    --------
    >>> solution = drag.solve(drag.load("paper").replace(horizon=6))
    >>> drag.plots.allocations(solution, 1).get_xlabel()
    'stage t'
    """
    type_play = TypePlay(solution, asset)
    ax = style.given_or_new(ax, 5.5, 3.3)
    _draw_choices(ax, solution, DEFENDER, type_play, [type_play])
    return ax


def _positions(game: Game, type_plays: list[TypePlay]) -> Positions:
    plays = (play for type_play in type_plays for play in type_play.plays)
    return positions(game, {node for play in plays for node in play.history.nodes})


def _row_shape(at: Positions | None, type_plays: list[TypePlay]) -> tuple[float, float, float]:
    """A row's width and height in inches, and how much wider its first panel is than its second."""
    if at is None:
        return 8.8, 2.8, 1
    points = [at[node] for type_play in type_plays for step in type_play.flows for node in step]
    if points and len(at) > _MOST_NODES_FOR_ARROWS:
        across, up = np.ptp(points, axis=0)
        if across > 1.5 * up:
            return 11, 3.7, 1.5
    return 8.8, 3.8, 1.3


def _title(ax: Axes, subject: str, solution: Solution, type_play: TypePlay) -> None:
    name = style.plain(equilibrium_of(solution).dynamics.types[type_play.type_])
    are_assets, samples = types_are_assets(solution.game), type_play.samples
    if style.is_tiny(ax):
        title = f"{'Asset' if are_assets else 'Type'} {name}{' true' * are_assets}"
        title += f"\n({samples:,} plays)" if samples else ""
    else:
        title = f"{subject} when "
        title += f"asset {name} is true" if are_assets else f"the type is {name}"
        title += f"\n({samples:,} simulated plays)" if samples else ""
    style.headline(ax, title, caveat(solution))


def _draw_routes(
    ax: Axes, solution: Solution, type_play: TypePlay, at: Positions, beside: list[TypePlay]
) -> None:
    game, ink, flows = solution.game, style.colour(type_play.type_), type_play.flows
    ends: dict[str, float] = defaultdict(float)
    for play in type_play.plays:
        ends[play.history.node] += play.probability
    sites = zip(game.assets, game.asset_nodes, strict=True)
    captions = {asset: style.percent(ends[node]) for asset, node in sites}
    # Panels that stand together show the same part of the map.
    visited = {node for other in beside for step in other.flows for node in step}
    draw_map(ax, game, at, captions, flows, visited)
    # An arrow needs room: its length is measured against the width of the map.
    shortest = 0.11 * np.ptp(ax.get_xlim()) if len(at) <= _MOST_NODES_FOR_ARROWS else np.inf
    segments, widths = [], []
    for (source, target), flow in flows.items():
        start, end, width = at[source], at[target], 0.6 + min(4, style.room(ax) / 50) * flow
        if source == target:
            _draw_wait(ax, start, flow, ink)
        elif np.hypot(*(end - start)) < shortest:
            segments.append([start, end])
            widths.append(width)
        else:
            is_two_way, ends_game = (target, source) in flows, target in game.asset_nodes
            _draw_arrow(ax, start, end, width, ink, is_two_way, ends_game)
    for shade, casing in [(style.INK, _CASING), (ink, 0)]:
        look: Any = {"colors": shade, "linewidths": np.add(widths, casing), "capstyle": "round"}
        ax.add_collection(LineCollection(segments, **look, zorder=3), autolim=False)
    _title(ax, "Routes", solution, type_play)


def _draw_wait(ax: Axes, point: Floats, flow: float, ink: str) -> None:
    ax.plot(*point, "o", ms=14, mfc="none", mec=ink, mew=0.35 + 2 * flow, zorder=3)


def _draw_arrow(
    ax: Axes, start: Floats, end: Floats, width: float, ink: str, is_two_way: bool, ends_game: bool
) -> None:
    arrow = FancyArrowPatch(
        tuple(start),
        tuple(end),
        arrowstyle=f"-|>,head_length={3 + width / 4},head_width={1.5 + width / 6}",
        connectionstyle=f"arc3,rad={0.15 * is_two_way}",
        shrinkA=2,
        shrinkB=7 if ends_game else 2,
        linewidth=width,
        color=ink,
        joinstyle="miter",
        capstyle="butt",
        path_effects=[withStroke(linewidth=width + _CASING, foreground=style.INK)],
        zorder=3,
    )
    ax.add_patch(arrow)


def _draw_choices(
    ax: Axes, solution: Solution, player: Player, type_play: TypePlay, beside: list[TypePlay]
) -> None:
    """One player's choices by stage. Panels that stand together share their colours and stages."""
    game, panels = solution.game, [other.shares[player] for other in beside]
    choice = "allocation" if player is DEFENDER else "move"
    are_assets = allocations_are_assets(game)  # Moves are drawn only for a game with no map.
    are_few = isinstance(game, Game) and len(game.allocations) <= style.COLOURS
    inks = style.colours_of(game.allocations) if are_assets or are_few else _main_choices(panels)
    stages = max(other.stages for other in beside)
    _draw_shares(ax, type_play.shares[player], inks, type_play.first, stages)
    _title(ax, f"{choice.title()}s", solution, type_play)

    # Narrow panels share the last one's legend.
    if type_play is beside[-1] or not style.is_narrow(ax):
        others = sum(sum(panel[name].values()) for panel in panels for name in panel.keys() - inks)
        rest = {"others": style.PALE} if others >= FAINTEST else {}
        entries = style.swatches(inks, "asset" * are_assets) + style.swatches(rest)
        style.side_legend(ax, "allocated to" if are_assets else choice, handles=entries)


def _main_choices(panels: list[Shares]) -> dict[str, str]:
    """Colours for the choices that are made most, in their own order. Panels share them."""
    totals: Counter[str] = Counter()
    for shares in panels:
        totals.update({name: sum(by_stage.values()) for name, by_stage in shares.items()})
    main = {name for name, total in totals.most_common(style.COLOURS) if total >= FAINTEST}
    return style.colours_of(name for name in totals if name in main)


def _draw_shares(ax: Axes, shares: Shares, inks: dict[str, str], first: int, stages: int) -> None:
    times, bottom = range(first, first + stages), np.zeros(stages)
    bars = [([name], ink) for name, ink in inks.items()]
    for names, ink in [*bars, ([name for name in shares if name not in inks], style.PALE)]:
        if names:
            heights = np.array([sum(shares[name][t] for name in names) for t in times])
            if style.room(ax) / stages > _SPACED_BAR:
                ax.bar(times, heights, bottom=bottom, **style.filled(ink))
            else:
                edges = np.arange(first, first + stages + 1) - 0.5
                ax.stairs(bottom + heights, edges, baseline=bottom, fill=True, **style.filled(ink))
            bottom = bottom + heights
    limits = (first - 0.6, first + stages - 0.4)
    style.tidy(ax).set(xlabel="stage t", ylabel="probability", ylim=(0, 1), xlim=limits)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
