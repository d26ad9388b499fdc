"""Waiting for Numba, in a way that Ctrl-C can end and that no time limit is charged for."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from numba.core import event

from dragpyomo.support.progress import Progress

#: How often a waiting thread wakes. On Windows, it hears Ctrl-C only then.
GLANCE_SECONDS = 0.1

_reaction = ContextVar[Callable[[], None] | None]("reaction", default=None)
_seconds_compiling = ContextVar("seconds_compiling", default=0.0)


class CompilingInterrupted(KeyboardInterrupt):
    """Ctrl-C came while a kernel was being compiled."""


def search_time() -> float:
    """As `time.monotonic`, but it stands still while this thread waits for a kernel to compile."""
    return time.monotonic() - _seconds_compiling.get()


@contextmanager
def on_compiling(progress: Progress, has_spare_core: bool) -> Iterator[None]:
    """If a kernel has to be compiled, say so, and let a spare core compile some of the others."""
    helpers: list[subprocess.Popen[bytes]] = []

    def react() -> None:
        progress.message = "Compiling the search, which is needed only once"
        if has_spare_core and not helpers and not getattr(sys, "frozen", False):
            # Whatever becomes of it, this process compiles all that it does not find in the cache.
            with suppress(OSError):
                folder, none = Path(__file__).parents[3], subprocess.DEVNULL
                command = sys.executable, "-m", f"{__package__}.stage.ahead"
                helpers.append(
                    subprocess.Popen(command, cwd=folder, stdin=none, stdout=none, stderr=none)
                )

    token = _reaction.set(react)
    try:
        yield
    finally:
        _reaction.reset(token)
        for helper in helpers:
            helper.kill()
            helper.wait()


def waited_for(compile_: Callable[..., Any], *arguments: Any) -> Any:
    """Compile or load a kernel in another thread, since Numba does not survive an interrupt."""
    watcher, pool, started = _Watcher(_reaction.get()), ThreadPoolExecutor(1), time.monotonic()

    def work() -> Any:
        watcher.thread = threading.current_thread()
        with event.install_listener("numba:compile", watcher):
            return compile_(*arguments)

    try:
        future = pool.submit(work)
        while wait([future], GLANCE_SECONDS).not_done:
            pass
    except KeyboardInterrupt:
        watcher.is_abandoned = True
        raise CompilingInterrupted from None
    finally:
        pool.shutdown(wait=False)
        if watcher.has_compiled:
            _seconds_compiling.set(_seconds_compiling.get() + time.monotonic() - started)
    return future.result()


class _Watcher(event.Listener):
    """Hears of each function that is compiled, and ends the work at the next if it is abandoned."""

    def __init__(self, react: Callable[[], None] | None) -> None:
        self._react, self.has_compiled, self.is_abandoned = react, False, False
        self.thread: threading.Thread | None = None

    def on_start(self, _: object) -> None:
        if threading.current_thread() is not self.thread:
            return
        if self.is_abandoned:
            raise CompilingInterrupted  # Numba would take an Exception for a fault in the kernel.
        self.has_compiled = True
        if self._react:
            self._react()

    def on_end(self, _: object) -> None:
        pass
