"""The map: where its nodes go on the page, and how it is drawn."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from dragpyomo.game.game import Game, require_game
from dragpyomo.game.grid import cells_of
from dragpyomo.game.keys import map_of
from dragpyomo.plots import style
from dragpyomo.plots.labels import MapLabels
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import figure
from dragpyomo.support.values import as_flag, checked

Positions = dict[str, Floats]
_NAMED_NODES, _LAID_OUT_NODES, _CITY_NODES, _NAMED_LOOKOUTS = 40, 150, 2_000, 12
_RULED_CELLS = 40
#: A cropped map's shorter side is at least this share of its longer one.
_SLIMMEST = 0.55
_TAG: Any = {"ha": "center", "va": "center", "size": style.SMALL - 1, "zorder": 4.5}
# A plate tells an edge's number from a node's name, which may be a number too.
_PLATE = {"boxstyle": "round,pad=0.15", "fc": "#E4E4E4", "lw": 0}
_MANY_EDGES = 5_000
_CHANCE_INK = style.colour(5)
# Lighter to darker, so that the order survives in grey. The palest shades would not show on white.
_SHADES = ListedColormap(colormaps["magma_r"](np.linspace(0.12, 1, 64)))


def game_map(
    game: Game, ax: Axes | None = None, *, weights: bool = False, chances: bool = False
) -> Axes:
    """The map with its start, its assets and any lookouts.

    Parameters
    ----------
    game : Game
        A game with no coordinates is laid out automatically.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    weights : bool
        Whether to show the edges' weights: as numbers on a small map, and as shades on a large one.
    chances : bool
        Whether to show chance moves, with a dotted arrow to each other node that one may land on.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the game has no map.

    Examples
    --------
    >>> drag.plots.game_map(drag.load("paper")).figure.savefig("map.png")
    >>> ax = drag.plots.game_map(drag.load("depot"), weights=True, chances=True)
    >>> {"2.5", "30%"} <= {text.get_text() for text in ax.texts}
    True
    """
    weights, chances = checked("weights", as_flag, weights), checked("chances", as_flag, chances)
    at = positions(require_game(game), ())
    ax, is_small = style.given_or_new(ax, 5, 5), len(at) <= _NAMED_NODES
    draw_map(ax, game, at)
    notes = _draw_weights(ax, game, at, is_small) if weights else []
    notes += _draw_chances(ax, game, at, is_small) if chances else []
    if notes:
        text = style.folded("\n".join(notes), 0.9 * style.room(ax), style.SMALL - 1)
        place: Any = {"textcoords": "offset points", "ha": "center", "va": "top"}
        ax.annotate(text, (0.5, 0), (0, -4), "axes fraction", **place, size=style.SMALL - 1)
    return ax


def positions(game: Game, wanted: Collection[str]) -> Positions:
    """The game's coordinates, or else a layout of the nodes wanted and those near the start."""
    if len(game.coordinates) == len(game.nodes):
        points = np.array(list(game.coordinates.values()))
        x, y = np.abs(points).max(0)
        is_degrees = x <= 180 and 5 < y < 85 and np.ptp(points, axis=0).max() < 2
        squeeze = np.array([math.cos(math.radians(y)) if is_degrees else 1, 1])
        return dict(zip(game.coordinates, points * squeeze, strict=True))
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(game.nodes)
    for edge in game.edges:
        graph.add_edges_from((edge.source, n) for n in [edge.target, *dict(edge.outcomes or ())])
    near = islice(nx.single_source_shortest_path_length(graph, game.start), _LAID_OUT_NODES)
    shown = {*near, *wanted, *game.asset_nodes, *_lookouts_shown(game)}
    part: nx.Graph[str] = nx.Graph()
    part.add_nodes_from(node for node in game.nodes if node in shown)
    part.add_edges_from(edge for edge in graph.edges if shown.issuperset(edge))
    # Pieces that hang loose would be sent far away, and shrink the rest to a dot.
    loose = [min(piece) for piece in nx.connected_components(part) if game.start not in piece]
    part.add_edges_from(((game.start, node) for node in loose), weight=2)
    return {node: np.asarray(point) for node, point in nx.kamada_kawai_layout(part).items()}


