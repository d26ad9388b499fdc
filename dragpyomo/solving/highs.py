"""HiGHS, called directly with a whole matrix."""

import threading
from collections.abc import Mapping
from typing import NamedTuple

import highspy
import numpy as np

from dragpyomo.arrays import Floats
from dragpyomo.errors import InputError, SolverError
from dragpyomo.linear import LinearProgram
from dragpyomo.text import shown

# Chance moves make some histories very unlikely, and the default 1e-7 would blur them.
_DEFAULTS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_INTERRUPTIBLE_COLUMNS = 50_000
_PRIMAL = 4
_DOUBTFUL = [
    getattr(highspy.HighsModelStatus, name)
    for name in ("kInfeasible", "kUnbounded", "kUnboundedOrInfeasible", "kUnknown", "kNotset")
]


class Optimum(NamedTuple):
    value: float
    point: Floats
    duals: Floats


def new_highs(options: Mapping[str, object] | None = None) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {**_DEFAULTS, **(options or {})}.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(str(name), text) != highspy.HighsStatus.kOk:
            raise InputError(
                f"HiGHS has no option {shown(name)}, or it cannot be {shown(value)}. "
                "Check the name and the value in its list of options."
            )
    return highs


def pass_program(highs: highspy.Highs, program: LinearProgram) -> None:
    sense = highspy.ObjSense.kMaximize if program.maximise else highspy.ObjSense.kMinimize
    status = highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.entries),
        int(highspy.MatrixFormat.kColwise),
        int(sense),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.starts.astype(np.int32, copy=False),
        program.rows.astype(np.int32, copy=False),
        program.entries,
        np.zeros(len(program.cost), np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model. Bring the rewards to a more even scale.")


def optimum(highs: highspy.Highs) -> Optimum:
    """Solve the model that HiGHS holds. Anything short of an optimum is an error."""
    _run(highs)
    if highs.getModelStatus() in _DOUBTFUL:
        # Where probabilities are tiny, presolve and the dual simplex can both go astray.
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_strategy", _PRIMAL)
        _run(highs)
    status = highs.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal:
        raise no_optimum("highs", highs.modelStatusToString(status).lower())
    solution = highs.getSolution()
    point, duals = np.array(solution.col_value), np.array(solution.row_dual)
    return Optimum(highs.getObjectiveValue(), point, duals)


def _run(highs: highspy.Highs) -> None:
    if highs.getNumCol() < _INTERRUPTIBLE_COLUMNS:
        highs.run()
    else:
        # Python hears Ctrl-C only while its main thread is not inside the solver.
        worker = threading.Thread(target=highs.run, daemon=True)
        worker.start()
        worker.join()


def no_optimum(solver: str, status: str) -> SolverError:
    return SolverError(
        f"{solver} found no optimum ({status}), so there is no value. Allow more time, "
        "check the solver's options and any edits to the model, or try another solver."
    )
