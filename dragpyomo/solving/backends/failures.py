"""When a solve fails: the error to raise, and the retry with other settings."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import TypeVar

from dragpyomo.errors import SolverError
from dragpyomo.support.clock import watching

Setting = TypeVar("Setting")
Result = TypeVar("Result")


def no_optimum(solver: str, status: str) -> SolverError:
    """The error for any answer that is not an optimum."""
    return SolverError(
        f"{solver} found no optimum ({status}), so there is no value. Allow more time, "
        "check the solver's options and any edits to the model, or try another solver."
    )


def seconds_left(solver: str, deadline: float) -> float:
    """The time until the deadline. Once that has passed, the solver has failed."""
    if (seconds := deadline - time.monotonic()) <= 0:
        raise no_optimum(solver, "time limit reached")
    return seconds


def failing_at(solver: str, deadline: float) -> AbstractContextManager[None]:
    """Within this, building and checking a model fail at the deadline, as solving it does."""
    return watching(partial(seconds_left, solver, deadline) if deadline < math.inf else None)


def first_success(
    attempt: Callable[[Setting], Result], settings: Sequence[Setting], failure: type[Exception]
) -> Result:
    """Call `attempt` with each setting in turn, until one does not raise `failure`.

    The last setting's failure is the caller's to handle, as is any other error.
    """
    for setting in settings[:-1]:
        with suppress(failure):
            return attempt(setting)
    return attempt(settings[-1])