def draw_map(
    ax: Axes,
    game: Game,
    at: Positions,
    captions: Mapping[str, str] | None = None,
    steps: Collection[tuple[str, str]] = (),
    around: Collection[str] = (),
) -> None:
    """`captions` go beside the assets, and labels keep off the route's `steps`.

    A large map is cropped to the steps and the nodes `around`.
    """
    focus = {*around, *(node for step in steps for node in step)}
    is_grid, is_small = _draw_grid(ax, game), len(at) <= _NAMED_NODES
    is_city = len(at) > _CITY_NODES
    labels = MapLabels(ax)
    labels.avoid([(at[source], at[target]) for source, target in steps], cost=3)
    if not is_grid:
        edges = _draw_edges(ax, game, at, is_small)
        labels.avoid(edges if is_small else [], cost=1)
        ax.set_axis_off()
    if not is_grid or (is_city and focus):
        near_assets = () if is_city else game.asset_nodes
        shown = [game.start, *focus, *near_assets] if focus and not is_small else at
        _crop(ax, np.array([at[node] for node in shown]), is_small, margin=is_grid)
    elif style.is_tiny(ax):
        # The labels of assets in the top and bottom rows need a place.
        bottom, top = ax.get_ylim()
        ax.set(ylim=(bottom - 0.08 * (top - bottom), top + 0.12 * (top - bottom)), frame_on=False)
    ax.set(xticks=[], yticks=[], aspect="equal")
    if game.start not in game.asset_nodes:
        is_named = is_small and not (is_grid or style.is_tiny(ax))
        name = f"{style.plain(game.start)} (start)" if is_named else "start"
        labels.add_landmark(at[game.start], name, "s", 8, style.INK, is_asset=False)
    for k, (asset, node) in enumerate(zip(game.assets, game.asset_nodes, strict=True)):
        name = style.plain(asset) + " (start)" * (node == game.start)
        text = ": ".join(filter(None, [name, (captions or {}).get(asset)]))
        labels.add_landmark(at[node], text, "*", 16, style.colour(k), is_asset=True)
    lookouts = _lookouts_shown(game)
    for node, sight in lookouts.items():
        name = "" if is_grid else f"{style.plain(node)}: "
        text = f"{name}sight {sight:.3g}"
        labels.add_landmark(at[node], text, "^", 8, style.GREY, is_asset=False)
    for node, (x, y) in at.items() if is_small else ():
        if is_grid:
            if not style.is_tiny(ax) or len(at) <= 16:
                ax.text(x - 0.47, y - 0.46, style.plain(node), size=style.SMALL - 1, color="#555")
        elif node not in (game.start, *game.asset_nodes, *lookouts) and not style.is_tiny(ax):
            labels.add_node(at[node], style.plain(node))


def _crop(ax: Axes, points: Floats, is_square: bool, margin: float) -> None:
    sides = np.ptp(points, axis=0)
    longest = sides.max() or 1
    sides = np.maximum(sides + 0.24 * longest, 1.24 * longest * (1 if is_square else _SLIMMEST))
    middle, half = (points.min(0) + points.max(0)) / 2, sides / 2 + margin
    xlim, ylim = np.transpose([middle - half, middle + half])
    ax.set(xlim=xlim, ylim=ylim)


def _lookouts_shown(game: Game) -> Mapping[str, float]:
    """All of them, unless their labels would bury the map."""
    return game.lookouts if len(game.lookouts) <= _NAMED_LOOKOUTS else {}


def _draw_grid(ax: Axes, game: Game) -> bool:
    if not (cells := cells_of(map_of(game))):
        return False
    columns, rows = np.transpose(list(cells))
    blocked = np.ones((rows.max() + 1, columns.max() + 1))
    blocked[rows, columns] = 0
    if max(blocked.shape) <= _RULED_CELLS:
        sides = (np.arange(n + 1) - 0.5 for n in blocked.shape[::-1])
        shades = ListedColormap(["white", "#555555"])
        ax.pcolormesh(
            *sides, blocked, cmap=shades, vmin=0, vmax=1, edgecolors=style.PALE, linewidth=0.4
        )
    else:
        # One image keeps a PDF small, and pale blocks let a route stand out.
        shades = ListedColormap(["white", style.PALE])
        ax.imshow(blocked, shades, vmin=0, vmax=1, origin="lower", interpolation="none")
    ax.spines[:].set_color(style.PALE)
    return True


