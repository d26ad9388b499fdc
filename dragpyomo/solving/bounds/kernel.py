"""Compiling the hot loops with Numba.

Numba compiles a kernel on its first call and caches the result on disk. It notices edits to the
kernel's own file alone, so after editing a kernel that others call, delete `__pycache__`.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from dragpyomo.support.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written, so every process compiles for itself.
        return cast(Function, numba.njit(**options)(function))


class OutOfTime(BaseException):
    """Not an Exception, since Numba would report that as a fault in the kernel."""


class _Watcher(event.Listener):
    def __init__(self, deadline: float, progress: Progress) -> None:
        self._deadline, self._progress = deadline, progress

    def on_start(self, _: object) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime
        self._progress.message = "Compiling the search, which is needed only once"

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compiling_until(deadline: float, progress: Progress) -> Iterator[None]:
    """Announce each compilation, and raise OutOfTime rather than start one late."""
    with event.install_listener("numba:compile", _Watcher(deadline, progress)):
        yield
