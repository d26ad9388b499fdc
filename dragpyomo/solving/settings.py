"""How to solve: one object that reaches every solve that a call makes."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from dragpyomo.errors import InputError
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.support import values
from dragpyomo.support.files import PathLike
from dragpyomo.support.text import one_of
from dragpyomo.support.values import checked

METHODS, OFF_PATH = ("auto", "lp", "bounds"), ("perfect", "uniform")
DEFAULT_GAP, DEFAULT_MEMORY_LIMIT = 1e-6, 2048
#: With no deadline, and if no gap is asked for: the gap to aim at, and the seconds to allow.
OPEN_ENDED_GAP, OPEN_ENDED_SECONDS = 1e-3, 120
#: The most threads that may be asked for, and the most that are used unasked.
MAX_THREADS, _MOST_BY_DEFAULT = 256, 8
#: What a solve hands on to those that follow from it. The rest say what it alone was asked for.
_INHERITED = ("solver", "options", "max_histories", "time_limit", "memory_limit", "threads")
_OPTIONAL_NUMBERS = {
    "gap": values.as_nonnegative,
    "time_limit": values.as_time_limit,
    "max_histories": lambda given: values.as_whole(given, 1),
    "threads": lambda given: values.as_whole(given, 1, MAX_THREADS),
}


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve`, checked, with its defaults. The limits hold for each solve."""

    solver: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    method: str = "auto"
    exact: bool = False
    crosscheck: bool = True
    off_path: str = "perfect"
    max_histories: int | None = None
    gap: float | None = None
    time_limit: float | None = None
    memory_limit: float = DEFAULT_MEMORY_LIMIT
    checkpoint: PathLike | None = None
    progress: bool = False
    threads: int | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("off_path", self.off_path, OFF_PATH)
        for name, convert in _OPTIONAL_NUMBERS.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked(name, convert, given))
        megabytes = checked("memory_limit", values.as_positive, self.memory_limit)
        object.__setattr__(self, "memory_limit", megabytes)
        object.__setattr__(self, "options", dict(Solver(self.solver, self.options).options))
        if checked("exact", values.as_flag, self.exact) and self.method == "bounds":
            raise InputError("An exact answer comes from the LPs. Drop either exact or the method.")

    def follow_up(self, **changes: Any) -> "Settings":
        """For another question that arises from this solve: the same solver, options and limits."""
        return Settings(**{name: getattr(self, name) for name in _INHERITED} | changes)

    def for_workers(self, threads: int | None) -> Self:
        """For solves that run side by side, and so take one thread each unless told otherwise."""
        return replace(self, threads=1 if threads is None else threads)

    def with_defaults(self, has_deadline: bool) -> Self:
        """With the gap that applies to such a game, and any time limit that comes with it."""
        if self.gap is not None:
            return self
        if has_deadline:
            return replace(self, gap=DEFAULT_GAP)
        seconds = OPEN_ENDED_SECONDS if self.time_limit is None else self.time_limit
        return replace(self, gap=OPEN_ENDED_GAP, time_limit=seconds)

    def deadline(self) -> float:
        """By `time.monotonic`, for a solve that starts now."""
        return time.monotonic() + values.as_time_limit(self.time_limit)

    def thread_count(self) -> int:
        """`threads`, or by default the cores that this process may use, up to a cap."""
        if self.threads is not None:
            return self.threads
        import loky  # It is slow to load. Its count allows for affinity and for cgroups.

        return min(int(loky.cpu_count()), _MOST_BY_DEFAULT)

    def backend(self) -> Solver:
        """The solver, with its clock started."""
        return Solver(self.solver, self.options, self.deadline())

    def highs(self) -> Solver:
        """For a job that only HiGHS can do. Another solver's options would mean nothing to it."""
        return self.backend() if self.solver == "highs" else Solver(deadline=self.deadline())
