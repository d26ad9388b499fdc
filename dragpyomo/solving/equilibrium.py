"""What every method returns: arrays at positions. `Solution` is its public face."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from dragpyomo.dynamics.edited import EditedDynamics, edit_notice
from dragpyomo.dynamics.history import At, acting_position, history_of, read_position
from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.errors import InputError
from dragpyomo.evaluation import walk
from dragpyomo.evaluation.distribution import Occupancy, tree_occupancy
from dragpyomo.evaluation.profile import Profile, policy_rows
from dragpyomo.solving.gap import gap_floor, relative_gap
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import Summary
from dragpyomo.support.arrays import Flags, Floats, one_hot
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import one_of
from dragpyomo.support.tolerances import SOLVER_RESOLUTION

if TYPE_CHECKING:
    import pyomo.environ as pyo

    from dragpyomo.proofs.checker import Proved
    from dragpyomo.solving.exact.proof import ExactAnswer

# A move made at least this often counts among the best, whatever the gap does to its payoff.
_OFTEN = 1e-3
_NEEDS_BOUNDS = 'This needs a solution by method="bounds". One by the LPs is exact.'


class Run(NamedTuple):
    """One solve: its settings, and where it shows and saves its work as it goes."""

    settings: Settings
    progress: Progress
    checkpoint: Callable[[Equilibrium], None] | None = None


@dataclass(frozen=True, eq=False)
class Equilibrium(ABC):
    """Strategies, and what is claimed of them. Each method has its own kind."""

    summary: Summary
    profile: Profile
    #: Those that it was solved with. Any solve that follows from it inherits from them.
    settings: Settings
    exact: ExactAnswer | None = None

    #: Whether it only bounds each type's value and the play off the path, and can be `resumed`.
    is_approximate: ClassVar[bool] = False

    @abstractmethod
    def proof(self) -> tuple[Proved, Proved, float]:
        """Both bounds, proved with no solver, and the size of the game's rewards."""

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """The strategies as plain data, for its method to `restore`."""

    @abstractmethod
    def known_values(self) -> Floats:
        """The value to each type under full information, or NaN where that takes a solve."""

    @property
    @abstractmethod
    def work(self) -> str:
        """How much was done, in a few words."""

    @property
    @abstractmethod
    def account(self) -> str:
        """How it was found, in a sentence."""

    @property
    def claims_perfection(self) -> bool:
        """Whether it is to be held to the best play at every history."""
        return not (self.is_approximate or self.profile.may_be_edited)

    def occupancy(self) -> Occupancy:
        return tree_occupancy(self.pair, self.prior)

    def arguments(self) -> dict[str, Any]:
        """Those of `solve` that lead to this answer, or to one as good."""
        solver = {} if self.summary.solver == "highs" else {"solver": self.summary.solver}
        return {"method": self.summary.method, **solver, **({"exact": True} if self.exact else {})}

    def serves(self, asked: Mapping[str, Any]) -> bool:
        """Whether it will do, perhaps once resumed, for a user who gave only these settings."""
        is_by_method = asked.get("method", "auto") in ("auto", self.summary.method)
        return is_by_method and not (asked.get("exact") and self.exact is None)

    def under(self, settings: Settings) -> Self:
        """The same answer, with other settings for the solves that follow from it."""
        return replace(self, settings=settings)

    def resumed(self, history: At, run: Run) -> Equilibrium:
        """A better answer from a history on, which builds on this one."""
        raise InputError(_NEEDS_BOUNDS)

    def stage_lp(self, history: At, bound: str) -> pyo.ConcreteModel:
        """The LP that gives one of its bounds at a history."""
        raise InputError(_NEEDS_BOUNDS)

    @property
    def root(self) -> Position:
        return self.profile.root

    @property
    def dynamics(self) -> Dynamics:
        return self.root.dynamics

    @property
    def prior(self) -> Floats:
        """The belief at the root."""
        return self.profile.belief(self.root)

    @property
    def pair(self) -> walk.Pair:
        return walk.Pair(self.root, self.profile.attacker, self.profile.defender)

    @property
    def edit_notice(self) -> str:
        return edit_notice(isinstance(self.dynamics, EditedDynamics), self.profile.has_other_edits)

    def gap(self, lower: float, upper: float) -> float:
        return relative_gap(lower, upper, self.gap_floor)

    @cached_property
    def gap_floor(self) -> float:
        return gap_floor(self.dynamics)

    def certainty(self, name: str | int) -> Floats:
        """The belief that puts everything on the type of this name."""
        types = self.dynamics.types
        return one_hot(types.index(one_of("asset", str(name), types)), len(types))

    def position(self, history: At) -> Position:
        """A user's history, which defaults to the root."""
        return self.root if history is None else read_position(self.dynamics, history)

    def acting(self, history: At) -> Position:
        """Like `position`, for questions that need a choice still to be made."""
        return acting_position(self.dynamics, history_of(self.position(history)))

    def tau(self, position: Position) -> Floats:
        """As [type, allocation], with a row even for a type that never gets here."""
        return policy_rows(self.profile.defender, position, np.ones(len(self.dynamics.types)))

    def values(self, position: Position) -> Floats:
        """What each type can still earn against the Attacker's strategy."""
        return position.terminal if position.ended else self.profile.values(position)

    def payoffs(self, position: Position, wanted: Flags | None = None) -> Floats:
        """From the start, as [move, type, allocation], if both then return to their strategies.

        With `wanted`, only the entries of those moves are right.
        """
        stage, discount = position.stage, self.dynamics.discount
        ahead = position.rewards[:, SOLE].copy()
        successors = zip(stage.successor_move, stage.chances, position.children, strict=True)
        for move, chances, child in successors:
            if wanted is None or wanted[move]:
                ahead[move] += discount * chances * self.values(child)[:, None]
        return walk.earned(self.pair, position)[:, None] + discount**position.t * ahead

    def move_payoffs(self, position: Position) -> Floats:
        """`payoffs` under the Defender's strategy, as [move, type]."""
        return np.asarray((self.payoffs(position) * self.tau(position)).sum(2))

    def best_moves(self, position: Position) -> list[str]:
        """The moves that the Attacker makes, and any others that are as good under its belief."""
        payoffs = self.move_payoffs(position)
        expected = payoffs @ self.profile.belief(position)
        is_best = expected <= expected.min() + SOLVER_RESOLUTION * np.abs(payoffs).max()
        is_best |= self.profile.attacker(position) > _OFTEN
        return [move for move, best in zip(position.stage.moves, is_best, strict=True) if best]
