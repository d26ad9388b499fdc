"""One simultaneous choice: what each player may do, what that pays, and what can follow."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.support.arrays import Floats, Indices

#: Whatever both players know that matters for the future, apart from the time.
State = Hashable


@dataclass(frozen=True, eq=False)
class Signals:
    """What the Attacker may see of an allocation. Stages that look alike should share one."""

    names: tuple[str, ...]
    #: As [signal, type, allocation]. No signal's is all zero.
    likelihood: Floats

    @classmethod
    def plain(cls, types: int, allocations: tuple[str, ...]) -> Signals:
        """The paper's case: the signal is the allocation, whatever the type."""
        return cls(allocations, np.eye(len(allocations))[:, None, :].repeat(types, 1))

    @cached_property
    def is_plain(self) -> bool:
        signals, _, allocations = self.likelihood.shape
        return signals == allocations and bool(np.all(self.likelihood == np.eye(signals)[:, None]))


class Branch(NamedTuple):
    """A move, by its position in the stage, and a state that it can lead to.

    The chance of getting there with a signal is `probability`, times that signal's likelihood,
    times the `attacker_chances` of the Attacker's type. For each move, allocation and pair of
    types, those chances sum to 1.
    """

    move: int
    state: State
    #: The state's name in a history's text.
    landing: str
    probability: float
    signals: Signals
    #: Whether the game is over in that state.
    ends: bool = False
    #: Whether a history that names no landing means this one.
    is_aim: bool = False
    #: A factor for each of the Attacker's types.
    attacker_chances: tuple[float, ...] = (1.0,)


#: All of a branch's fields as a plain tuple, which is several times quicker to make.
BranchFields = tuple[int, State, str, float, Signals, bool, bool, tuple[float, ...]]


class Outline(NamedTuple):
    """Some stages with no more than the graph of states needs, which is far less to make."""

    #: For each stage: its branches, and how many moves and allocations it has.
    branches: Sequence[Sequence[BranchFields]]
    moves: list[int]
    allocations: list[int]
    #: Their `running` rewards end to end. A stage with fewer allocations repeats its first.
    running: Floats


class Outcome(NamedTuple):
    """A branch with one of its signals: all that the players see of a stage."""

    branch: Branch
    signal: str
    #: The signal's likelihood, as [type, allocation].
    likelihood: Floats
    #: The allocations that can give the signal.
    causes: tuple[str, ...]
    #: Its position among the stage's outcomes, and among its successors if play goes on.
    number: int
    successor: int | None


@dataclass(frozen=True, eq=False)
class Stage:
    """It has no moves if the game is over, and no branches if it is the last before a deadline."""

    moves: tuple[str, ...]
    #: The moves as users see them, which on a map are `Move` objects.
    offered: tuple[Any, ...]
    allocations: tuple[str, ...]
    branches: tuple[Branch, ...]
    #: The reward of the stage itself, as [move, attacker, type, allocation].
    running: Floats
    #: The terminal reward that each choice can expect, discounted by one stage.
    expected_terminal: Floats | float = 0.0

    @cached_property
    def rewards(self) -> Floats:
        return self.running + self.expected_terminal

    def actions(self, player: Player) -> tuple[str, ...]:
        return self.allocations if player is DEFENDER else self.moves

    @cached_property
    def move_index(self) -> dict[str, int]:
        return {move: index for index, move in enumerate(self.moves)}

    @cached_property
    def allocation_index(self) -> dict[str, int]:
        return {allocation: index for index, allocation in enumerate(self.allocations)}

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """By branch, and then by signal. Saved solutions rely on this order."""
        outcomes: list[Outcome] = []
        successors = 0
        for branch in self.branches:
            signals = branch.signals
            for signal, likelihood in zip(signals.names, signals.likelihood, strict=True):
                successor = None if branch.ends else successors
                causes = tuple(compress(self.allocations, likelihood.any(0)))
                number = len(outcomes)
                outcomes.append(Outcome(branch, signal, likelihood, causes, number, successor))
                successors += not branch.ends
        return outcomes

    @cached_property
    def successors(self) -> list[Outcome]:
        """The outcomes after which play goes on."""
        return [outcome for outcome in self.outcomes if not outcome.branch.ends]

    @cached_property
    def successor_move(self) -> Indices:
        return np.array([outcome.branch.move for outcome in self.successors], np.intp)

    @cached_property
    def chances(self) -> Floats:
        """P as [successor, type, allocation], given its move, without the Attacker's factor."""
        chances = [outcome.branch.probability * outcome.likelihood for outcome in self.successors]
        return np.reshape(chances, (len(chances), *self.running.shape[2:]))

    @cached_property
    def attacker_chances(self) -> Floats:
        """The Attacker's factor, as [successor, attacker]."""
        chances = [outcome.branch.attacker_chances for outcome in self.successors]
        return np.reshape(chances, (len(chances), self.running.shape[1]))

    def possible(self, move: int, type_: int, allocation: int) -> list[tuple[Outcome, float]]:
        """The outcomes that two choices can have, each with its probability."""
        return [
            (outcome, outcome.branch.probability * likelihood)
            for outcome in self.outcomes
            if outcome.branch.move == move
            and (likelihood := outcome.likelihood.item(type_, allocation))
        ]

    def matching(self, move: int, signal: str) -> list[Outcome]:
        return [o for o in self.outcomes if o.branch.move == move and o.signal == signal]
