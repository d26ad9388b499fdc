"""How each type plays over a whole game, in a few figures that a summary can quote."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from dragpyomo.errors import LimitError
from dragpyomo.evaluation import walk
from dragpyomo.evaluation.simulation import affordable_plays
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
        certain = one_hot(type_, len(types))
        try:
            used, endings, plays = _exact(equilibrium.pair, certain)
        except LimitError:
            used, endings, plays = _simulated(equilibrium.pair, certain)
        opening = dict(zip(root.stage.allocations, tau.tolist(), strict=True))
        shares = _shares(opening), _shares(used), _shares(endings)
        found.append(Habits(types[type_], float(equilibrium.prior[type_]), *shares, plays))
    return found


_Totals = tuple[dict[str, float], dict[str, float], int]


def _exact(pair: walk.Pair, certain: Floats) -> _Totals:
    used: dict[str, float] = defaultdict(float)
    endings: dict[str, float] = defaultdict(float)
    for visit in walk.walk(pair, certain, _EXACT_HISTORIES):
        allocations = visit.position.stage.allocations
        for name, chance in zip(allocations, np.dot(visit.mass, visit.tau), strict=True):
            used[name] += float(chance)
    for play in walk.plays(pair, certain):
        endings[ending(play.end, play.type_)] += float(play.probability)
    return used, endings, 0


def _simulated(pair: walk.Pair, certain: Floats) -> _Totals:
    try:
        sample = affordable_plays(pair, certain, _PLAYS, 0, _SIMULATED_HISTORIES)
    except LimitError:
        return {}, {}, 0
    used = Counter(name for play, _ in sample for name in play.allocations[pair.root.t :])
    endings = Counter(ending(play.end, play.type_) for play, _ in sample)
    return dict(used), dict(endings), len(sample)


def _shares(totals: dict[str, float]) -> dict[str, float]:
    whole = sum(totals.values())
    ranked = sorted(totals.items(), key=lambda entry: -entry[1])
    return {name: total / whole for name, total in ranked if total > 0}
