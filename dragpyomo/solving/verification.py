"""Holding a solution's claims against what its own strategies prove."""

import math
from dataclasses import replace

from dragpyomo.errors import CheckError, warn
from dragpyomo.evaluation.profile import Profile
from dragpyomo.proofs.checker import Proved
from dragpyomo.proofs.tree_checker import proved_play
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.solution import Bounds, Solution, equilibrium_of
from dragpyomo.support import tolerances
from dragpyomo.support.text import figure


def verify(solution: Solution) -> Bounds:
    """Prove a solution's bounds from the strategies that it plays, trusting no solver.

    A solution by the bounds method is checked through its certificate, state by state. One by the
    LPs is checked at every history of the tree. The result allows for rounding. The proof also
    covers `type_values`, and for the bounds method `bounds_at` and the bounds in `log`.

    Parameters
    ----------
    solution : Solution
        Of any size, with or without a deadline.

    Returns
    -------
    named tuple of lower, upper and gap
        The bounds that were proved.

    Raises
    ------
    InputError
        If it is not a solution.
    CheckError
        If the solution claims more than was proved, by over 1e-7 of the bound plus 1e-9 of the
        largest reward. The message names the state and the inequality.

    Warns
    -----
    DragWarning
        If the solution is of an edited model. The bounds then hold under that model's rewards and
        chances, and its `value` is not proved.

    Examples
    --------
    >>> proved = drag.verify(drag.solve(drag.load("paper-slip")))
    >>> round(proved.lower, 3), round(proved.upper, 3)
    (-16.364, -16.364)
    """
    proved = verified(solution)
    if solution.edited:
        warn(equilibrium_of(solution).edit_notice)
    return Bounds(proved.lower, proved.upper, proved.gap)


def verified(solution: Solution) -> Solution:
    """The same solution, with the bounds that were proved in place of those that it claims."""
    equilibrium = equilibrium_of(solution)
    claims = {name: getattr(solution, name) for name in ("value", "lower", "upper")}
    equilibrium = replace(equilibrium, summary=replace(equilibrium.summary, **claims))
    try:
        lower, upper, scale = _proved(equilibrium)
    except CheckError as error:
        raise CheckError(f"The certificate proves nothing. {error} Solve the game again.") from None
    try:
        _check_claims(equilibrium, lower, upper, scale)
        least, most = sorted(_played(equilibrium.profile, lower.bound, upper.bound, scale))
    except CheckError as error:
        raise CheckError(f"{error} Solve the game again.") from None
    summary = replace(equilibrium.summary, lower=least, upper=most)
    if not equilibrium.profile.has_other_edits:
        summary = replace(summary, value=min(max(summary.value, least), most))
    return Solution(solution.game, replace(equilibrium, summary=summary))


def _proved(equilibrium: Equilibrium) -> tuple[Proved, Proved, float]:
    """Both bounds, and the size of the game's rewards."""
    if equilibrium.root.ended:
        value = float(equilibrium.prior @ equilibrium.root.terminal)
        return (ended := Proved(value, "The game is over at once.")), ended, 0.0
    return equilibrium.proof()


def _check_claims(equilibrium: Equilibrium, lower: Proved, upper: Proved, scale: float) -> None:
    """Every figure that the solution holds is a claim, and not only its two bounds."""
    summary, dynamics = equilibrium.summary, equilibrium.dynamics
    # The size that the value is sure to have. Unlike either bound, it cannot be inflated.
    size = max(0.0, lower.bound, -upper.bound)
    # Under a discount near 1, the rounding of each stage is charged a great many times.
    stages = 0.0 if dynamics.has_deadline or dynamics.discount == 1 else 1 / (1 - dynamics.discount)
    largest = min(max(-lower.bound, upper.bound, scale), stages * scale)
    rounding = tolerances.ROUNDING / 10 * stages * largest

    def is_within(claim: float, bound: float, sign: int) -> bool:
        tolerance = tolerances.SOLVER_RESOLUTION * abs(bound) + tolerances.NEGLIGIBLE * scale
        return math.isfinite(claim - bound) and sign * (claim - bound) <= tolerance + rounding

    for name, claims, proved, sign in [
        ("The lower bound", [summary.lower], lower, 1),
        ("The upper bound", [summary.upper], upper, -1),
        ("A lower bound in its log", [row[1] for row in summary.log], lower, 1),
        ("An upper bound in its log", [row[2] for row in summary.log], upper, -1),
    ]:
        for claim in (claim for claim in claims if not is_within(claim, proved.bound, sign)):
            raise CheckError(
                f"{name} is given as {figure(claim, 10)}, but only {figure(proved.bound, 10)} is "
                f"proved. {proved.reason}"
            )
    for proved in (lower, upper):
        if not proved.overstatement <= tolerances.SOLVER_RESOLUTION * (size + scale) + rounding:
            raise CheckError(
                "Its bounds for single types and later states are not proved, and may be out by "
                f"{figure(proved.overstatement, 3)}. {proved.reason}"
            )
    value = summary.value
    is_inside = is_within(value, summary.upper, 1) and is_within(value, summary.lower, -1)
    # An edited objective can lie anywhere.
    if not (is_inside or (equilibrium.profile.has_other_edits and math.isfinite(value))):
        raise CheckError(
            f"The value is given as {figure(value, 10)}, outside its own bounds of "
            f"{figure(summary.lower, 10)} and {figure(summary.upper, 10)}."
        )


def _played(profile: Profile, lower: float, upper: float, scale: float) -> tuple[float, float]:
    """The bounds, as they hold for a profile that completes its stored strategies off the path."""
    if profile.root.ended or (tree := profile.completed_on) is None:
        return lower, upper
    tolerance = tolerances.ACCEPTABLE_IF_ROUNDED * max(scale, abs(upper))
    least, most = proved_play(tree, profile, tolerance)
    if not (least.bound >= lower - tolerance and most.bound <= upper + tolerance):
        raise CheckError(
            f"Its play off the path gives only {figure(least.bound, 10)} to "
            f"{figure(most.bound, 10)}, where the LPs' variables give {figure(lower, 10)} to "
            f"{figure(upper, 10)}."
        )
    return min(lower, least.bound), max(upper, most.bound)
