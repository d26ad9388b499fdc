"""Solving a Pyomo model on a named solver, and never trusting an answer that is not optimal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import pandas as pd

from dragpyomo.errors import DragError, InputError
from dragpyomo.solving.backends.highs import new_highs, optimum, pass_program, stop_by
from dragpyomo.support.text import excerpt, suggestion
from dragpyomo.support.tolerances import ACCEPTABLE, ACCEPTABLE_IF_ROUNDED

INSTALL_COMMANDS = {
    "highs": ["pip install highspy"],
    "glpk": [
        "apt install glpk-utils",
        "brew install glpk",
        "conda install -c conda-forge glpk",
    ],
    "cbc": [
        "apt install coinor-cbc",
        "brew install cbc",
        "conda install -c conda-forge coin-or-cbc",
    ],
}
# Devex pricing is usually the faster on game trees, by up to half.
_DEVEX = {"simplex_dual_edge_weight_strategy": 1}


@dataclass(frozen=True)
class Solver:
    """A solver by its Pyomo name, with its options and the moment by which it must finish."""

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    deadline: float = math.inf

    def __post_init__(self) -> None:
        if not isinstance(self.options, Mapping):
            raise InputError(f"options: {excerpt(self.options)} is not valid. Give a dict.")
        if self.name == "highs":
            new_highs(self.options)
        elif not isinstance(self.name, str) or solver_version(self.name) is None:
            raise _missing(self.name)

    @property
    def version(self) -> str:
        return solver_version(self.name) or "unknown"

    @property
    def tolerance(self) -> float:
        """The largest relative residual that passes. CBC reports eight digits only."""
        return ACCEPTABLE if self.name in ("highs", "glpk") else ACCEPTABLE_IF_ROUNDED

    @property
    def with_fallbacks(self) -> list["Solver"]:
        """This solver, then the variants of it to try if its answer fails a check."""
        if self.name != "highs" or "presolve" in self.options:
            return [self]
        # Undoing presolve can spoil the duals of very unlikely histories.
        return [self, replace(self, options={**self.options, "presolve": "off"})]

    def solve(self, model: Any, compiled: Any = None) -> float:
        """The optimal objective. Values and duals are loaded only if there is one."""
        from dragpyomo.formulation.matrix import compile_model

        # Compiling refuses what no LP can honour, so every solver gets the same problem.
        compiled = compiled or compile_model(model)
        self._check_imports(model)
        if self.name == "highs":
            highs = new_highs({**_DEVEX, **self.options})
            stop_by(highs, self.deadline)
            pass_program(highs, compiled.program)
            value, point, duals = optimum(highs)
            compiled.load(model, point, duals)
        else:
            from dragpyomo.solving.backends import plugins

            value = plugins.solve(self.name, model, self.options, self.deadline)
        if (row := compiled.overlooked_row(self.tolerance)) is not None:
            model.dual.clear()
            raise InputError(
                f"{row.name}: its coefficients are so small that {self.name} did not enforce it. "
                "Multiply both sides by a large number."
            )
        return value

    def _check_imports(self, model: Any) -> None:
        from pyomo.core.base.suffix import active_import_suffix_generator

        wanted = dict(active_import_suffix_generator(model))
        if wanted.pop("dual", None) is None:
            raise InputError(
                "dual: the other player's strategy is read from this Suffix. Restore it: "
                "model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)."
            )
        if self.name in INSTALL_COMMANDS and (others := sorted(wanted.keys() - {"rc"})):
            raise InputError(
                f"{', '.join(others)}: {self.name} fills only the suffixes dual and rc. "
                "Deactivate any other that imports."
            )


def solver_version(name: str) -> str | None:
    """The version of an installed solver, or None if it is not there."""
    if name == "highs":
        return _highs_version()
    from dragpyomo.solving.backends import plugins  # Pyomo is slow to load.

    return plugins.installed_version(name)


@cache
def _highs_version() -> str:
    return new_highs().version()


def _missing(name: object) -> DragError:
    from dragpyomo.solving.backends import plugins

    if isinstance(name, str) and name in INSTALL_COMMANDS:
        commands = "\n  ".join(INSTALL_COMMANDS[name])
        return InputError(f"The solver {name} is not installed. Run one of:\n  {commands}")
    if plugins.is_known(name):
        return InputError(f"The solver {name} is not installed. Install it, or use highs.")
    return InputError(f"Pyomo has no solver {excerpt(name)}. {suggestion(name, INSTALL_COMMANDS)}")


def solvers() -> pd.DataFrame:
    """HiGHS, GLPK and CBC: whether each is installed, its version, and how to install it.

    Returns
    -------
    pandas.DataFrame
        A row for each solver, with `solver`, `installed`, `version` and `install`.

    Examples
    --------
    >>> drag.solvers()["solver"].tolist()
    ['highs', 'glpk', 'cbc']
    """
    rows = [
        (name, (version := solver_version(name)) is not None, version or "", "; ".join(commands))
        for name, commands in INSTALL_COMMANDS.items()
    ]
    return pd.DataFrame(rows, columns=["solver", "installed", "version", "install"])
