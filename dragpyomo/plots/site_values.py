"""The candidate sites for an asset, coloured by their values."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from dragpyomo.errors import InputError
from dragpyomo.game.game import Game, require_game
from dragpyomo.game.grid import cells_of
from dragpyomo.game.keys import map_of
from dragpyomo.plots.maps import Positions, draw_map, positions
from dragpyomo.plots.style import INK, given_or_new, headline, plain, room, text_size
from dragpyomo.solving.unfinished import is_wide
from dragpyomo.support.text import excerpt, listed

_COLUMNS = ["node", "lower", "upper", "gap", "status"]
#: By status: what the legend says, and the marker.
_MARKS = {
    "best": ("best", "o"),
    "tied": ("tied for best", "o"),
    "unreachable": ("unreachable", "D"),
    "failed": ("failed", "X"),
}
_MOST_NAMED, _ROOMY_CELLS = 3, 100
# Widths in points. The widest dot shows round an asset's star, and would hide a node's name.
_SMALLEST, _BESIDE_A_NAME, _WIDEST, _RING = 3, 9, 20, 7


def sites(game: Game, table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The map, with each site coloured by the middle of its bounds, and the best ringed.

    Parameters
    ----------
    game : Game
        The game that was given to `drag.place`.
    table : pandas.DataFrame
        What that returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the table is not one of sites on this game's map.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> game = drag.load("paper")
    >>> with ThreadPoolExecutor(1) as threads:
    ...     table = drag.place(game, "0", [0, 3], executor=threads)
    >>> drag.plots.sites(game, table).get_title()
    'Sites for asset 0'
    """
    table = _checked(require_game(game), table)
    at = positions(game, set(table["node"]))
    ax = given_or_new(ax, 6, 5.4)
    draw_map(ax, game, at, around={*table["node"], *game.asset_nodes})
    spacing = 0.3 * room(ax) / np.sqrt(len(table))
    has_roomy_cells = 0 < len(cells_of(map_of(game)) or ()) <= _ROOMY_CELLS
    width = np.clip(spacing, _SMALLEST, _WIDEST if has_roomy_cells else _BESIDE_A_NAME)
    table = table.assign(width=np.where(table["node"].isin(game.asset_nodes), _WIDEST, width))
    rivals = table[table["status"].isin(["best", "tied", "worse"])]
    if len(rivals):
        _draw_values(ax, rivals, at)
    _draw_marks(ax, table, at)
    asset = table.attrs.get("asset")
    headline(ax, f"Sites for asset {plain(asset)}" if asset else "Sites", _caveat(table, rivals))
    return ax


def _caveat(table: pd.DataFrame, rivals: pd.DataFrame) -> str:
    """A site that was proved worse needs no narrow gap, so only the best can fall short."""
    best = rivals[rivals["status"] != "worse"]
    is_short = table.attrs.get("interrupted") or not all(best.get("converged", ()))
    is_open = any(map(is_wide, rivals["lower"], rivals["upper"], rivals["gap"]))
    estimates = f"Colours are estimates: gap up to {rivals['gap'].max():.1e}" * is_open
    return ("Unfinished. " * bool(is_short) + estimates).strip()


def _checked(game: Game, table: object) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or not set(_COLUMNS) <= set(table) or table.empty:
        raise InputError(f"table: {excerpt(table)} is not a table of sites. Use drag.place.")
    table = table.astype({"node": str})  # Read from a CSV file, names can turn into numbers.
    if unknown := sorted(set(table["node"]).difference(game.nodes)):
        raise InputError(f"table: the map has no node {listed(unknown)}. Give the table's game.")
    return table


def _draw_values(ax: Axes, rivals: pd.DataFrame, at: Positions) -> None:
    rivals = rivals[::-1]  # The better sites are drawn last, and so on top.
    middles = (rivals["lower"] + rivals["upper"]) / 2
    least, most = middles.min(), middles.max()
    # Sites of one value must not be spread over all the colours by the noise in their bounds.
    margin = 0 if is_wide(least, most) else 0.01 * (abs(most) or 1)
    xs, ys = np.transpose([at[node] for node in rivals["node"]])
    scale = Normalize(least - margin, most + margin)
    dots = ax.scatter(xs, ys, rivals["width"] ** 2, middles, norm=scale)
    dots.set(cmap="viridis", edgecolor=INK, linewidth=0.3, zorder=4.2)
    key = ax.inset_axes((1.03, 0.15, 0.03, 0.7))
    ax.figure.colorbar(dots, key).set_label("value with the asset here", size=text_size(ax))
    key.tick_params(labelsize=text_size(ax))


def _draw_marks(ax: Axes, table: pd.DataFrame, at: Positions) -> None:
    handles = []
    for status, (meaning, marker) in _MARKS.items():
        if len(marked := table[table["status"] == status]):
            nodes, widths = marked["node"], marked["width"] + _RING * (marker == "o")
            xs, ys = np.transpose([at[node] for node in nodes])
            ax.scatter(xs, ys, widths**2, "none", marker=marker, edgecolors=INK, zorder=4.3)
            is_few = len(nodes) <= _MOST_NAMED
            names = ", ".join(map(plain, nodes)) if is_few else f"{len(nodes):,} sites"
            label = f"{meaning}: {names}"
            handles.append(Line2D([], [], ls="", marker=marker, mfc="none", mec=INK, label=label))
    if handles:
        key = ax.legend(handles=handles, loc="upper center", frameon=False, fontsize=text_size(ax))
        key.set_bbox_to_anchor((0.5, 0))
