"""How a pair of strategies plays: exactly if it reaches few histories, or else by simulation."""

import math
import sys
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.players import ATTACKER, Player
from dragpyomo.dynamics.stage import Stage
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.simulation import sample_plays
from dragpyomo.evaluation.walk import Pair, Play, plays_of, type_values, walk
from dragpyomo.support.arrays import Floats

_FEWEST_PLAYS, _NORMAL_95 = 30, 1.96

#: For each move or allocation, its probability at each stage.
Shares = defaultdict[str, defaultdict[int, float]]


class Budget(NamedTuple):
    #: The most histories to walk.
    walked: int
    #: How many plays to simulate. There are fewer once they have met `simulated` histories.
    plays: int
    simulated: int
    #: A play of more stages than this is a LimitError.
    longest: float = math.inf


class PlayDistribution(ABC):
    #: How many plays were simulated. It is 0 if the figures are exact.
    samples = 0

    @abstractmethod
    def plays(self) -> list[Play]: ...

    @abstractmethod
    def payoff(self) -> tuple[float, float]:
        """The expected payoff, and the margin of its 95% confidence interval."""

    def shares(self, player: Player) -> Shares:
        shares: Shares = defaultdict(lambda: defaultdict(float))
        for t, action, chance in self._actions(player):
            shares[action][t] += float(chance)
        return shares

    @abstractmethod
    def _actions(self, player: Player) -> Iterator[tuple[int, str, float]]:
        """A stage, an action and a part of its probability there."""


def play_distribution(pair: Pair, prior: Floats, budget: Budget, seed: int = 0) -> PlayDistribution:
    try:
        return _Walked(pair, prior, budget.walked)
    except LimitError:
        return _Simulated(pair, prior, budget, seed)


class _Walked(PlayDistribution):
    def __init__(self, pair: Pair, prior: Floats, limit: int) -> None:
        self._pair, self._prior, self._reached = pair, prior, list(walk(pair, prior, limit))

    def plays(self) -> list[Play]:
        return list(plays_of(self._pair, self._prior, self._reached))

    def payoff(self) -> tuple[float, float]:
        return float(type_values(self._pair, self._prior, self._reached).sum()), 0.0

    def _actions(self, player: Player) -> Iterator[tuple[int, str, float]]:
        # A listed play holds signals, so the allocations behind them come from the strategy.
        for at, mass, sigma, tau in self._reached:
            chances = mass.sum() * sigma if player is ATTACKER else mass @ tau
            for action, chance in zip(at.stage.actions(player), chances, strict=True):
                yield at.t, action, chance


class _Simulated(PlayDistribution):
    def __init__(self, pair: Pair, prior: Floats, budget: Budget, seed: int) -> None:
        self._pair, self._sample, seen = pair, list[tuple[Play, float]](), set[int]()
        for play, payoff in sample_plays(pair, prior, budget.plays, seed, budget.longest):
            self._sample.append((play, payoff))
            seen.update(map(hash, play.end.path))
            if len(seen) > budget.simulated and len(self._sample) >= _FEWEST_PLAYS:
                break
        self.samples = len(self._sample)

    def plays(self) -> list[Play]:
        return [play._replace(probability=1 / self.samples) for play, _ in self._sample]

    def payoff(self) -> tuple[float, float]:
        payoffs = np.array([payoff for _, payoff in self._sample])
        return payoffs.mean(), _NORMAL_95 * payoffs.std(ddof=1) / math.sqrt(self.samples)

    def _actions(self, player: Player) -> Iterator[tuple[int, str, float]]:
        first = self._pair.root.t
        for play in self.plays():
            taken = play.history.moves[first:] if player is ATTACKER else play.allocations
            for t, action in enumerate(taken, first):
                yield t, action, play.probability
            # No history shows the move that is made at the last stage.
            if player is ATTACKER and not (end := play.end).ended:
                for move, chance in zip(end.stage.moves, self._pair.attacker(end), strict=True):
                    yield end.t, move, play.probability * chance


#: For each stage that play reaches, as [move, type, allocation]: the expected number of times
#: that those three meet there, with each time discounted.
Occupancy = dict[Stage, Floats]


def tree_occupancy(pair: Pair, prior: Floats) -> Occupancy:
    """By a visit to every history that play reaches."""
    occupancy: Occupancy = {}
    for position, mass, sigma, tau in walk(pair, prior, limit=sys.maxsize):
        discount = position.dynamics.discount ** (position.t - pair.root.t)
        flow = discount * np.multiply.outer(sigma, mass[:, None] * tau)
        occupancy[position.stage] = occupancy.get(position.stage, 0.0) + flow
    return occupancy
