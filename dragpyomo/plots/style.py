"""What all the pictures share."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from dragpyomo.errors import InputError
from dragpyomo.plots.pages import new_figure
from dragpyomo.support.text import excerpt

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
_PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"]
COLOURS = len(_PALETTE)
# In grey only the first two differ, so each colour has a marker, a hatch and a dash of its own.
_MARKERS = "osD^vP*"
_HATCHES = ["", "", "/////", "....", "\\" * 5, "xxxx", "----"]
_DASHES = [(), (), (3, 1), (1, 1), (4, 1, 1, 1), (6, 1), (1, 2)]
INK, GREY, PALE = "#222222", "#777777", "#D5D5D5"
_NOTE, _WARNING = "#555555", "#B3261E"
SMALL = 8
HALO = [withStroke(linewidth=2.5, foreground="white")]
# In points. A figure under 4.5 inches, or a panel under 2.5, has no room for text at its side.
_NARROW_FIGURE, _NARROW_PANEL = 324, 180
# Half a column has room for few words.
_TINY_PANEL = 150
#: A letter's usual width, as a share of its font's size.
LETTER = 0.58


def colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def filled(ink: str) -> dict[str, Any]:
    """The style of an area in this colour."""
    hatch = _HATCHES[_PALETTE.index(ink)] if ink in _PALETTE else ""
    return {"facecolor": ink, "edgecolor": "white", "linewidth": 0, "hatch": hatch}


def stroked(ink: str) -> dict[str, Any]:
    """The style of a line in this colour."""
    dashes = _DASHES[_PALETTE.index(ink)] if ink in _PALETTE else (1, 0.5)
    return {"color": ink, "linestyle": (0, dashes) if dashes else "-"}


def plain(name: object, most: int = 18) -> str:
    """A user's name, short enough to fit, that Matplotlib will not take for mathematics."""
    text = str(name)
    if len(text) > most:
        # Long names often differ only at their ends, as numbered ones do.
        tail = most // 3
        text = f"{text[: most - tail - 1]}…{text[-tail:]}"
    return text.replace("$", r"\$")


def percent(share: float) -> str:
    if 0 < share < 0.0005:
        return "<0.1%"
    is_near_an_end = 0 < share < 0.0095 or 0.99 < share < 0.9995
    return f"{share:.1%}" if is_near_an_end else f"{share:.0%}"


def new_axes(width: float, height: float, rows: int = 1, columns: int = 1, **options: Any) -> Any:
    return new_figure(width, height).subplots(rows, columns, **options)


def given_or_new(ax: object, width: float, height: float) -> Axes:
    if ax is None:
        ax = new_axes(width, height)
    if not isinstance(ax, Axes):
        raise InputError(f"ax: {excerpt(ax)} is not one Axes. Make one with plt.subplots().")
    return ax


def require_axes(axes: Any, *shape: int) -> None:
    if not _are_axes(axes, shape):
        arguments = ", ".join(map(str, shape)) + ", squeeze=False" * (len(shape) > 1)
        raise InputError(
            f"axes: this picture needs {' by '.join(map(str, shape))} of them. "
            f"Make them with plt.subplots({arguments})."
        )


def _are_axes(axes: object, shape: tuple[int, ...]) -> bool:
    if not shape:
        return isinstance(axes, Axes)
    rows = axes.tolist() if isinstance(axes, np.ndarray) else axes
    return (
        isinstance(rows, list | tuple)
        and len(rows) == shape[0]
        and all(_are_axes(row, shape[1:]) for row in rows)
    )


def room(ax: Axes) -> float:
    """The width of a panel's share of its figure, in points, before any layout."""
    share = ax.get_position(original=True).width
    if spec := ax.get_subplotspec():
        ratios: Any = spec.get_gridspec().get_width_ratios()
        if spec.get_topmost_subplotspec() == spec:
            share = sum(ratios[column] for column in spec.colspan) / sum(ratios)
    return float(share * _figure_width(ax))


