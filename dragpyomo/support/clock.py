"""A time limit for long loops that know nothing of solvers, such as those that build a model."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Check = Callable[[], object]

_check = ContextVar[Check | None]("check", default=None)


@contextmanager
def watching(check: Check | None) -> Iterator[None]:
    """In this thread, `watched` loops call `check`, which raises once the time is up."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def check_clock() -> None:
    if check := _check.get():
        check()


def watched(items: Iterable[T]) -> Iterable[T]:
    """The items, with a look at the clock before each. With no time limit it costs nothing."""
    check = _check.get()
    return items if check is None else _checking(items, check)


def _checking(items: Iterable[T], check: Check) -> Iterator[T]:
    for item in items:
        check()
        yield item
