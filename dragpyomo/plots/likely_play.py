"""What the figures show of play: how it goes under one type, and the likeliest plays."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

from dragpyomo.dynamics.history import History, history_of
from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.evaluation.distribution import Budget, play_distribution
from dragpyomo.evaluation.walk import Play, likeliest
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.support.garbage_collection import garbage_collection_paused

#: What is rarer than this is not drawn.
FAINTEST = 0.002
_OPENING, _BEAM = 6, 50
_BUDGET = Budget(walked=5_000, plays=1_000, simulated=20_000)


class TypePlay:
    """How play goes under one type, from the `first` stage of the solution on."""

    @garbage_collection_paused()
    def __init__(self, solution: Solution, type_name: str | int) -> None:
        engine = equilibrium_of(solution)
        certain = engine.certainty(type_name)
        found = play_distribution(engine.pair, certain, _BUDGET)
        self.type_, self.first, self.samples = int(certain.argmax()), engine.root.t, found.samples
        self.plays, self.shares = found.plays(), {player: found.shares(player) for player in Player}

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
        made = self.shares[DEFENDER].values()
        reach = (sum(by_stage.get(t, 0) for by_stage in made) for t in set[int]().union(*made))
        return max(1, sum(chance >= FAINTEST for chance in reach))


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
