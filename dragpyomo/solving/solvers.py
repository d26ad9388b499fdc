"""Solving a Pyomo model on a named solver, and never trusting an answer that is not optimal."""

import io
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd

from dragpyomo.errors import DragError, InputError
from dragpyomo.solving.highs import new_highs, no_optimum, optimum, pass_program
from dragpyomo.text import shown, suggestion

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
            raise InputError(f"options: {shown(self.options)} is not valid. Give a dict.")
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
        return 1e-6 if self.name in ("highs", "glpk") else 1e-5

    def solve(self, model: Any, compiled: Any = None) -> float:
        """The optimal objective. Values and duals are loaded only if there is one."""
        from dragpyomo.formulation.matrix import compile_model

        if self.name != "highs":
            return self._solve_through_pyomo(model)
        compiled = compiled or compile_model(model)
        highs = new_highs({**_DEVEX, "time_limit": self._seconds_left(), **self.options})
        pass_program(highs, compiled.program)
        value, point, duals = optimum(highs)
        compiled.load(model, point, duals)
        return value

    def _seconds_left(self) -> float:
        seconds = self.deadline - time.monotonic()
        if seconds <= 0:
            raise no_optimum(self.name, "time limit reached")
        return seconds

    def _solve_through_pyomo(self, model: Any) -> float:
        import pyomo.environ as pyo
        from pyomo.common.log import LoggingIntercept

        solver, log = pyo.SolverFactory(self.name), io.StringIO()
        options, arguments = dict(self.options), {}
        if math.isfinite(seconds := self._seconds_left()):
            if self.name in ("glpk", "cbc"):
                # GLPK takes whole seconds, and would read 0 as no limit.
                options["tmlim" if self.name == "glpk" else "sec"] = math.ceil(seconds)
            else:
                arguments["timelimit"] = seconds
        # Pyomo logs to standard output, which is for results.
        with LoggingIntercept(log, "pyomo"):
            try:
                results = solver.solve(model, load_solutions=False, options=options, **arguments)
            except Exception as error:
                last_lines = " ".join(log.getvalue().strip().splitlines()[-2:]) or error
                raise no_optimum(self.name, f"it crashed: {last_lines}") from error
            if "No match for" in str(getattr(solver, "_log", "")):
                raise InputError(f"cbc does not know all of {shown(options)}. Check their names.")
            if not pyo.check_optimal_termination(results):
                self._seconds_left()
                status = str(results.solver.termination_condition)
                raise no_optimum(self.name, status.replace("other", "infeasible or unbounded"))
            model.dual.clear()
            model.solutions.load_from(results)
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        return float(pyo.value(objective))


def solver_version(name: str) -> str | None:
    """The version of an installed solver, or None if it is not there."""
    if name == "highs":
        return _highs_version()
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    if name not in pyo.SolverFactory:
        return None
    with LoggingIntercept(io.StringIO(), "pyomo"):
        try:
            solver = pyo.SolverFactory(name)
            if not solver.available(exception_flag=False):
                return None
            # Pyomo pads a version with zeros.
            return ".".join(map(str, (solver.version() or ["unknown"])[:3])).removesuffix(".0")
        except Exception:  # Each plugin has its own way to fail when its solver is broken.
            return None


@cache
def _highs_version() -> str:
    return new_highs().version()


def _missing(name: object) -> DragError:
    import pyomo.environ as pyo

    if isinstance(name, str) and name in INSTALL_COMMANDS:
        commands = "\n  ".join(INSTALL_COMMANDS[name])
        return InputError(f"The solver {name} is not installed. Run one of:\n  {commands}")
    if isinstance(name, str) and name in pyo.SolverFactory:
        return InputError(f"The solver {name} is not installed. Install it, or use highs.")
    return InputError(f"Pyomo has no solver {shown(name)}. {suggestion(name, INSTALL_COMMANDS)}")


def solvers() -> pd.DataFrame:
    """HiGHS, GLPK and CBC: whether each is installed, its version, and how to install it."""
    rows = [
        (name, (version := solver_version(name)) is not None, version or "", "; ".join(commands))
        for name, commands in INSTALL_COMMANDS.items()
    ]
    return pd.DataFrame(rows, columns=["solver", "installed", "version", "install"])
