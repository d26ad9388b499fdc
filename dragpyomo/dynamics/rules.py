"""The interface that a game offers to the algorithms."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.stage import Branch, Outline, Stage, State
from dragpyomo.support.arrays import Floats, stacked

if TYPE_CHECKING:
    from dragpyomo.dynamics.position import Position


class Dynamics(ABC):
    """A zero-sum stochastic game in which each player knows its own type. The Defender maximises.

    The Defender's types are `types` and the Attacker's are `attackers`. They are drawn apart.

    Stages are worked out only for the states that are asked about.
    """

    types: tuple[str, ...]
    prior: tuple[float, ...]
    attackers: tuple[str, ...] = ("attacker",)
    attacker_prior: tuple[float, ...] = (1.0,)
    start: State
    #: The last stage at which rewards are paid: a whole number, or infinity.
    horizon: float
    discount: float = 1.0
    #: Whether rewards depend on the past through the time and the state alone.
    is_markov: bool = True
    #: Whether they depend on the state alone, so that each stage's own `running` holds.
    is_stationary: bool = True
    #: Whether each signal is the allocation that was made.
    shows_allocations: bool = False
    #: How many states to `outline` between looks at the limits. A user's own may each be slow.
    batch: int = 1

    @abstractmethod
    def build_stage(self, state: State, is_final: bool) -> Stage:
        """The choice at a state. At the final stage the reward is paid and nobody moves."""

    @abstractmethod
    def terminal(self, state: State) -> Floats:
        """The payoff on arriving at a state, by type or as [attacker, type]. 0 if play goes on."""

    @abstractmethod
    def label(self, state: State) -> str:
        """The state's name, as users see it."""

    def ending(self, state: State, type_: int) -> str:
        """How the game has ended, for a state in which it is over."""
        return "ended"

    def running(self, t: int, state: State, position: Position | None = None) -> Floats:
        """The running reward, shaped as a stage's. A Markov game needs no `position`."""
        return self.stage(t, state).running

    def stage(self, t: int, state: State) -> Stage:
        key = (state, t == self.horizon)
        if (stage := self._stages.get(key)) is None:
            stage = self._stages[key] = self.build_stage(*key)
        return stage

    def stage_at(self, position: Position) -> Stage:
        return self.stage(position.t, position.state)

    def outline(self, t: int, states: Sequence[State]) -> Outline:
        """Of the stages at some states. A large game may give it without making them."""
        stages = [self.stage(t, state) for state in states]
        moves, widths = [len(s.moves) for s in stages], [len(s.allocations) for s in stages]
        running = stacked([stage.running for stage in stages], max(widths))
        return Outline([stage.branches for stage in stages], moves, widths, running)

    def expected_terminal(self, branches: Iterable[Branch], running: Floats) -> Floats | float:
        """The field of that name for a stage with these branches and running rewards."""
        endings = [branch for branch in branches if branch.ends]
        if not endings:
            return 0.0
        total = 0 * running
        for branch in endings:
            chances = branch.probability * branch.signals.likelihood.sum(0)
            paid = np.array(branch.attacker_chances)[:, None] * self.terminal(branch.state)
            total[branch.move] += self.discount * chances * paid[:, :, None]
        return total

    def types_of(self, player: Player) -> tuple[str, ...]:
        return self.types if player is DEFENDER else self.attackers

    def prior_of(self, player: Player) -> Floats:
        return np.array(self.prior if player is DEFENDER else self.attacker_prior)

    def priors(self, belief: Floats) -> dict[Player, Floats]:
        """The chance of each player's types, given that of the Defender's."""
        return {DEFENDER: belief, ATTACKER: self.prior_of(ATTACKER)}

    @property
    def has_deadline(self) -> bool:
        return math.isfinite(self.horizon)

    @cached_property
    def type_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.types)}

    @cached_property
    def _stages(self) -> dict[tuple[State, bool], Stage]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_stages"}

    def __deepcopy__(self, memo: object) -> Dynamics:
        return self


def reachable(dynamics: Dynamics) -> Iterator[tuple[State, Stage]]:
    """Each state once, breadth first, with its stage at the first time that play can get there."""
    waiting, seen = [(0, dynamics.start)], {dynamics.start}
    for t, state in waiting:
        yield state, (stage := dynamics.stage(t, state))
        for branch in stage.branches:
            if branch.state not in seen:
                seen.add(branch.state)
                waiting.append((t + 1, branch.state))
