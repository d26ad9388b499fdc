"""Where the Attacker goes and what the Defender supplies, for each true asset."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from dragpyomo.errors import LimitError
from dragpyomo.plots.maps import Positions, draw_map, positions
from dragpyomo.plots.style import SMALL, asset_legend, colour, new_axes, percent, plain, tidy
from dragpyomo.solving.solution import Solution
from dragpyomo.strategies.simulation import sample_plays
from dragpyomo.strategies.walk import Play, plays

_EXACT_HISTORIES, _SAMPLES, _FAINTEST = 5_000, 2_000, 0.002


def equilibrium(solution: Solution, axes: Any = None) -> Any:
    """A row for each true asset: the routes, and beside them the allocations over time."""
    game = solution.game
    if axes is None:
        size = len(game.assets)
        axes = new_axes(8.4, 3.3 * size, size, 2, squeeze=False, width_ratios=[1, 1.05])
    found = [_plays_given(solution, asset) for asset in game.assets]
    at = positions(game, {n for given, _ in found for play in given for n in play.history.nodes})
    stages = max(_stages_shown(given) for given, _ in found)
    for k, ((given, note), (left, right)) in enumerate(zip(found, axes, strict=True)):
        _draw_routes(left, solution, k, given, at, note)
        _draw_allocations(right, solution, k, given, stages, note)
    return axes


def routes(solution: Solution, asset: str | int, ax: Axes | None = None) -> Axes:
    """The Attacker's steps given the true asset, with width by probability."""
    ax, (given, note) = ax or new_axes(4.5, 4.5), _plays_given(solution, asset)
    at = positions(solution.game, {node for play in given for node in play.history.nodes})
    _draw_routes(ax, solution, solution.game.assets.index(str(asset)), given, at, note)
    return ax


def allocations(solution: Solution, asset: str | int, ax: Axes | None = None) -> Axes:
    """Each stage's allocations given the true asset. The bars shrink as plays end."""
    ax, (given, note) = ax or new_axes(5.5, 3.3), _plays_given(solution, asset)
    true = solution.game.assets.index(str(asset))
    _draw_allocations(ax, solution, true, given, _stages_shown(given), note)
    return ax


def _plays_given(solution: Solution, asset: str | int) -> tuple[list[Play], str]:
    certain = solution._only(asset)
    try:
        return list(plays(solution._pair, certain, _EXACT_HISTORIES)), ""
    except LimitError:
        sample = sample_plays(solution._pair, certain, _SAMPLES, seed=0)
        return [play for play, _ in sample], f"\n({_SAMPLES:,} simulated plays)"


def _stages_shown(given: list[Play]) -> int:
    lengths = np.bincount([len(p.allocations) for p in given], [p.probability for p in given])
    return max(1, int((lengths[::-1].cumsum() >= _FAINTEST).sum()) - 1)


def _draw_routes(
    ax: Axes, solution: Solution, true: int, given: list[Play], at: Positions, note: str
) -> None:
    game = solution.game
    flows: dict[tuple[str, str], float] = defaultdict(float)
    ends: dict[str, float] = defaultdict(float)
    for play in given:
        ends[play.history.node] += play.probability
        for step in dict.fromkeys(pairwise(play.history.nodes)):
            flows[step] += play.probability
    flows = {step: flow for step, flow in flows.items() if flow >= _FAINTEST}
    sites = zip(game.assets, game.asset_nodes, strict=True)
    captions = {asset: f": {percent(ends[node])}" for asset, node in sites}
    draw_map(ax, game, at, captions, {node for step in flows for node in step})
    widest, ink = (6.0 if len(at) <= 100 else 3.5), colour(true)
    for (source, target), flow in flows.items():
        width = 0.6 + widest * flow
        if source == target:
            ax.plot(*at[source], "o", ms=11, mfc="none", mec=ink, mew=width / 2, zorder=3)
            continue
        # Steps that are taken both ways bow apart.
        bow = 0.25 if (target, source) in flows else 0
        head = f"head_length={2.5 + width / 2},head_width={1.3 + width / 3}"
        is_roomy = len(at) <= 100
        arrow = FancyArrowPatch(
            tuple(at[source]),
            tuple(at[target]),
            arrowstyle=f"-|>,{head}" if is_roomy else "-",
            connectionstyle=f"arc3,rad={bow}",
            shrinkA=3 * is_roomy,
            shrinkB=(8 if target in game.asset_nodes else 3) * is_roomy,
            linewidth=width,
            color=ink,
            joinstyle="miter",
            capstyle="butt" if is_roomy else "round",
            zorder=3,
        )
        ax.add_patch(arrow)
    title = f"Routes when asset {plain(game.assets[true])} is true{note}"
    ax.set_title(title, size=SMALL + 2, pad=16)


def _draw_allocations(
    ax: Axes, solution: Solution, true: int, given: list[Play], stages: int, note: str
) -> None:
    assets = solution.game.assets
    shares = np.zeros((len(assets), stages))
    for play in given:
        for t, allocation in enumerate(play.allocations[:stages]):
            shares[assets.index(allocation), t] += play.probability
    for k, (share, top) in enumerate(zip(shares, shares.cumsum(0), strict=True)):
        ax.bar(range(stages), share, bottom=top - share, color=colour(k), ec="white", lw=0.4)
    tidy(ax).set(xlabel="stage t", ylabel="probability", ylim=(0, 1), xlim=(-0.6, stages - 0.4))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_title(f"Allocations when asset {plain(assets[true])} is true{note}", size=SMALL + 2)
    asset_legend(ax, assets, "allocated to")
