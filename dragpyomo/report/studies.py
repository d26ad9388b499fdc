"""The studies that the page quotes. One that cannot be made leaves a note in its place."""

import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from dragpyomo.dynamics.players import DEFENDER
from dragpyomo.errors import DragError, DragWarning, LimitError
from dragpyomo.evaluation.distribution import Budget, play_distribution
from dragpyomo.report.plays import ending
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.sensitivity import leading_roads
from dragpyomo.solving.solution import Solution
from dragpyomo.solving.unfinished import is_unfinished, is_wide
from dragpyomo.studies.comparisons.compare import compare, compare_by_ranges
from dragpyomo.support.arrays import Floats, one_hot

_ROADS, _BASELINE_PLAYS = 10, 1000
_Result = TypeVar("_Result")
Rows = list[dict[Any, Any]]
_HABITS_BUDGET = Budget(walked=3_000, plays=400, simulated=10_000)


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
    table = compare_by_ranges(solution) if is_open else compare(solution, plays=_BASELINE_PLAYS)
    return [
        row
        | {
            "is_own": row["strategy"] in ("LP-A", "LP-D"),
            "is_range": is_wide(row["best_response_lower"], row["best_response_upper"]),
        }
        for row in table.to_dict("records")
    ]


@dataclass(frozen=True)
class Habits:
    """One type's play. Each table of shares is by name, largest first."""

    type_: str
    prior: float
    opening: dict[str, float]
    #: Each allocation's share of all the allocations made. Empty if plays do not end.
    allocations: dict[str, float]
    endings: dict[str, float]
    #: The number of plays behind those two, or 0 if they are exact.
    simulated: int


def habits(equilibrium: Equilibrium) -> list[Habits]:
    root, types = equilibrium.root, equilibrium.dynamics.types
    if root.ended:
        return []
    found = []
    for type_, tau in enumerate(equilibrium.tau(root)):
        used, endings, plays = _totals(equilibrium, one_hot(type_, len(types)))
        opening = dict(zip(root.stage.allocations, tau.tolist(), strict=True))
        shares = _shares(opening), _shares(used), _shares(endings)
        found.append(Habits(types[type_], float(equilibrium.prior[type_]), *shares, plays))
    return found


def _totals(
    equilibrium: Equilibrium, certain: Floats
) -> tuple[dict[str, float], dict[str, float], int]:
    """One type's allocations and endings, and how many plays were simulated to find them."""
    try:
        found = play_distribution(equilibrium.pair, certain, _HABITS_BUDGET)
    except LimitError:
        return {}, {}, 0
    used = {name: sum(by_stage.values()) for name, by_stage in found.shares(DEFENDER).items()}
    endings: dict[str, float] = defaultdict(float)
    for play in found.plays():
        endings[ending(play.end, play.type_)] += float(play.probability)
    return used, endings, found.samples


def _shares(totals: dict[str, float]) -> dict[str, float]:
    whole = sum(totals.values())
    ranked = sorted(totals.items(), key=lambda entry: -entry[1])
    return {name: total / whole for name, total in ranked if total > 0}
