"""The geometry of the two charts of how the bounds closed in."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from dragpyomo.report.formats import significant
from dragpyomo.support.arrays import Floats

#: The plotting area, in the units of the template's SVG.
WIDTH, HEIGHT = 330, 170
_MOST_POINTS, _LEAST_GAP = 300, 1e-12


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