def _draw_edges(ax: Axes, game: Game, at: Positions, is_small: bool) -> list[Floats]:
    pairs = {(e.source, e.target) for e in game.edges if e.source in at and e.target in at}
    roads = sorted({(min(pair), max(pair)) for pair in pairs})
    segments = [np.array([at[one], at[other]]) for one, other in roads]
    width = 0.9 if len(at) <= _LAID_OUT_NODES else 0.5 if len(at) <= _CITY_NODES else 0.3
    ax.add_collection(LineCollection(segments, colors="#BBBBBB", linewidths=width, zorder=1))
    if not is_small:
        return segments
    xs, ys = np.transpose(list(at.values()))
    ax.scatter(xs, ys, s=12, color=style.GREY, zorder=4)
    for source, target in sorted(pairs) if game.directed else ():
        if (target, source) not in pairs and (at[source] != at[target]).any():
            tail, tip = (tuple(at[source] + f * (at[target] - at[source])) for f in (0.6, 0.8))
            arrow = {"arrowstyle": "->", "color": "#BBBBBB", "lw": 0.9}
            ax.annotate("", tip, tail, arrowprops=arrow, zorder=1)
    return segments


def _draw_weights(ax: Axes, game: Game, at: Mapping[str, Floats], as_numbers: bool) -> list[str]:
    """Where a road's two directions differ, each number stands nearer the node that it leaves."""
    edges = [edge for edge in game.edges if edge.source in at and edge.target in at]
    if len(distinct := {edge.weight for edge in edges}) < 2:
        return [f"Every edge weighs {figure(weight, 3)}" for weight in distinct]
    if not as_numbers:
        edges.sort(key=lambda edge: edge.weight)
        _shade(ax, [[at[e.source], at[e.target]] for e in edges], [e.weight for e in edges])
        return []
    weights: dict[tuple[str, str], list[float]] = defaultdict(list)
    for source, target, weight, _ in edges:
        is_reversed = not game.directed and target < source
        weights[(target, source) if is_reversed else (source, target)].append(weight)
    for (source, target), parallel in weights.items():
        text, back = ", ".join(figure(w, 3) for w in parallel), weights.get((target, source))
        if source == target:
            place: Any = {"xytext": (0, -11), "textcoords": "offset points"}
            ax.annotate(f"wait {text}", tuple(at[source]), **place, **_TAG, bbox=_PLATE)
        elif back != parallel or source < target:
            share = 0.5 if back in (None, parallel) else 0.3
            x, y = at[source] + share * (at[target] - at[source])
            ax.text(x, y, text, **_TAG, bbox=_PLATE)
    return []


def _shade(ax: Axes, segments: list[Any], weights: list[float]) -> None:
    # A few long roads would leave all the rest in one shade.
    least, most = min(weights), float(np.quantile(weights, 0.98, method="higher"))
    most = most if most > least else max(weights)
    scale = Normalize(least, most)
    width = 0.9 if len(segments) < _MANY_EDGES else 0.4
    roads = LineCollection(segments, array=weights, cmap=_SHADES, norm=scale, linewidths=width)
    ax.add_collection(roads, autolim=False)
    key = ax.inset_axes((1.02, 0.15, 0.03, 0.7))
    bar = ax.figure.colorbar(roads, key, extend="max" if max(weights) > most else "neither")
    bar.set_label("weight", size=style.text_size(ax))
    key.tick_params(labelsize=style.text_size(ax))


def _draw_chances(ax: Axes, game: Game, at: Mapping[str, Floats], has_numbers: bool) -> list[str]:
    """A diamond on each chance move, with a dotted arrow to each landing but the one aimed at."""
    edges = [e for e in game.edges if e.outcomes and e.source in at and e.target in at]
    forks = np.array([at[e.source] + 0.72 * (at[e.target] - at[e.source]) for e in edges])
    for (_, target, _, outcomes), fork in zip(edges, forks, strict=True) if has_numbers else ():
        for landing, chance in outcomes or ():
            if landing != target and landing in at:
                _draw_mishap(ax, fork, at[landing], chance)
    if edges:
        size = 5 if has_numbers else 2.5
        ax.plot(*forks.T, "D", ms=size, mfc="white", mec=_CHANCE_INK, mew=size / 4, zorder=4)
    notes = ["◇ a chance move" + ", and where else it may land" * has_numbers] if edges else []
    if game.slip:
        notes.append(f"A move slips, and stays put, with chance {figure(game.slip, 3)}")
    return notes or ["No move is left to chance"]


def _draw_mishap(ax: Axes, fork: Floats, landing: Floats, chance: float) -> None:
    bend, (dx, dy) = 0.45, landing - fork
    arrow = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "linestyle": ":"}
    ink = {"color": _CHANCE_INK, "shrinkB": 5}
    ax.annotate("", tuple(landing), tuple(fork), arrowprops={**arrow, **ink}, zorder=3)
    # The middle of Matplotlib's arc.
    x, y = (fork + landing) / 2 + bend / 2 * np.array([dy, -dx])
    ax.text(x, y, style.percent(chance), **_TAG, bbox=_PLATE, style="italic")
