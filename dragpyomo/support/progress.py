"""A status line on standard error, for work that turns out to be long."""

import shutil
import sys
import threading
import time
from contextlib import suppress
from typing import Self

_QUIET_SECONDS = 1.5
_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.2, 3.0
# A log gets the same message again only after this long.
_LOG_REPEAT = 30.0
_BAR_WIDTH = 20


def bar(done: int, total: int, noun: str) -> str:
    return f"[{'#' * (_BAR_WIDTH * done // total):.<{_BAR_WIDTH}}] {done:,} of {total:,} {noun}"


class Progress:
    """Shows the latest `message` and the time. A thread keeps it ticking while a solver runs."""

    def __init__(self, enabled: bool = False) -> None:
        self.message = "Starting"
        self._enabled = enabled and sys.stderr is not None
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        if self._enabled:
            self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._enabled:
            self._ticker.join()

    def _tick(self) -> None:
        with suppress(OSError, ValueError):  # The work goes on if standard error is full or closed.
            self._show()

    def _show(self) -> None:
        started, live = time.monotonic(), sys.stderr.isatty()
        pause, room, width = _QUIET_SECONDS, shutil.get_terminal_size().columns - 3, 0
        logged, logged_at = "", 0.0
        while not self._done.wait(pause):
            seconds, message = time.monotonic() - started, self.message
            line = f"{seconds:5.1f} s  {message}"
            if live:
                # Each line must cover the longest before it.
                width = min(room, max(width, len(line)))
                sys.stderr.write(f"\r{line:{width}.{width}}")
            elif message != logged or seconds > logged_at + _LOG_REPEAT:
                sys.stderr.write(f"{line}\n")
                logged, logged_at = message, seconds
            sys.stderr.flush()
            pause = _TERMINAL_INTERVAL if live else _LOG_INTERVAL
        if width:
            sys.stderr.write(f"\r{'':{width + 2}}\r")
