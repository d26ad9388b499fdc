"""How play goes under one type: exactly if few histories are reached, or else by simulation."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from dragpyomo.dynamics.history import History, history_of
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.simulation import affordable_plays
from dragpyomo.evaluation.walk import Play, likeliest, plays, walk
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.support.garbage_collection import garbage_collection_paused

#: What is rarer than this is not drawn.
FAINTEST = 0.002
_OPENING, _BEAM = 6, 50
_EXACT_HISTORIES, _SAMPLES, _SAMPLED_HISTORIES = 5_000, 1_000, 20_000

#: For each move or allocation, its probability at each stage.
Shares = defaultdict[str, defaultdict[int, float]]


def _no_shares() -> Shares:
    return defaultdict(lambda: defaultdict(float))


@dataclass
class Course:
    type_: int
    #: The stage at which the solution starts.
    first: int
    plays: list[Play]
    #: How many plays were simulated. It is 0 if the figures are exact.
    samples: int = 0
    moves: Shares = field(default_factory=_no_shares)
    allocations: Shares = field(default_factory=_no_shares)

    @cached_property
    def flows(self) -> dict[tuple[str, str], float]:
        """The chance of each step between two nodes, if it is taken often enough to show."""
        chances: dict[tuple[str, str], float] = defaultdict(float)
        for play in self.plays:
            for step in dict.fromkeys(pairwise(play.history.nodes)):
                chances[step] += play.probability
        return {step: chance for step, chance in chances.items() if chance >= FAINTEST}

    @property
    def stages(self) -> int:
        """How many are reached often enough to show."""
        times = {t for by_stage in self.allocations.values() for t in by_stage}
        reach = (sum(shares.get(t, 0) for shares in self.allocations.values()) for t in times)
        return max(1, sum(chance >= FAINTEST for chance in reach))


@garbage_collection_paused()
def course_given(solution: Solution, type_name: str | int) -> Course:
    engine = equilibrium_of(solution)
    certain, pair = engine.certainty(type_name), engine.pair
    type_, first = int(certain.argmax()), pair.root.t
    try:
        course = Course(type_, first, list(plays(pair, certain, _EXACT_HISTORIES)))
    except LimitError:
        sample = [
            play for play, _ in affordable_plays(pair, certain, _SAMPLES, 0, _SAMPLED_HISTORIES)
        ]
        course = Course(type_, first, sample, len(sample))
        for play in sample:
            for t, move in enumerate(play.history.moves[first:], first):
                course.moves[move][t] += play.probability
            for t, allocation in enumerate(play.allocations, first):
                course.allocations[allocation][t] += play.probability
            if not (end := play.end).ended:
                _add(course.moves, end.t, end.stage.moves, play.probability * pair.attacker(end))
        return course
    # A listed play holds signals, so the allocations behind them come from the strategy.
    for at, mass, sigma, tau in walk(pair, certain):
        _add(course.moves, at.t, at.stage.moves, mass[type_] * sigma)
        _add(course.allocations, at.t, at.stage.allocations, mass @ tau)
    return course


def likeliest_ends(solution: Solution, count: int) -> list[History]:
    """Where the likeliest plays stop, the likeliest first.

    With no deadline a play may never end. Only the opening of such a one is kept.
    """
    engine, chances = equilibrium_of(solution), defaultdict[History, float](float)
    for play in likeliest(engine.pair, engine.prior, count, max(_BEAM, count)):
        end = play.end
        if not (end.ended or engine.dynamics.has_deadline):
            end = end.path[min(end.t, engine.root.t + _OPENING)]
        chances[history_of(end)] += play.probability
    return sorted(chances, key=chances.__getitem__, reverse=True)


def likeliest_given(solution: Solution, type_name: str, count: int) -> list[Play]:
    """One type's likeliest plays, with their chances given that type."""
    engine = equilibrium_of(solution)
    best = likeliest(engine.pair, engine.certainty(type_name), count, _BEAM)
    return [play for play in best if play is best[0] or play.probability >= FAINTEST]


def _add(shares: Shares, t: int, names: Sequence[str], chances: Iterable[float]) -> None:
    for name, chance in zip(names, chances, strict=True):
        shares[name][t] += chance
