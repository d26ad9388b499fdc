"""What a solve claims, and how it went. A saved solution holds this as its `report`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dragpyomo.errors import InputError
from dragpyomo.support import values
from dragpyomo.support.text import excerpt, one_of
from dragpyomo.support.values import Checklist, checked

_Entry = TypeVar("_Entry")

#: The columns of the bounds method's convergence log.
LOG_COLUMNS = ["seconds", "lower", "upper", "gap", "stage_lps"]
CHECK_COLUMNS = ["check", "residual", "tolerance", "passed", "worst"]


@dataclass(frozen=True)
class Summary:
    """Plain data only: it is saved as it stands, so a new field needs a default and a reader."""

    value: float
    lower: float
    upper: float
    method: str
    solver: str
    solver_version: str
    #: Why the work ended short of its aim, or None if it did not.
    stopped: str | None = None
    sizes: dict[str, int] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    checks: list[tuple[str, float, float, bool, str]] = field(default_factory=list)
    log: list[tuple[float, float, float, float, int]] = field(default_factory=list)
    #: The gap that the bounds method was asked for.
    target_gap: float | None = None


def read_summary(stored: Any) -> Summary:
    """A saved summary. An InputError names each entry that is not of its kind."""
    checklist, entries = Checklist(), dict[str, Any]()
    for key, entry in checked("report", values.as_table, stored, "a table").items():
        if known := checklist.check("report", one_of, "entry", key, _READERS):
            entries[key] = checklist.check(key, _READERS[known], entry)
    checklist.close("Its report")
    summary = Summary(**entries)
    if (counted := _COUNTED[summary.method]) not in summary.sizes:
        raise InputError(f"Its report does not count the {counted}.")
    return summary


def _text(entry: object) -> str:
    if not isinstance(entry, str):
        raise InputError(f"{excerpt(entry)} is not text.")
    return entry


def _figure(entry: object) -> float:
    """Unlike a game's numbers, a claim may be infinite or NaN. It then fails when it is checked."""
    return entry if isinstance(entry, float) else values.as_number(entry)


def _table(read: Callable[[Any], _Entry]) -> Callable[[object], dict[str, _Entry]]:
    return lambda given: {k: read(x) for k, x in values.as_table(given, "a table").items()}


def _rows(*readers: Callable[[Any], Any]) -> Callable[[object], list[tuple[Any, ...]]]:
    def read(row: object) -> tuple[Any, ...]:
        if len(cells := values.as_list(row)) != len(readers):
            raise InputError(f"{excerpt(row)} is not a row of {len(readers)} cells.")
        return tuple(reader(cell) for reader, cell in zip(readers, cells, strict=True))

    return lambda given: [*map(read, values.as_list(given))]


_COUNTED = {"lp": "histories", "bounds": "stage_lps"}
_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(["value", "lower", "upper"], _figure),
    "method": lambda given: one_of("method", given, _COUNTED),
    "solver": values.as_name,
    "solver_version": _text,
    "stopped": lambda given: None if given is None else _text(given) or "no reason was given",
    "sizes": _table(values.as_whole),
    "times": _table(values.as_nonnegative),
    "notes": lambda given: [*map(_text, values.as_list(given))],
    "checks": _rows(_text, _figure, _figure, values.as_flag, _text),
    "log": _rows(values.as_nonnegative, *[values.as_number] * 3, values.as_whole),
    "target_gap": lambda given: None if given is None else values.as_nonnegative(given),
}
