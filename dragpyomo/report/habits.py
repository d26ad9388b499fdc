"""How each type plays over a whole game, in a few figures that a summary can quote."""

from collections import defaultdict
from dataclasses import dataclass

from dragpyomo.dynamics.players import DEFENDER
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.distribution import Budget, play_distribution
from dragpyomo.report.plays import ending
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.support.arrays import Floats, one_hot

_EXACT_HISTORIES, _SIMULATED_HISTORIES, _PLAYS = 3_000, 10_000, 400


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
    budget = Budget(_EXACT_HISTORIES, _PLAYS, _SIMULATED_HISTORIES)
    try:
        found = play_distribution(equilibrium.pair, certain, budget)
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
