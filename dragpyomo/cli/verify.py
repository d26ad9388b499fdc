"""`verify`: prove a solution's bounds, and check that one by the LPs is perfect."""

from argparse import Namespace
from typing import Any

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import solution_of
from dragpyomo.cli.screen import say, small
from dragpyomo.dynamics.base_game import start_of
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import CheckError, InputError, LimitError
from dragpyomo.solving.solution import equilibrium_of
from dragpyomo.solving.unfinished import caveat, is_unfinished
from dragpyomo.solving.verification import verified
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import figure
from dragpyomo.support.tolerances import ACCEPTABLE
from dragpyomo.support.values import as_nonnegative, checked

_REGRETS = ["attacker_regret", "defender_regret", "belief_error"]


def verify(options: Namespace) -> None:
    if options.tolerance is not None:
        checked("--tolerance", as_nonnegative, options.tolerance)
    solution, proved, faults, histories, checks = None, None, [], 0, list[dict[str, Any]]()
    try:
        solution = solution_of(options)
        with Progress(enabled=True) as status:
            status.message = "Proving the bounds"
            proved = verified(solution)
            # Only the game's own LPs claim to be perfect. Others are held to that on request.
            if equilibrium_of(proved).claims_perfection or options.tolerance is not None:
                status.message = "Checking every history"
                histories, checks = _regrets(proved, options.tolerance)
    except CheckError as error:
        faults.append(str(error))
    if failed := [check for check in checks if check["failures"]]:
        faults.append("The equilibrium is not perfect:")
        faults += [
            f"  {c['check']} is {figure(c['largest'], 3)} at history {c['worst']}" for c in failed
        ]
        faults.append("Only --method lp with --off-path perfect is perfect off the path.")
    if options.json:
        figures = ("lower", "upper", "gap")
        screen.print_json(
            {
                "passed": not faults,
                "faults": faults,
                "proved": proved and {name: getattr(proved, name) for name in figures},
                "history": solution and str(solution.start),
                "belief": solution and solution.belief(),
                "edited": solution and solution.edited,
                "histories": histories,
                "checks": checks,
                "gap": solution and solution.gap,
                "unfinished": solution and is_unfinished(solution),
            }
        )
    elif proved:
        _show_proved(proved)
        _show_regrets(histories, checks)
    if faults:
        raise CheckError("\n".join(faults))


def _show_proved(proved: drag.Solution) -> None:
    if is_unfinished(proved):
        say(f"{caveat(proved)}.")
    subject = "the value"
    if proved.start.t:
        belief = ", ".join(f"{name}: {figure(p)}" for name, p in proved.belief().items())
        subject += f" from history {proved.start}, under the belief ({belief}),"
    if proved.edited:
        subject += " under the edited model's rewards and chances, with none of its other edits,"
    say(
        f"Proved with no solver: {subject} is between {figure(proved.lower, 10)} and "
        f"{figure(proved.upper, 10)} (gap {small(proved.gap)})."
    )
    if proved.start.t:
        say("Not proved: that play from the start leads to this belief.")
    if proved.edited:
        say("Not proved: the edited model's own value, or that the game's own lies in that range.")


def _regrets(solution: drag.Solution, tolerance: float | None) -> tuple[int, list[dict[str, Any]]]:
    game, limit = solution.game, equilibrium_of(solution).settings.max_histories
    if solution.edited or solution.start.t:
        raise InputError(
            "--tolerance asks for a check at every history of the game, which a solution of an "
            "edited model, or one that starts in mid-game, does not answer. Drop it."
        )
    if tolerance is None:
        tolerance = ACCEPTABLE * Tree(start_of(game), limit).scale
    profile = solution.attacker, solution.defender, solution.belief
    try:
        table = drag.regrets(game, *profile, max_histories=limit)
    except LimitError:
        raise LimitError(
            "--tolerance asks for a check at every history, and this game has too many. Drop it "
            "to prove the bounds alone, or under a deadline raise --max-histories."
        ) from None
    return len(table), [
        {
            "check": column.replace("_", " "),
            "largest": table[column].max() if len(table) else 0.0,
            "tolerance": allowed,
            "failures": int((table[column] > allowed).sum()),
            "worst": table["history"].iloc[table[column].argmax()] if len(table) else "",
        }
        for column, allowed in zip(_REGRETS, [tolerance, tolerance, ACCEPTABLE], strict=True)
    ]


def _show_regrets(histories: int, checks: list[dict[str, Any]]) -> None:
    if not checks:
        return
    rows = [(c["check"], small(c["largest"]), small(c["tolerance"]), c["failures"]) for c in checks]
    screen.table(["check", "largest", "tolerance", "histories over it"], rows, "lrrr")
    if not any(check["failures"] for check in checks):
        say(f"A perfect Bayesian equilibrium at all {histories:,} histories.")
