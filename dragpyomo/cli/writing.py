"""When a file cannot be written, the answer is printed first, and then the error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dragpyomo as drag
from dragpyomo.cli.screen import number, say
from dragpyomo.errors import UnsavedWarning, WriteError
from dragpyomo.solving.unfinished import caveat, is_unfinished


@contextmanager
def unsaved_told_last() -> Iterator[list[str]]:
    """Collect the library's warnings of unsaved answers, and end with them as an error."""
    unsaved: list[str] = []
    show = warnings.showwarning

    def hold_back(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is UnsavedWarning:
            unsaved.append(str(message))
        else:
            show(message, category, *place, **more)

    with warnings.catch_warnings(action="always", category=UnsavedWarning):
        warnings.showwarning = hold_back
        try:
            yield unsaved
        except WriteError as error:
            unsaved.append(str(error))
    if unsaved:
        raise WriteError("\n".join(unsaved))


@contextmanager
def value_shown_on_failure(solution: drag.Solution) -> Iterator[None]:
    """For a command whose only result is a file."""
    try:
        yield
    except WriteError:
        say(caveat(solution) if is_unfinished(solution) else f"Value {number(solution.value)}")
        raise
