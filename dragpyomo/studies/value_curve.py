"""The value as a function of the prior: concave, and under a deadline piecewise linear."""

import math
from bisect import insort
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame, start_of
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.errors import InputError
from dragpyomo.solving.gap import gap_floor, relative_gap
from dragpyomo.solving.methods import method_for
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.tangents import Probe, Prober, prior_ends
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import listed, one_of
from dragpyomo.support.values import as_nonnegative, as_whole, checked

DEFAULT_BAND = 1e-3
#: For two neighbouring probes: how much is unknown between them, and where to probe next.
Doubt = Callable[[Probe, Probe], tuple[Any, Any]]
#: In floats or in Fractions alike. A tangent is such a pair too: its heights at the shares 0 and 1.
Point = tuple[Any, Any]


def value_curve(
    game: BaseGame,
    asset: str | int | None = None,
    *,
    method: str = "auto",
    exact: bool = False,
    max_histories: int | None = None,
    gap: float = DEFAULT_BAND,
    points: int = 41,
    time_limit: float | None = 3,
    threads: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The value against one type's prior, from 0 to 1, with no grid.

    Each solve gives a tangent, and the next solve is where two tangents cross. The LPs find every
    breakpoint in this way. On a large game, the bounds method gives a band that holds the curve.

    Parameters
    ----------
    game : Game or CustomGame
        A game with at least two types.
    asset : str or int, optional
        The type whose prior varies. With two types the default is the first. With more it must be
        named, and the others keep their proportions.
    method : str
        "lp", "bounds", or "auto", which takes the LPs if the tree is small.
    exact : bool
        Whether to give proved fractions, as `solve(exact=True)` does.
    max_histories : int, optional
        For the LPs: the largest game tree to accept.
    gap : float
        For bounds: the relative width of the band to aim at.
    points : int
        For bounds: the most priors to solve.
    time_limit : float or None
        For bounds: the most seconds for each prior.
    threads : int, optional
        For bounds: as in `solve`.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    pandas.DataFrame
        `prior` and `value`, with `lower` and `upper` bounds that also hold on the straight lines
        between the rows. By the LPs, the rows are the two ends and the breakpoints. By bounds,
        they are the band's corners, and `value` is its middle. `attrs` holds the `method` and the
        widest relative `gap`.

    Raises
    ------
    InputError
        If the game has one type, or an argument is not valid.
    LimitError
        If the game is too large for the method.
    SolverError
        If the solver finds no optimum.

    Examples
    --------
    >>> curve = drag.value_curve(drag.load("paper").replace(horizon=6), exact=True)
    >>> "26/49" in curve["prior"].astype(str).tolist()
    True
    """
    root = start_of(game)
    type_ = _varied_type(root.dynamics, asset)
    gap = checked("gap", as_nonnegative, gap)
    points = checked("points", as_whole, points, 2)
    settings = Settings(
        method=method, exact=exact, max_histories=max_histories, gap=gap / 3, threads=threads
    )
    chosen, floor = method_for(root, settings)[0], gap_floor(root.dynamics)
    if chosen.is_anytime:
        settings = replace(settings, time_limit=time_limit)
    with Progress(progress) as status:
        if root.ended and not exact:
            ends = prior_ends(root.dynamics, type_) @ root.terminal
            rows = [(float(share), value, value, value) for share, value in enumerate(ends)]
        elif (prober := chosen.load().prober(root, type_, settings)).tolerance is None:
            rows = _band(_probed(prober, 0.0, _band_doubt(gap, floor), points, status))
        else:
            rows = _breakpoints(prober, status)
    table = pd.DataFrame(rows, columns=["prior", "value", "lower", "upper"])
    widest = max(relative_gap(float(lower), float(upper), floor) for _, _, lower, upper in rows)
    table.attrs.update(method=chosen.name, gap=widest)
    return table


def _varied_type(dynamics: Dynamics, asset: str | int | None) -> int:
    types = dynamics.types
    if len(types) < 2:
        raise InputError("With one type the prior cannot vary. Add an asset or a type.")
    if asset is None and len(types) > 2:
        raise InputError(
            f"A curve follows one prior, and this game has {len(types)} types. "
            f"Name the one that varies with asset=: {listed(types)}."
        )
    return 0 if asset is None else types.index(one_of("asset", str(asset), types))


def _probed(prober: Prober, zero: Any, doubt: Doubt, most: float, status: Progress) -> list[Probe]:
    """Probe both ends, and then wherever the doubt is greatest, until none is left."""
    probes = [prober.probe(zero), prober.probe(zero + 1)]
    while len(probes) < most:
        amount, share = max(doubt(left, right) for left, right in pairwise(probes))
        if amount <= 0:
            break
        status.message = f"Solving at a prior of {float(share):.4f}, after {len(probes)} others"
        insort(probes, prober.probe(share), key=lambda probe: probe.share)
    return probes


def _breakpoints(prober: Prober, status: Progress) -> list[tuple[Any, ...]]:
    tolerance = prober.tolerance

    def doubt(left: Probe, right: Probe) -> tuple[Any, Any]:
        share = _crossing_of(left.tangent, right.tangent)
        if share is None or not left.share < share < right.share:
            return 0, left.share
        chord = _on_line((left.share, left.upper), (right.share, right.upper), share)
        return _height_at(left.tangent, share) - chord - tolerance, share

    probes = {p.share: p for p in _probed(prober, 0 * tolerance, doubt, math.inf, status)}
    corners = _upper_hull(((share, probe.upper) for share, probe in probes.items()), tolerance)
    return [(p, (probes[p].lower + upper) / 2, probes[p].lower, upper) for p, upper in corners]


def _band_doubt(gap: float, floor: float) -> Doubt:
    def doubt(left: Probe, right: Probe) -> tuple[float, float]:
        tangents = [probe.tangent for probe in (left, right) if probe.tangent]
        margin = (right.share - left.share) / 10
        if not tangents:
            return math.inf, left.share + 5 * margin
        crossing = _crossing_of(left.tangent, right.tangent)
        shares = [left.share, right.share]
        shares += [crossing] if crossing is not None and left.share < crossing < right.share else []
        chord = (left.share, left.lower), (right.share, right.lower)
        width, share = max(
            (
                min(_height_at(tangent, share) for tangent in tangents) - _on_line(*chord, share),
                share,
            )
            for share in shares
        )
        least, most = min(left.lower, right.lower), max(left.upper, right.upper) + width
        aim = gap * max(floor, least, -most)
        # If a neighbour ran out of time, another probe here would be no sharper.
        stalled = (p for p in (left, right) if relative_gap(p.lower, p.upper, floor) > gap / 2)
        own = max((probe.upper - probe.lower for probe in stalled), default=0.0)
        share = min(max(share, left.share + margin), right.share - margin)
        return width - max(aim, 1.5 * own), share

    return doubt


def _band(probes: Sequence[Probe]) -> list[tuple[Any, ...]]:
    """The value is concave, so it lies over the hull of the lower bounds and under each tangent."""
    floor = _upper_hull((probe.share, probe.lower) for probe in probes)
    tangents = [probe.tangent for probe in probes if probe.tangent]
    # The tangents that are lowest somewhere are a hull too, of their slopes and their depths.
    depths = {at_1 - at_0: -at_0 for at_0, at_1 in sorted(tangents, reverse=True)}
    lowest = [(-depth, slope - depth) for slope, depth in _upper_hull(sorted(depths.items()))]
    crossings = {
        round(x, 12) for pair in pairwise(lowest) if (x := _crossing_of(*pair)) and 0 < x < 1
    }
    rows = []
    for share in sorted(crossings | {share for share, _ in floor}):
        lower = float(np.interp(share, *np.transpose(floor)))
        upper = max(lower, min((_height_at(line, share) for line in lowest), default=math.inf))
        rows.append((share, (lower + upper) / 2, lower, upper))
    return rows


def _upper_hull(points: Iterable[Point], tolerance: Any = 0) -> list[Point]:
    """The corners of the least concave function over some points, which come from left to right."""
    corners: list[Point] = []
    for point in points:
        while len(corners) > 1:
            x, y = corners[-1]
            if y > _on_line(corners[-2], point, x) + tolerance:
                break
            corners.pop()
        corners.append(point)
    return corners


def _crossing_of(first: Point | None, second: Point | None) -> Any:
    """The share at which two tangents meet, or None."""
    if first is None or second is None:
        return None
    at_0, at_1 = first[0] - second[0], first[1] - second[1]
    return None if at_0 == at_1 else at_0 / (at_0 - at_1)


def _height_at(tangent: Any, share: Any) -> Any:
    return _on_line((0, tangent[0]), (1, tangent[1]), share)


def _on_line(left: Point, right: Point, x: Any) -> Any:
    """The height at x of the line through two points."""
    return left[1] + (right[1] - left[1]) * (x - left[0]) / (right[0] - left[0])
