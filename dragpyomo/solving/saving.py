"""What a saved solution holds of its strategies. See docs/reference/solution-files.md.

A file is not trusted. Whatever follows from its game is worked out again, and the rest must fit
that game. What the strategies earn is left for `verify`.
"""

import zlib
from dataclasses import asdict
from typing import Any

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.errors import CheckError, InputError, LimitError
from dragpyomo.io.solution_file import write_solution_file
from dragpyomo.solving.backends.solvers import INSTALL_COMMANDS, solver_version
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.methods import method_named
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import read_summary
from dragpyomo.support.files import PathLike

# What data of the wrong kind or size can raise on its way to being arrays.
_MISFITS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error)


def save(path: PathLike, game: BaseGame, equilibrium: Equilibrium) -> None:
    content = {"report": asdict(equilibrium.summary), "strategies": equilibrium.record()}
    write_solution_file(path, game, content)


def restore(path: PathLike, game: BaseGame, content: dict[str, Any]) -> Equilibrium:
    misfit = f"The strategies in {path} do not fit the game in it."
    try:
        summary, stored = read_summary(content["report"]), content["strategies"]
        # A file may not set running any program that it cares to name.
        is_usable = summary.solver in INSTALL_COMMANDS and solver_version(summary.solver)
        settings = Settings(summary.solver) if is_usable else Settings()
        method = method_named(summary.method, exact="exact" in stored)
        return method.load().restore(game, summary, stored, content["version"], settings)
    except (CheckError, InputError) as error:
        cause = str(error).removesuffix(" Solve the game again.")
        raise CheckError(f"{misfit} {cause} Solve the game again.") from None
    except (LimitError, *_MISFITS) as error:
        raise CheckError(f"{misfit} Solve the game again.") from error
