"""Every solver but HiGHS, called through its Pyomo plugin."""

import io
import math
import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.appsi.base import LegacySolverInterface
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from dragpyomo.errors import DragError, InputError, warn
from dragpyomo.solving.backends.failures import no_optimum, seconds_left
from dragpyomo.solving.backends.highs import reset_threads
from dragpyomo.support.text import excerpt

# These plugins take Pyomo's `timelimit` and ignore it, or only kill the solver some time after it.
_TIME_LIMIT_OPTIONS = {
    "glpk": "tmlim",
    "cbc": "sec",
    **dict.fromkeys(["gurobi", "gurobi_direct", "gurobi_persistent"], "TimeLimit"),
    **dict.fromkeys(["cplex", "cplex_direct", "cplex_persistent"], "timelimit"),
    **dict.fromkeys(["xpress", "xpress_direct", "xpress_persistent"], "timelimit"),
}
_HEEDS_TIMELIMIT = (SystemCallSolver, LegacySolverInterface, LegacySolverWrapper)
# These run as programs of their own, whose output Pyomo captures.
_SILENT = ("glpk", "cbc")
# CBC complains of a bad option in its log, and then solves without it.
_CBC_COMPLAINT = re.compile(
    r"(No|Short|Multiple) match(es)? for \S+|Possible options for [^;\n]+"
    r"|String of .* is illegal for \w+ parameter \S+|\S+ was provided for .*valid range.*"
)
# Pyomo's logger, its stack of temporary files and standard output belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


def is_known(name: object) -> bool:
    """Whether Pyomo has a plugin of this name. Its solver may still be missing."""
    return isinstance(name, str) and name in pyo.SolverFactory


def installed_version(name: str) -> str | None:
    """The version of an installed solver, or None if it is not there."""
    if not is_known(name):
        return None
    with _turn(name):
        return _version(name)


def solve(name: str, model: Any, options: Mapping[str, Any], deadline: float) -> float:
    """The optimal objective. Values and duals are loaded only if there is one."""
    with _turn(name) as log:
        try:
            _solve_and_load(name, model, options, deadline, log)
        except DragError as error:
            _release_plugin(error)
            raise
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    return float(pyo.value(objective))


# A plugin may print as it is freed, so each lives in a function that ends within its turn.
def _version(name: str) -> str | None:
    try:
        plugin = pyo.SolverFactory(name)
        if not plugin.available(exception_flag=False):
            return None
        # Pyomo pads a version with zeros.
        return ".".join(map(str, (plugin.version() or ["unknown"])[:3])).removesuffix(".0")
    except Exception:  # Each plugin has its own way to fail when its solver is broken.
        return None


def _solve_and_load(
    name: str, model: Any, options: Mapping[str, Any], deadline: float, log: io.StringIO
) -> None:
    plugin = pyo.SolverFactory(name)
    arguments = _arguments(name, plugin, options, seconds_left(name, deadline))
    if "threads" in options:
        reset_threads()  # The plugin may be one of Pyomo's own for HiGHS.
    try:
        if isinstance(plugin, PersistentSolver):
            plugin.set_instance(model)
        results = plugin.solve(model, load_solutions=False, **arguments)
    except Exception as error:
        _refuse_bad_cbc_options(plugin, options)
        seconds_left(name, deadline)
        last_lines = " ".join(log.getvalue().strip().splitlines()[-2:]) or error
        raise no_optimum(name, f"it crashed: {last_lines}") from error
    _refuse_bad_cbc_options(plugin, options)
    if not pyo.check_optimal_termination(results):
        seconds_left(name, deadline)
        status = str(results.solver.termination_condition)
        raise no_optimum(name, status.replace("other", "infeasible or unbounded"))
    model.dual.clear()
    model.solutions.load_from(results)


def _release_plugin(error: BaseException | None) -> None:
    """The frames of an error and of its causes would keep the plugin alive past its turn."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _arguments(
    name: str, plugin: Any, options: Mapping[str, Any], seconds: float
) -> dict[str, Any]:
    """The options, with the time limit in whichever form this plugin passes on."""
    if math.isinf(seconds):
        return {"options": dict(options)}
    if key := _TIME_LIMIT_OPTIONS.get(name):
        # GLPK takes whole seconds, and would read 0 as no limit.
        limit = math.ceil(seconds) if name == "glpk" else seconds
        own = options.get(key)
        is_tighter = isinstance(own, int | float) and 0 < own < limit
        return {"options": {**options, key: own if is_tighter else limit}}
    if isinstance(plugin, _HEEDS_TIMELIMIT):
        return {"options": dict(options), "timelimit": seconds}
    warn(
        f"time_limit cannot be passed to {name}, so a solve that has begun will run to its end. "
        "Give the solver's own limit among its options."
    )
    return {"options": dict(options)}


def _refuse_bad_cbc_options(plugin: Any, options: Mapping[str, Any]) -> None:
    # Pyomo has no public way to the log, short of a file.
    if options and (complaint := _CBC_COMPLAINT.search(str(getattr(plugin, "_log", "")))):
        raise InputError(
            f"cbc does not accept all of {excerpt(dict(options))}. It says: {complaint[0]}. "
            "Check the names and the values."
        )


@contextmanager
def _turn(name: str) -> Iterator[io.StringIO]:
    """Sole use of Pyomo's plugins, with standard output kept for results. Yields Pyomo's log."""
    with _ONE_AT_A_TIME, ExitStack() as stack:
        if name not in _SILENT:
            stack.enter_context(_output_to_standard_error())
        log = stack.enter_context(LoggingIntercept(io.StringIO(), "pyomo"))
        # A plugin that fails or is interrupted does not remove its files.
        stack.enter_context(TempfileManager)
        yield log


@contextmanager
def _output_to_standard_error() -> Iterator[None]:
    """A solver's library may print a licence banner, from Python or from C."""
    with ExitStack() as stack:
        if sys.stdout is not None:
            sys.stdout.flush()
        with suppress(OSError):  # A program with no console has neither stream.
            original = os.dup(1)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, 1)
            os.dup2(2, 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield
