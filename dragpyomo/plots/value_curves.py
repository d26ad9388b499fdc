"""The value as a function of the game's parameters."""

import re
from inspect import signature
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of, start_of
from dragpyomo.errors import InputError
from dragpyomo.game.keys import type_noun
from dragpyomo.plots import style
from dragpyomo.solving.methods import method_named
from dragpyomo.solving.recursion import value_from
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.tangents import prior_ends
from dragpyomo.solving.unfinished import is_wide
from dragpyomo.studies.comparisons.deception import with_ranges
from dragpyomo.studies.sweeps.sweep_file import RESULTS
from dragpyomo.studies.value_curve import DEFAULT_BAND, value_curve
from dragpyomo.support.text import excerpt, figure, one_of

_FIGURES = [name for name, kind in RESULTS.items() if kind is float and name != "seconds"]
_RANGES = {
    "value": ("lower", "upper"),
    "gain": ("gain_lower", "gain_upper"),
    "value_of_deception": ("value_of_deception_lower", "value_of_deception_upper"),
}


def value(
    game: BaseGame,
    asset: str | int | None = None,
    ax: Axes | None = None,
    points: int = 41,
    **settings: Any,
) -> Axes:
    """The value against one asset's prior, above the full-information line.

    The other assets keep their proportions. On a small game the curve is exact, with its
    breakpoints marked. On a large one, a band holds it.

    Parameters
    ----------
    game : Game
        The game.
    asset : str or int, optional
        Whose prior varies. The default is the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    points : int
        On a large game, the most priors to solve.
    **settings
        The other keyword arguments of `drag.value_curve`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the game has one asset, the asset is unknown, or `points` is under 2.

    Examples
    --------
    >>> drag.plots.value(drag.load("paper").replace(horizon=6), points=3).get_xlabel()
    'prior of asset 0'
    """
    dynamics, noun = dynamics_of(game), type_noun(game)
    if len(types := dynamics.types) < 2:
        raise InputError(f"With one {noun} the prior cannot vary. Add one, or plot the routes.")
    name = types[0] if asset is None else one_of("asset", str(asset), types)
    k = types.index(name)
    for setting in settings:
        one_of("setting", setting, [*signature(value_curve).parameters][2:])
    ax = style.tidy(style.given_or_new(ax, 7, 3.8))
    table = value_curve(game, name, points=points, **settings)
    shares, middle, lower, upper = table.to_numpy(float).T
    ends = prior_ends(dynamics, k) @ _full_information(game, table.attrs["method"], settings)
    known = np.interp(shares, [0, 1], ends)
    (curve,) = ax.plot(shares, middle, color=style.colour(0), lw=2, label="value of the game")
    ax.plot(shares, known, "--", color=style.GREY, label="full information")
    proved = np.maximum(lower, known)
    gain = "gain from\ndeception"
    ax.fill_between(shares, known, proved, color=style.colour(0), alpha=0.13, lw=0, label=gain)
    if not method_named(table.attrs["method"]).is_anytime:
        label = "breakpoint" if len(shares) > 2 else None
        kinks = shares[1:-1], middle[1:-1]
        ax.scatter(*kinks, 18, "white", edgecolors=style.colour(0), zorder=2.5, label=label)
    else:
        ink = style.colour(1)
        ax.fill_between(shares, lower, upper, color=ink, alpha=0.7, lw=0, label="bounds")
        if (gap := table.attrs["gap"]) > settings.get("gap", DEFAULT_BAND):
            curve.set(linestyle=":", linewidth=1, label="middle of\nthe bounds")
            style.headline(ax, caveat=f"Unfinished: gap up to {gap:.1e}")
        elif any(map(is_wide, lower, upper)):
            style.headline(ax, caveat=f"The bounds hold at every prior, with a gap up to {gap:.1e}")
    own = dynamics.prior[k], np.interp(dynamics.prior[k], shares, middle)
    ax.plot(*own, "o", color=style.INK, clip_on=False, zorder=3, label="this game's prior")
    ax.set(xlabel=f"prior of {noun} {style.plain(name)}", ylabel="Defender's payoff", xlim=(0, 1))
    style.side_legend(ax)
    return ax


def _full_information(game: BaseGame, method: str, given: dict[str, Any]) -> list[float]:
    """The value to each type if it were known, within the limits that the curve was given."""
    root, threads = start_of(game), given.get("threads")
    settings = Settings(max_histories=given.get("max_histories"), threads=threads)
    if method_named(method).is_anytime:
        settings = Settings(method=method, time_limit=given.get("time_limit"), threads=threads)
    return [value_from(root, certainty, settings) for certainty in np.eye(len(root.dynamics.types))]