def is_narrow(ax: Axes) -> bool:
    return _figure_width(ax) < _NARROW_FIGURE or room(ax) < _NARROW_PANEL


def is_tiny(ax: Axes) -> bool:
    return room(ax) < _TINY_PANEL


def text_size(ax: Axes) -> float:
    """Of ticks and legends. Titles and the axes' labels are a point larger."""
    return SMALL - 1 if is_narrow(ax) else SMALL + 1


def _figure_width(ax: Axes) -> float:
    return 72 * ax.figure.bbox.width / ax.figure.dpi


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=text_size(ax))
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(text_size(ax) + 1)
    return ax


def folded(text: str, width: float, size: float) -> str:
    """Text in lines that fit a width. Both are in points."""
    letters = max(12, int(width / (LETTER * size)))
    lines = (textwrap.fill(line, letters, break_on_hyphens=False) for line in text.split("\n"))
    return "\n".join(lines)


def headline(ax: Axes, title: str = "", caveat: str = "") -> None:
    """The title, and under it any caveat, so that a panel cut from its figure keeps it.

    A caveat that begins with "Unfinished" is a warning. Any other is drawn as a plain note.
    """
    width, size = 0.85 * room(ax), min(text_size(ax), SMALL + 0.5)
    if is_tiny(ax):
        caveat = re.sub(": value .*, ", ": ", caveat).replace(", gap ", "\ngap ")
        width = room(ax)
    if len(caveat) * LETTER * size > room(ax):
        caveat = folded(caveat, width, size)
    if title:
        pad = 7 + 1.25 * size * len(caveat.splitlines()) if caveat else text_size(ax)
        ax.set_title(folded(title, width, text_size(ax) + 1), size=text_size(ax) + 1, pad=pad)
    if caveat:
        ink = _WARNING if caveat.startswith("Unfinished") else _NOTE
        note = ax.annotate(caveat, (0.5, 1), (0, 4), "axes fraction", "offset points")
        note.set(ha="center", va="bottom", size=size, color=ink)


def side_legend(ax: Axes, title: str | None = None, **options: Any) -> None:
    """A legend beside the axes, or under them if they are narrow. Label the x axis first."""
    size = text_size(ax)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "alignment": "left"}
    if is_narrow(ax):
        handles = options.get("handles") or ax.get_legend_handles_labels()[0]
        labels = [str(handle.get_label()).replace("\n", " ") for handle in handles]
        entry = size * (3 + LETTER * max(map(len, labels), default=0))
        options |= {"handles": handles, "labels": labels}
        title = title and folded(title.replace("\n", "; "), 0.8 * room(ax), size)
        under = ScaledTranslation(0, -_depth(ax), ax.figure.dpi_scale_trans)
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": ax.transAxes + under,
            "ncols": max(1, int(0.95 * room(ax) / entry)),
            "borderaxespad": 0,
            "columnspacing": 1,
            "handlelength": 1.5,
            "handletextpad": 0.5,
            "labelspacing": 0.3,
        }
    ax.legend(title=title, frameon=False, fontsize=size, title_fontsize=size, **place | options)


def _depth(ax: Axes) -> float:
    """How far the x axis's ticks and label hang below the axes, in inches."""
    box = ax.xaxis.get_tightbbox() if ax.axison else None
    return max(0.0, ax.bbox.y0 - box.y0) / ax.figure.dpi if box else 0.0


def swatches(inks: Mapping[str, str], noun: str = "") -> list[Patch]:
    """A legend's entries, from names and their colours."""
    return [Patch(**filled(ink), label=f"{noun} {plain(n)}".strip()) for n, ink in inks.items()]


def colours_of(names: Iterable[str], leading: Sequence[str] = ()) -> dict[str, str]:
    """A colour for each name. One that is among the `leading` has the colour of its place there."""
    order = list(dict.fromkeys([*leading, *(names := list(names))]))
    return {name: colour(order.index(name)) for name in names}
