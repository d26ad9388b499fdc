"""Ctrl-C that does not crash compiled code.

Python handles a signal in the next Python code that runs. After a compiled kernel, that is a
function that Numba calls to hand back the result. Numba does not expect an exception from it, and
the process dies. So an interrupt that lands there waits until our own code runs again.
"""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_FRAGILE_MODULE = "numba.core.serialize"


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """Guard Python's usual KeyboardInterrupt. A program's own handler is left as it is."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _interrupt(_: int, frame: FrameType | None) -> None:
    if not any(_module(caller) == _FRAGILE_MODULE for caller, _ in traceback.walk_stack(frame)):
        raise KeyboardInterrupt
    # A profiler hears of every call and return, and Python removes one that raises.
    sys.setprofile(_interrupt_own_code)


def _interrupt_own_code(frame: FrameType, *_: object) -> None:
    if _module(frame).startswith("dragpyomo.") and _module(frame) != __name__:
        raise KeyboardInterrupt


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
