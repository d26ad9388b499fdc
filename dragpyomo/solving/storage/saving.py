"""What a saved solution holds of its strategies. See docs/reference/solution-files.md.

A file is not trusted. Whatever follows from its game is worked out again, and the rest must fit
that game. What the strategies earn is left for `verify`.
"""

import zlib
from dataclasses import asdict, replace
from typing import Any

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.errors import CheckError, InputError, LimitError
from dragpyomo.io.solution_file import write_solution_file
from dragpyomo.solving.bounds import saved as saved_bounds
from dragpyomo.solving.bounds.profile import BoundsProfile
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.report import read_report
from dragpyomo.support.files import PathLike

# What data of the wrong kind or size can raise on its way to being arrays.
_MISFITS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error)


def save(path: PathLike, game: BaseGame, equilibrium: Equilibrium) -> None:
    if isinstance(equilibrium.profile, BoundsProfile):
        strategies = saved_bounds.record(equilibrium.profile)
    else:
        from dragpyomo.solving.tree import saved  # Pyomo is slow to load.

        strategies = saved.record(equilibrium)
    write_solution_file(
        path, game, {"report": asdict(equilibrium.report), "strategies": strategies}
    )


def restore(path: PathLike, game: BaseGame, content: dict[str, Any]) -> Equilibrium:
    misfit = f"The strategies in {path} do not fit the game in it."
    try:
        return _restored(game, content)
    except (CheckError, InputError) as error:
        cause = str(error).removesuffix(" Solve the game again.")
        raise CheckError(f"{misfit} {cause} Solve the game again.") from None
    except (LimitError, *_MISFITS) as error:
        raise CheckError(f"{misfit} Solve the game again.") from error


def _restored(game: BaseGame, content: dict[str, Any]) -> Equilibrium:
    report, stored = read_report(content["report"]), content["strategies"]
    if report.method == "lp":
        from dragpyomo.solving.tree import saved  # Pyomo is slow to load.

        found = saved.restored(game, report, stored)
        if "exact" not in stored:
            return found
        from dragpyomo.game.rational_rules import rational_rules
        from dragpyomo.solving.exact.answer import ExactAnswer

        rules = rational_rules(found.dynamics)
        return replace(found, exact=ExactAnswer.from_record(rules, stored["exact"]))
    found = Equilibrium(report, saved_bounds.restored(game, stored, content["version"]))
    gap, aim = found.gap(report.lower, report.upper), report.target_gap
    if report.stopped is None and aim is not None and gap > aim:
        report = replace(report, stopped="it was saved short of the gap that it aimed for")
    return replace(found, report=report)
