"""What the Defender gains by keeping the true asset secret."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.evaluation.payoffs import by_type
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.gap import relative_gap
from dragpyomo.solving.recursion import value_from
from dragpyomo.solving.solution import Solution, equilibrium_of, require_a_game
from dragpyomo.solving.solve import solve
from dragpyomo.solving.unfinished import Claim, is_unfinished, percent_span, span, value_bounds
from dragpyomo.support.arrays import Floats, one_hot
from dragpyomo.support.text import figure
from dragpyomo.support.tolerances import ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class Deception:
    """The game's value against its value if the Attacker knew the true asset.

    Attributes
    ----------
    value, full_information : float
        The two values.
    type_values : pandas.Series
        The full-information value for each true asset.
    gain : float
        Their difference.
    ratio : float or None
        The paper's VoD: the gain over the size of `full_information`, or None if that is 0.
    gain_lower, gain_upper, ratio_lower, ratio_upper : float
        The ranges that the solution's bounds prove. The last two are None if `ratio` is.
    gap : float
        The solution's gap.
    unfinished : bool
        Whether the solve stopped early or its gap is wide. If so, quote the ranges: `value`,
        `gain` and `ratio` are then only estimates inside them.
    converged : bool
        Whether the solve reached the gap that was asked for.
    """

    value: float
    full_information: float
    type_values: pd.Series
    gain: float
    ratio: float | None
    gain_lower: float = math.nan
    gain_upper: float = math.nan
    ratio_lower: float | None = None
    ratio_upper: float | None = None
    gap: float = 0.0
    unfinished: bool = False
    converged: bool = True

    def __repr__(self) -> str:
        known = f"over full information ({figure(self.full_information)})"
        if not self.unfinished:
            ratio = "undefined" if self.ratio is None else f"{self.ratio:z.1%}"
            return f"<Deception: gains {figure(self.gain)} {known}; VoD {ratio}>"
        return (
            f"<Deception, {'unfinished ' * (not self.converged)}at a gap of {self.gap:.1e}: "
            f"gains {span(self.gain_lower, self.gain_upper)} {known}; "
            f"VoD {percent_span(self.ratio_lower, self.ratio_upper)}>"
        )


def value_of_deception(subject: BaseGame | Solution) -> Deception:
    """What the Defender gains over a game in which the Attacker knows the true asset.

    Parameters
    ----------
    subject : Game or Solution
        A game is solved first. Any solve under full information has the solution's solver, options
        and limits.

    Returns
    -------
    Deception
        The `value`, the `full_information` value and its `type_values`, the `gain`, and the
        `ratio`, which is the paper's VoD, or None if full information is worth 0. `gain_lower`,
        `gain_upper`, `ratio_lower` and `ratio_upper` are the ranges that the solution's bounds
        prove. Quote those if `unfinished` is true, as it is after a limit or with a wide `gap`.

    Raises
    ------
    InputError
        If the subject is neither a game nor a solution, or is of a model whose constraints or
        objective were edited.
    SolverError
        If a solve fails.

    Examples
    --------
    >>> drag.value_of_deception(drag.load("paper").replace(horizon=6))
    <Deception: gains 3.92391 over full information (-20.6); VoD 19.0%>
    >>> rough = drag.value_of_deception(drag.solve(drag.load("paper"), method="bounds", gap=0.1))
    >>> rough.unfinished, rough.gain_lower < 3.92391 < rough.gain_upper
    (True, True)
    """
    solution = as_solution(subject)
    require_a_game(solution, "the value under full information")
    engine = equilibrium_of(solution)
    known = _full_information_values(engine)
    baseline = float(known @ engine.prior)
    gains = _gains(solution, baseline)
    is_zero = abs(baseline) <= ROUNDING * np.abs(known).max()
    least, ratio, most = (None if is_zero else gain / abs(baseline) for gain in gains)
    return Deception(
        value=solution.value,
        full_information=baseline,
        type_values=by_type(engine.dynamics.types, known, "value"),
        gain=gains[1],
        ratio=ratio,
        gain_lower=gains[0],
        gain_upper=gains[2],
        ratio_lower=least,
        ratio_upper=most,
        gap=solution.gap,
        unfinished=is_unfinished(solution),
        converged=solution.converged,
    )


def with_ranges(sweep: pd.DataFrame, floors: Sequence[float] | None = None) -> pd.DataFrame:
    """A sweep's table, with the gap and the ranges that follow from its stored columns.

    `floors` has the `gap_floor` of each row's game. A table that was read back has no games, so
    the size of its largest bound stands in.
    """

    def ranges(row: Any) -> dict[str, Any]:
        least, _, most = _gains(row, row.full_information)
        size = math.nan if math.isnan(row.value_of_deception) else abs(row.full_information)
        return {
            "gap": row.gap,
            "unfinished": is_unfinished(row),
            "gain_lower": least,
            "gain_upper": most,
            "value_of_deception_lower": least / size,
            "value_of_deception_upper": most / size,
        }

    floors = floors or [sweep["upper"].abs().max() or 1.0] * len(sweep)
    gaps = [*map(relative_gap, sweep["lower"], sweep["upper"], floors)]
    answers = sweep.assign(gap=gaps, edited=False).itertuples()
    added = pd.DataFrame(map(ranges, answers), sweep.index)
    return sweep.assign(**{str(name): added[name] for name in added})


def _full_information_values(engine: Equilibrium) -> Floats:
    """The value of the game to each type, if the Attacker knew which it was."""
    if engine.root.ended:
        return engine.root.terminal
    known, settings = engine.known_values(), engine.settings.follow_up()
    for type_ in np.flatnonzero(np.isnan(known)).tolist():
        known[type_] = value_from(engine.root, one_hot(type_, len(known)), settings)
    return known


def _gains(claim: Claim, baseline: float) -> tuple[float, float, float]:
    """The least gain, its estimate and the greatest."""
    lower, upper = value_bounds(claim)
    # Each type can play as if it were known, so an open lower bound is at least the baseline.
    least = lower - baseline if lower == upper else max(lower - baseline, 0.0)
    return least, max(claim.value - baseline, least), max(upper - baseline, least)


def as_solution(subject: BaseGame | Solution) -> Solution:
    return subject if isinstance(subject, Solution) else solve(subject)
