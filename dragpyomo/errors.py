"""The errors and warnings that a user can cause."""

import inspect
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile

_is_silenced = ContextVar("is_silenced", default=False)


class DragError(Exception):
    """The base of every error that a user can cause."""


class InputError(DragError, ValueError):
    """A game, a file, an argument or the installation is at fault."""


class WriteError(InputError):
    """A file could not be written."""


class LimitError(DragError):
    """The game is past a stated limit."""


class SolverError(DragError):
    """A solver did not return an optimal solution."""


class CheckError(DragError):
    """A solver's answer failed an independent check."""


class DragWarning(UserWarning):
    """Something was accepted, but deserves a look."""


class Notice(DragWarning):
    """Nothing is amiss, but a choice was made for the user."""


class ShortHorizonWarning(DragWarning):
    """The game ends before the Attacker can reach an asset."""


class UnsavedWarning(DragWarning):
    """An answer is returned, but the file that was to hold it could not be written."""


class Problems(InputError):
    """All the faults of one input, reported together."""

    SHOWN = 20

    def __init__(self, subject: str, problems: Sequence[str]) -> None:
        super().__init__(subject, problems)
        self.subject, self.problems = subject, list(problems)

    def __str__(self) -> str:
        count = len(self.problems)
        lines = self.problems[: self.SHOWN]
        if count > self.SHOWN:
            lines.append(f"... and {count - self.SHOWN:,} more.")
        heading = f"{self.subject} has {count:,} problem{'s' * (count != 1)}:"
        return "\n  ".join([heading, *lines])


def warn(message: str, category: type[DragWarning] = DragWarning) -> None:
    """Warn at the line of the user's code that led here."""
    if _is_silenced.get():
        return
    frames = traceback.walk_stack(inspect.currentframe())
    modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    depth = len([*takewhile(lambda name: name.startswith(("dragpyomo.", "contextlib")), modules)])
    warnings.warn(message, category, stacklevel=depth + 1)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop this thread's warnings. Threads that use `catch_warnings` can silence all for good."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)
