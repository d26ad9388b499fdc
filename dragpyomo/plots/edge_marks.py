"""The edges' weights and chance moves, drawn over a map. Each returns notes to go under it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from dragpyomo.game.game import Game
from dragpyomo.plots.style import SMALL, colour, percent, text_size
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import figure

_TAG: Any = {"ha": "center", "va": "center", "size": SMALL - 1, "zorder": 4.5}
# A plate tells an edge's number from a node's name, which may be a number too.
_PLATE = {"boxstyle": "round,pad=0.15", "fc": "#E4E4E4", "lw": 0}
_MANY_EDGES = 5_000
_CHANCE_INK = colour(5)
# Lighter to darker, so that the order survives in grey. The palest shades would not show on white.
_SHADES = ListedColormap(colormaps["magma_r"](np.linspace(0.12, 1, 64)))


def draw_weights(ax: Axes, game: Game, at: Mapping[str, Floats], as_numbers: bool) -> list[str]:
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
    bar.set_label("weight", size=text_size(ax))
    key.tick_params(labelsize=text_size(ax))


def draw_chances(ax: Axes, game: Game, at: Mapping[str, Floats], has_numbers: bool) -> list[str]:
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
    style = {"color": _CHANCE_INK, "shrinkB": 5}
    ax.annotate("", tuple(landing), tuple(fork), arrowprops={**arrow, **style}, zorder=3)
    # The middle of Matplotlib's arc.
    x, y = (fork + landing) / 2 + bend / 2 * np.array([dy, -dx])
    ax.text(x, y, percent(chance), **_TAG, bbox=_PLATE, style="italic")
