"""Compiling the hot loops with Numba, on their first call, and keeping them on disk."""

import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

from dragpyomo.support.progress import Progress

_NumbaCache: Any = caching.FunctionCache
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # No folder can be written, so each process compiles for itself.
        compiled._cache = _Cache(function)  # noqa: SLF001 (Numba has no other way to choose it)
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references, which slow a short call."""
    return kernel(function, _nrt=False)


class _Cache(_NumbaCache):  # type: ignore[misc]
    """Numba's own misses an edit to a kernel that this one calls, and fails on a damaged file."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _sources()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


@cache
def _sources() -> int:
    """A checksum of each file that a kernel's code or constants can come from."""
    here = Path(__file__).parent
    files = [*sorted(here.rglob("*.py")), here.parents[1] / "support" / "tolerances.py"]
    return zlib.crc32(b"".join(file.read_bytes() for file in files))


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
