"""New figures, their size on the page, and their files."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from dragpyomo.errors import InputError
from dragpyomo.support.files import PathLike, check_writable, replacing
from dragpyomo.support.text import excerpt, one_of

#: The width of one column of a two-column paper, in inches.
COLUMN = 3.4
NARROWEST, WIDEST = 3.0, 40.0
# Matplotlib's default is Type 3, which many publishers refuse. 42 is TrueType.
_FONTS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
# With no date and fixed ids, the same picture gives the same bytes.
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}, ".png": {}}
_FIXED_IDS: Any = {"svg.hashsalt": "dragpyomo"}
_WIDTH = ContextVar[float | None]("width", default=None)


class _Page(Figure):
    """A figure whose own `savefig` uses no Type 3 font."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages writes its fonts when it closes, and they must be of the type that was drawn.
        with plt.rc_context({} if isinstance(fname, PdfPages) else _FONTS):
            super().savefig(fname, **options)


@contextmanager
def page_width(inches: float | None) -> Iterator[None]:
    """Give new figures this width, in place of the one that suits a screen."""
    token = _WIDTH.set(inches)
    try:
        yield
    finally:
        _WIDTH.reset(token)


def new_figure(width: float, height: float) -> Figure:
    if inches := _WIDTH.get():
        # Text keeps its size, so the height shrinks less than the width does.
        width, height = inches, height * math.sqrt(inches / min(width, 8))
    return plt.figure(figsize=(width, height), layout="constrained", FigureClass=_Page)


def check_picture_path(path: PathLike) -> None:
    check_writable(path)
    one_of("picture file type", Path(path).suffix.lower(), [".png", ".svg", ".pdf"])


def save(picture: Any, path: PathLike) -> None:
    """Write a figure, cropped to its ink and with no Type 3 font, and close it.

    Parameters
    ----------
    picture : Figure, Axes or array of Axes
        What a function of `drag.plots` returned, or a figure of your own.
    path : str or path
        A .png, .svg or .pdf file. An old one is replaced only once the new one is whole.

    Raises
    ------
    InputError
        If `picture` is none of those, or the file has another type or cannot be written.

    Examples
    --------
    >>> drag.plots.save(drag.plots.game_map(drag.load("paper")), "map.pdf")
    """
    check_picture_path(path)
    first = picture.tolist() if isinstance(picture, np.ndarray) else picture
    while isinstance(first, list | tuple) and first:
        first = first[0]
    # Axes may belong to a subfigure, which in turn belongs to the figure.
    figure = getattr(getattr(first, "figure", None), "figure", None)
    if not isinstance(figure, Figure):
        raise InputError(f"picture: {excerpt(picture)} is not a figure or its axes.")
    suffix = Path(path).suffix.lower()
    # It is drawn in memory, since the PDF writer hides a full disk behind an error of zlib's.
    content = io.BytesIO()
    with plt.rc_context(_FONTS | _FIXED_IDS):
        figure.savefig(
            content,
            format=suffix[1:],
            dpi=300 if figure.get_figwidth() < 5 else 150,
            bbox_inches="tight",
            pad_inches=0.03,
            metadata=_UNDATED[suffix],
        )
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())
    plt.close(figure)