def sweep(
    table: pd.DataFrame, x: str | None = None, y: str = "value", ax: Axes | None = None
) -> Axes:
    """A sweep's `y` against `x`, with a line for each setting of whatever else varies.

    Parameters
    ----------
    table : pandas.DataFrame
        What `drag.sweep` returned, or its CSV file as pandas reads it.
    x : str, optional
        A column. The default is the input with the most values.
    y : str
        A column. Bars show the ranges of `value`, `gain` and `value_of_deception`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the table is not a sweep's, or `x` or `y` is not a column.

    Examples
    --------
    >>> table = drag.sweep(drag.load("paper"), threat=[10, 25], method="bounds", workers=1)
    >>> drag.plots.sweep(table).get_xlabel()
    'threat'
    """
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"table: {excerpt(table)} holds no rows of a sweep. Use drag.sweep.")
    if {"method", "converged", *_FIGURES} <= set(table):
        table = with_ranges(table)  # A table read from the CSV file lacks them.
    inputs = [c for c in takewhile(lambda c: c not in RESULTS, table) if c != "case"]
    if not all(isinstance(column, str) for column in table) or (x is None and not inputs):
        raise InputError("table: its columns are not those of a sweep. Use drag.sweep.")
    if "variant" in inputs:  # It comes first, since it explains the columns that change with it.
        inputs.sort(key=lambda column: column != "variant")
    varying = [str(column) for column in inputs if table[column].nunique() > 1]
    if x is None:
        candidates = varying or ["horizon" if "horizon" in table else str(inputs[0])]
        x = max(candidates, key=lambda column: table[column].nunique())
    one_of("x", x, list(table.columns))
    one_of("y", y, list(table.columns))
    if table[x].isin([np.inf]).any():  # No deadline has no place on a scale, so each gets a name.
        table = table.sort_values(x, kind="stable").assign(**{x: table[x].map(figure)})
    others: list[str] = []
    for column in varying:
        # A column that follows from those so far, as the last prior does, adds nothing.
        if table.groupby([x, *others])[column].nunique().max() > 1:
            others.append(column)
    ax = style.tidy(style.given_or_new(ax, 7, 3.8))
    is_text = x == "start" or table[x].dtype.kind not in "iuf"
    for k, (key, rows) in enumerate(table.groupby(others) if others else [((), table)]):
        rows = rows if is_text else rows.sort_values(x)
        xs = rows[x].map(style.plain) if is_text else rows[x]
        settings = [figure(v, 3) if isinstance(v, float) else style.plain(v) for v in key]
        label = ", ".join(f"{style.plain(c)} = {v}" for c, v in zip(others, settings, strict=True))
        line = "" if is_text else ["-", "--", ":"][k // style.COLOURS % 3]
        ink = style.colour(k)
        ax.plot(xs, rows[y], ls=line, color=ink, marker=style.marker(k), ms=4, label=label or y)
        if y in _RANGES and set(_RANGES[y]) <= set(rows):
            lower, upper = _RANGES[y]
            ax.vlines(xs, rows[lower], rows[upper], color=style.colour(k), lw=1)
        if y == "value" and not others and "full_information" in rows:
            known = rows["full_information"]
            ax.plot(xs, known, "_" if is_text else "--", color=style.GREY, label="full information")
    style.headline(ax, caveat=_sweep_caveat(table, has_bars=y in _RANGES))
    if x == "horizon" and not is_text:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    label = re.sub("^prior_", "prior of type ", re.sub("^threat_", "threat of asset ", x))
    ax.set(xlabel=style.plain(label, 40), ylabel=style.plain(y.replace("_", " "), 40))
    style.side_legend(ax)
    return ax


def _sweep_caveat(table: pd.DataFrame, has_bars: bool) -> str:
    if not {"unfinished", "converged", "gap"} <= set(table):
        return ""
    if (ranged := table[table["unfinished"] & table["gap"].notna()]).empty:
        return ""
    stopped = int((~ranged["converged"]).sum())
    opening = f"Unfinished: {stopped}" if stopped else f"Values are ranges in {len(ranged)}"
    bars = ". Bars show the ranges" * has_bars
    return f"{opening} of {len(table)} games, gap up to {ranged['gap'].max():.1e}{bars}"
