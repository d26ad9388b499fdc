"""The studies that the page quotes. One that cannot be made leaves a note in its place."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from dragpyomo.errors import DragError, DragWarning
from dragpyomo.solving.sensitivity import leading_roads
from dragpyomo.solving.solution import Solution
from dragpyomo.solving.unfinished import is_unfinished, is_wide
from dragpyomo.studies.comparisons.compare import compare, compare_by_ranges

_ROADS, _PLAYS = 10, 1000
_Result = TypeVar("_Result")
Rows = list[dict[Any, Any]]


@dataclass(frozen=True)
class Study(Generic[_Result]):
    """A result with what was said on the way to it, or else None with the reason."""

    result: _Result | None
    notes: list[str]


def attempt(study: Callable[[Solution], _Result], solution: Solution) -> Study[_Result]:
    result, failure = None, []
    with warnings.catch_warnings(record=True, action="always", category=DragWarning) as caught:
        try:
            result = study(solution)
        except DragError as error:
            failure = [str(error)]
    notes = [str(note.message) for note in caught if issubclass(note.category, DragWarning)]
    return Study(result, [*failure, *dict.fromkeys(notes)])


def slopes(solution: Solution) -> dict[str, Any]:
    """Rows of `Solution.sensitivities`: all but the roads on which the least is earned."""
    table = solution.sensitivities()
    threats, priors, roads = (table[table["kind"] == k] for k in ("threat", "prior", "weight"))
    sloping = leading_roads(table)
    return {
        "threats": threats.to_dict("records"),
        "priors": priors.to_dict("records"),
        "roads": sloping[:_ROADS].to_dict("records"),
        "roads_with_slope": len(sloping),
        "all_roads": len(roads),
    }


def baseline_rows(solution: Solution) -> Rows:
    """Rows of `compare`, each with whether it is the solution's own, and how well it is known."""
    is_open = is_unfinished(solution)
    table = compare_by_ranges(solution) if is_open else compare(solution, plays=_PLAYS)
    return [
        row
        | {
            "is_own": row["strategy"] in ("LP-A", "LP-D"),
            "is_range": is_wide(row["best_response_lower"], row["best_response_upper"]),
        }
        for row in table.to_dict("records")
    ]
