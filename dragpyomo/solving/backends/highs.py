"""HiGHS, called directly with a whole matrix."""

import os
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import highspy
import numpy as np

from dragpyomo.errors import InputError, SolverError
from dragpyomo.solving.backends.failures import first_success, no_optimum, seconds_left
from dragpyomo.support.arrays import Floats
from dragpyomo.support.clock import check_clock
from dragpyomo.support.linear import LinearProgram
from dragpyomo.support.text import excerpt
from dragpyomo.support.tolerances import NEGLIGIBLE

Options = Mapping[str, object]

# Chance moves make some histories very unlikely, and the default 1e-7 would blur them.
_DEFAULTS = {
    "output_flag": False,
    "primal_feasibility_tolerance": NEGLIGIBLE,
    "dual_feasibility_tolerance": NEGLIGIBLE,
}
#: Where probabilities are tiny, presolve and the dual simplex can both go astray.
PRIMAL_WITHOUT_PRESOLVE: Options = {"presolve": "off", "simplex_strategy": 4}
# A smaller model is solved in a moment, so Ctrl-C can wait for it.
_INTERRUPTIBLE_COLUMNS = 10_000
# How long to wait for HiGHS once it is told to stop.
_PATIENCE_SECONDS = 0.25
# Older versions lack the last.
_INTERRUPT_HOOKS = ("cbSimplexInterrupt", "cbIpmInterrupt", "cbPdlpInterrupt")
_LIMITS = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kIterationLimit)


class _Doubtful(SolverError):
    """No optimum, for a reason that other settings may overcome."""


class Optimum(NamedTuple):
    value: float
    point: Floats
    duals: Floats


def new_highs(options: Options | None = None) -> highspy.Highs:
    """A silent HiGHS with tight tolerances. If `options` ask for its log, that is not a result."""
    highs = highspy.Highs()
    _set_options(highs, {**_DEFAULTS, **(options or {})})
    if highs.getOptionValue("output_flag")[1] and highs.getOptionValue("log_to_console")[1]:
        # Older versions call back only if the log also goes somewhere else.
        log_file = highs.getOptionValue("log_file")[1] or os.devnull
        _set_options(highs, {"log_to_console": False, "log_file": log_file})
        highs.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr))
    return highs


def stop_by(highs: highspy.Highs, deadline: float) -> None:
    """Shorten the time limit, unless the user's options have set a shorter one."""
    own_limit = highs.getOptionValue("time_limit")[1]
    highs.setOptionValue("time_limit", min(own_limit, seconds_left("highs", deadline)))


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


def optimum(
    highs: highspy.Highs, fallbacks: Sequence[Options] = (PRIMAL_WITHOUT_PRESOLVE,)
) -> Optimum:
    """Solve the model that HiGHS holds. Anything short of an optimum is an error.

    After a doubtful failure, HiGHS starts afresh with each of the `fallbacks` in turn. Its options
    are left as they were, so that one hard model does not change how the next is solved.
    """
    try:
        return first_success(partial(_attempt, highs), [{}, *fallbacks], _Doubtful)
    except _Doubtful as error:
        raise SolverError(*error.args) from None


def run(highs: highspy.Highs) -> None:
    """Run HiGHS so that Ctrl-C can stop it. The caller must judge the outcome."""
    if highs.getNumCol() < _INTERRUPTIBLE_COLUMNS or not _hears_ctrl_c():
        _run(highs)
    else:
        _run_interruptibly(highs)


def reset_threads() -> None:
    """HiGHS keeps a pool of threads for each caller, and refuses to run with another size."""
    highspy.Highs.resetGlobalScheduler(True)


def _attempt(highs: highspy.Highs, options: Options) -> Optimum:
    with _options_changed(highs, options):
        if options:
            highs.clearSolver()
        if "small_matrix_value" in options:
            highs.passModel(highs.getLp())  # That option acts only as a model is passed.
        run(highs)
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            error = no_optimum("highs", highs.modelStatusToString(status).lower())
            raise error if status in _LIMITS else _Doubtful(*error.args)
        solution = highs.getSolution()
        point, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return Optimum(highs.getObjectiveValue(), point, duals)


@contextmanager
def _options_changed(highs: highspy.Highs, options: Options) -> Iterator[None]:
    before = {name: highs.getOptionValue(name)[1] for name in options}
    _set_options(highs, options)
    try:
        yield
    finally:
        _set_options(highs, before)


def _set_options(highs: highspy.Highs, options: Options) -> None:
    for name, value in options.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(str(name), text) != highspy.HighsStatus.kOk:
            raise InputError(
                f"HiGHS has no option {excerpt(name)}, or it cannot be {excerpt(value)}. "
                "Check the name and the value in its list of options."
            )


def _run(highs: highspy.Highs) -> None:
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        reset_threads()
        highs.run()


def _hears_ctrl_c() -> bool:
    return threading.current_thread() is threading.main_thread()


def _run_interruptibly(highs: highspy.Highs) -> None:
    """Python hears Ctrl-C only outside the solver, so HiGHS gets a thread of its own.

    Its presolve cannot be interrupted and seldom reads the clock, so it may be left to end alone.
    """
    cancelled, finished = threading.Event(), threading.Event()
    errors: list[Exception] = []
    hooks = [getattr(highs, name) for name in _INTERRUPT_HOOKS if hasattr(highs, name)]

    def poll(event: Any) -> None:
        if cancelled.is_set():
            event.interrupt()

    def work() -> None:
        try:
            for hook in hooks:
                hook.subscribe(poll)
            _run(highs)
        except Exception as error:  # Such as MemoryError, which the caller must see.
            errors.append(error)
        finally:
            for hook in hooks:
                hook.unsubscribe(poll)
            reset_threads()
            finished.set()

    # Not a daemon, since Python aborts if it exits while HiGHS runs.
    worker = threading.Thread(target=work, name="HiGHS")
    try:
        worker.start()
        # On Windows, a wait with no timeout is deaf to Ctrl-C.
        while not finished.wait(0.1):
            check_clock()
    finally:
        cancelled.set()
        if worker.is_alive():
            worker.join(_PATIENCE_SECONDS)
        if worker.is_alive() and not finished.is_set():
            highs.setOptionValue("time_limit", 0.0)
    if errors:
        raise errors[0]
