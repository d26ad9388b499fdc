"""The page's pictures as plain data for SVG: the map, and the charts of the bounds."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from dragpyomo.game.game import Game
from dragpyomo.game.graph import Edge
from dragpyomo.game.grid import cells_of
from dragpyomo.game.keys import map_of, types_are_assets
from dragpyomo.plots.maps import positions
from dragpyomo.report.formats import significant
from dragpyomo.support.arrays import Floats

#: A larger map is cut down to the part nearest the play, to keep the page small and quick.
MAX_ROADS = 60_000
_NAMED_NODES, _WEIGHED_ROADS, _LAID_OUT_NODES, _LOOKOUTS, _RULED_SIDE = 64, 40, 250, 40, 64
# Whole numbers are short to write, and this many across the map are finer than any zoom needs.
_SIDE = 100_000

Points = dict[str, tuple[int, int]]
#: A chart's plotting area, in the units of the template's SVG.
WIDTH, HEIGHT = 330, 170
_MOST_POINTS, _LEAST_GAP = 300, 1e-12


def map_record(game: Game, played: Sequence[str], mentioned: Collection[str]) -> dict[str, Any]:
    """`played` are the nodes of the likely plays, and `mentioned` any others that the page names.

    The y axis points down, as on a screen.
    """
    has_coordinates = len(game.coordinates) == len(game.nodes)
    cells = cells_of(map_of(game)) if has_coordinates else None
    if cells:
        points, ground = _grid(cells)
    else:
        points, ground = _network(game, played)
    is_small = len(points) <= _NAMED_NODES
    lookouts = list(game.lookouts.items())[:_LOOKOUTS]
    named = [game.start, *game.asset_nodes, *dict(lookouts), *(points if is_small else mentioned)]
    notes = [] if has_coordinates else ["The game has no coordinates, so the layout is automatic."]
    if len(points) < len(game.nodes):
        notes.append(f"Only {len(points):,} of its {len(game.nodes):,} nodes are drawn.")
    if len(lookouts) < len(game.lookouts):
        notes.append(f"Only the first {len(lookouts)} lookouts are marked.")
    return ground | {
        "isGrid": bool(cells),
        "typesAreAssets": types_are_assets(game),
        "isSmall": is_small,
        "points": [[node, *points[node]] for node in dict.fromkeys(named) if node in points],
        "start": game.start,
        "assets": list(zip(game.assets, game.asset_nodes, strict=True)),
        "lookouts": lookouts,
        "details": list(_road_details(game, points)) if is_small and not cells else [],
        "notes": notes + ground["notes"],
    }


def _grid(cells: dict[tuple[int, int], str]) -> tuple[Points, dict[str, Any]]:
    """Each cell is two units wide, so that its centre has whole coordinates."""
    width, height = (max(side) + 1 for side in zip(*cells, strict=True))
    points = {node: (2 * x + 1, 2 * (height - y) - 1) for (x, y), node in cells.items()}
    free = []
    for y, row in groupby(sorted((y, x) for x, y in points.values()), key=lambda cell: cell[0]):
        # Cells in one unbroken run are equally far ahead of their place in the row.
        for _, run in groupby(enumerate(x for _, x in row), key=lambda c: c[1] - 2 * c[0]):
            xs = [x for _, x in run]
            free.append(f"M{xs[0] - 1} {y - 1}h{2 * len(xs)}v2h-{2 * len(xs)}z")
    rules = [f"M{2 * x} 0v{2 * height}" for x in range(width + 1)]
    rules += [f"M0 {2 * y}h{2 * width}" for y in range(height + 1)]
    return points, {
        "box": [0, 0, 2 * width, 2 * height],
        "free": "".join(free),
        "lines": "".join(rules) if max(width, height) <= _RULED_SIDE else "",
        "notes": [],
    }


def _network(game: Game, played: Sequence[str]) -> tuple[Points, dict[str, Any]]:
    at = positions(game, played[:_LAID_OUT_NODES])
    pairs = sorted({(min(e[:2]), max(e[:2])) for e in game.edges if at.keys() >= set(e[:2])})
    notes = []
    if len(pairs) > MAX_ROADS:
        centre = np.mean([at[node] for node in played or [game.start]], axis=0)
        distances = np.linalg.norm([at[source] - centre for source, _ in pairs], axis=1)
        pairs = [pairs[k] for k in np.sort(distances.argsort()[:MAX_ROADS])]
        notes.append(f"Only the {MAX_ROADS:,} roads nearest the play are drawn.")
    spots = np.array(list(at.values())) * [1, -1]
    spots = (spots - spots.min(0)) * _SIDE / (np.ptp(spots, axis=0).max() or 1)
    points = {node: (round(x), round(y)) for node, (x, y) in zip(at, spots.tolist(), strict=True)}
    box = [0, 0, *map(round, spots.max(0).tolist())]
    return points, {"box": box, "free": "", "lines": _segments(pairs, points), "notes": notes}


def _segments(pairs: Iterable[tuple[str, str]], points: Points) -> str:
    ends = ((*points[source], *points[target]) for source, target in pairs)
    return "".join(f"M{x} {y}l{to_x - x} {to_y - y}" for x, y, to_x, to_y in ends)


def _road_details(game: Game, points: Points) -> Iterator[dict[str, Any]]:
    """For each pair of joined nodes: its weights, and whether it is one-way or has chance."""
    joining: dict[frozenset[str], list[Edge]] = {}
    for edge in game.edges:
        if edge.source != edge.target and points.keys() >= set(edge[:2]):
            joining.setdefault(frozenset(edge[:2]), []).append(edge)
    shows_weights = len(joining) <= _WEIGHED_ROADS and len({e.weight for e in game.edges}) > 1
    for edges in joining.values():
        weights = dict.fromkeys(f"{edge.weight:.3g}" for edge in edges)
        yield {
            "ends": edges[0][:2],
            "weight": " / ".join(weights) if shows_weights else "",
            "isOneWay": game.directed and len({edge.source for edge in edges}) == 1,
            "hasChance": any(edge.outcomes for edge in edges),
        }


def charts(log: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The `bounds` and the `gap` against time. There are none for a log with under two rows."""
    log = log[np.isfinite(log["gap"].astype(float))]
    if len(log) < 2:
        return {}
    log = log.iloc[np.unique(np.linspace(0, len(log) - 1, _MOST_POINTS).round().astype(int))]
    seconds = log["seconds"].to_numpy()
    bounds = {name: log[name].to_numpy() for name in ("upper", "lower")}
    levels = _round_ticks(log["lower"].min(), log["upper"].max())
    exponents = np.log10(np.maximum(log["gap"].to_numpy(), _LEAST_GAP))
    least, most = np.ceil(exponents.min()) - 1, np.ceil(exponents.max())
    powers = MaxNLocator(5, integer=True).tick_values(least, most)
    return {
        "bounds": _chart(seconds, bounds, {level: significant(level) for level in levels}),
        "gap": _chart(seconds, {"gap": exponents}, {k: significant(10.0**k) for k in powers}),
    }


def _chart(seconds: Floats, lines: dict[str, Floats], levels: dict[float, str]) -> dict[str, Any]:
    """Lines as SVG points, by name, and ticks as a position with a label."""
    times = _round_ticks(0, seconds.max() or 1)

    def across(time: float) -> float:
        return round(float(np.interp(time, [0, times[-1]], [0, WIDTH])), 1)

    def down(level: float) -> float:
        return round(float(np.interp(level, [min(levels), max(levels)], [HEIGHT, 0])), 1)

    def staircase(heights: Floats) -> str:
        """A bound holds until the next one is proved."""
        corners = zip(seconds.repeat(2)[1:], heights.repeat(2)[:-1], strict=True)
        return " ".join(f"{across(time)},{down(level)}" for time, level in corners)

    return {
        "lines": {name: staircase(heights) for name, heights in lines.items()},
        "x_ticks": [(across(time), significant(time)) for time in times],
        "y_ticks": [(down(level), label) for level, label in levels.items()],
    }


def _round_ticks(low: float, high: float) -> Sequence[float]:
    return list(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
