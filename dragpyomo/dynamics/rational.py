"""A game's rewards and chances in rational arithmetic."""

from collections.abc import Hashable
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import State
from dragpyomo.support.rationals import Rationals, all_as_written, as_written, completed


class RationalStage(NamedTuple):
    #: R as [move, type, allocation], and P as [successor, type, allocation].
    rewards: Rationals
    chances: Rationals


class RationalRules:
    """Reads each number of some dynamics as written, and combines them exactly.

    Where the dynamics hold a product or a sum that may have been rounded, a subclass works it out
    again from its parts.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.discount = as_written(dynamics.discount)
        self.prior: list[fmpq] = completed(map(as_written, dynamics.prior))
        self._stages: dict[Hashable, RationalStage] = {}

    def running(self, position: Position) -> Rationals:
        """The reward of the stage itself, as [move, type, allocation]."""
        return all_as_written(position.running[:, SOLE])

    def terminal(self, state: State) -> Rationals:
        """What each type is paid on arriving at a state."""
        return all_as_written(self.dynamics.terminal(state))

    def written_chances(self, position: Position) -> list[Rationals]:
        """Each outcome's chance as [type, allocation]. They may sum to 1 only roughly."""
        return [
            all_as_written(outcome.likelihood) * as_written(outcome.branch.probability)
            for outcome in position.stage.outcomes
        ]

    def outcome_chances(self, position: Position) -> Rationals:
        """The chance of each outcome given its move, as [outcome, type, allocation]."""
        stage = position.stage
        moves, _, types, allocations = stage.running.shape
        chances = np.reshape(self.written_chances(position), (-1, types, allocations))
        for move in range(moves if stage.outcomes else 0):
            rows = [outcome.number for outcome in stage.outcomes if outcome.branch.move == move]
            for type_, allocation in product(range(types), range(allocations)):
                chances[rows, type_, allocation] = completed(chances[rows, type_, allocation])
        return chances

    def stage(self, position: Position) -> RationalStage:
        if (found := self._stages.get(position.future)) is None:
            rewards, chances = self.running(position), self.outcome_chances(position)
            for outcome, chance in zip(position.stage.outcomes, chances, strict=True):
                if outcome.branch.ends:
                    terminal = self.terminal(outcome.branch.state) * self.discount
                    rewards[outcome.branch.move] += chance * terminal[:, None]
            successors = [outcome.number for outcome in position.stage.successors]
            found = self._stages[position.future] = RationalStage(rewards, chances[successors])
        return found
