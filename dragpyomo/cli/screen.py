"""Printing results: paragraphs, tables and JSON."""

import json
import math
import shutil
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dragpyomo.errors import UnsavedWarning, WriteError
from dragpyomo.support.text import (
    UNBREAKABLE_SPACE,
    abridged,
    decimals,
    printable,
    unbreakable,
    wrapped,
)

_LABEL_WIDTH = 11


def say(text: str = "") -> None:
    print(wrapped(text))


def field(label: str, text: str) -> None:
    print(wrapped(f"{label:{_LABEL_WIDTH}}{text}", indent=" " * _LABEL_WIDTH))


def number(value: float, beside: float = 0.0) -> str:
    return "" if math.isnan(value) else decimals(value, beside)


def deadline(horizon: float) -> str:
    return "no deadline" if horizon == math.inf else f"horizon {horizon}"


def percentage(ratio: float) -> str:
    return "undefined" if math.isnan(ratio) else f"{round(ratio, 3) + 0.0:.1%}"


def small(value: float) -> str:
    """A gap or a residual."""
    return f"{value:.1e}" if value else "0"


def chance(value: float | Fraction) -> str:
    if isinstance(value, Fraction):
        return exactly(value)
    return f"{value:.3f}" if value >= 0.0005 or value == 0 else f"{value:.0e}"


def exactly(value: Fraction) -> str:
    return abridged(_written_out(value))


def _written_out(value: Fraction) -> str:
    # Python refuses to print an integer with thousands of digits, but prints such a Decimal.
    top, bottom = (f"{Decimal(part):f}" for part in value.as_integer_ratio())
    return top if bottom == "1" else f"{top}/{bottom}"


def mixture(chances: "pd.Series[float] | Mapping[str, float]") -> str:
    return ", ".join(f"{name} ({chance(p)})" for name, p in chances.items() if p > 0)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has l or r for each column. Cells are text, never markup, and fold to fit."""
    grid = Table(box=None, pad_edge=False, padding=(0, 1), header_style="")
    for header, side in zip(headers, align, strict=True):
        heading = Text(printable(header))
        grid.add_column(heading, justify="left" if side == "l" else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(unbreakable(str(cell))) for cell in row))
    console = Console(width=shutil.get_terminal_size().columns - 2, color_system=None)
    for line in console.render_lines(grid, pad=False):
        text = "".join(segment.text for segment in line)
        print("  " + text.replace(UNBREAKABLE_SPACE, " ").rstrip())


def print_json(content: object) -> None:
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def _plain(content: Any) -> Any:
    if isinstance(content, pd.DataFrame):
        content = content.to_dict("records")
    if isinstance(content, Mapping | pd.Series):
        return {str(key): _plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_plain(item) for item in content]
    if isinstance(content, Fraction):
        return _written_out(content)
    if hasattr(content, "item"):
        content = content.item()
    return None if isinstance(content, float) and not math.isfinite(content) else content


@contextmanager
def unsaved_told_last() -> Iterator[list[str]]:
    """Hold back warnings of unsaved answers, so that the answer comes first and then the error."""
    unsaved: list[str] = []
    show = warnings.showwarning

    def hold_back(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is UnsavedWarning:
            unsaved.append(str(message))
        else:
            show(message, category, *place, **more)

    with warnings.catch_warnings(action="always", category=UnsavedWarning):
        warnings.showwarning = hold_back
        try:
            yield unsaved
        except WriteError as error:
            unsaved.append(str(error))
    if unsaved:
        raise WriteError("\n".join(unsaved))
