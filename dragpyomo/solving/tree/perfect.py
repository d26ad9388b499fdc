"""A perfect Bayesian equilibrium: the LPs' own play on the path, completed off it on demand.

A belief and a promise are carried down the tree, and the promise is always optimal for the
belief. So the Attacker gains nothing by breaking it, and no type gains by leaving its policy.
"""

from __future__ import annotations

import time
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dragpyomo.dynamics.beliefs import carried, posterior, surviving
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.stage import Outcome
from dragpyomo.evaluation.induction import earned_bounds
from dragpyomo.evaluation.memories import Memories
from dragpyomo.evaluation.profile import Profile
from dragpyomo.solving.backends.failures import failing_at
from dragpyomo.solving.tree.promises import Deterrent, Plan, Subgame, deter, plan_from
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.arrays import Flags, Floats, Indices, one_hot
from dragpyomo.support.tolerances import ACCEPTABLE, DUST, RELIABLE, SOLVER_RESOLUTION
from dragpyomo.support.values import as_time_limit

_DIGITS = 14


class PerfectProfile(Profile):
    def __init__(self, tables: TableProfile, time_limit: float | None = None) -> None:
        #: In seconds, for each completion.
        self._time_limit = as_time_limit(time_limit)
        self.tables, self.problem, self.root = tables, tables.problem, tables.root
        self.completed_on = tables.tree
        self.scale = tables.tree.scale / self.problem.unit
        self._subgames: dict[Hashable, Subgame] = {}
        self._plans: dict[Hashable, Plan] = {}
        self._deterrents: dict[Hashable, Deterrent] = {}
        is_on_path = self.is_reliable(self.root)
        first = _Node(self, self.root, self.problem.belief, None, is_on_path=is_on_path)
        self._nodes = Memories(self.root, first, _Node.after)

    def attacker(self, position: Position) -> Floats:
        return self._nodes[position].plan.sigma

    def defender(self, position: Position, type_: int) -> Floats:
        node = self._nodes[position]
        if node.belief[type_] > 0:
            return np.asarray(node.tau[type_])
        return one_hot(int(node.earnings[type_].argmax()), len(position.stage.allocations))

    def belief(self, position: Position) -> Floats:
        return self._nodes[position].belief

    def values(self, position: Position) -> Floats:
        return self.problem.unit * self.values_in_units(position)

    def bounds(self, position: Position) -> tuple[float, float]:
        return earned_bounds(self.problem.tree.subtree(position), self)

    def values_in_units(self, position: Position) -> Floats:
        node = self._nodes[position]
        # The whole-tree q may overstate what a type earns only if that type has no weight.
        is_exact = not node.is_on_path or node.belief.all()
        return np.asarray((node.worth if is_exact else node.earnings).max(1))

    def is_reliable(self, position: Position) -> bool:
        """Whether the whole-tree solution has enough mass here to be read as it is."""
        if position.ended:
            return False
        types = self.tables.flow(DEFENDER, position).sum(1)
        masses = [types.sum(), *types[types > 0], self.tables.flow(ATTACKER, position).sum()]
        return bool(min(masses) > RELIABLE)

    # Answers are cached under rounded inputs and computed from those same inputs, so they do
    # not depend on which history asked first.

    def settle(
        self, position: Position, belief: Floats, inherited: Floats | None, chance: float
    ) -> Plan:
        belief, chance = belief.round(_DIGITS), float(f"{chance:.0e}")
        promise = None if inherited is None else inherited.round(_DIGITS)
        key = (position.future, *belief, *(() if promise is None else (chance, *promise)))
        if key not in self._plans:
            with failing_at("highs", time.monotonic() + self._time_limit):
                subgame = self._subgame(position)
                self._plans[key] = subgame.settle(belief, promise, chance, self._time_limit)
        return self._plans[key]

    def deter(self, children: list[Position], chances: Floats, caps: Floats) -> Deterrent:
        chances, caps = chances.round(2 * _DIGITS), caps.round(_DIGITS)
        key = (*(child.future for child in children), chances.tobytes(), caps.tobytes())
        if key not in self._deterrents:
            with failing_at("highs", time.monotonic() + self._time_limit):
                subgames = [*map(self._subgame, children)]
                self._deterrents[key] = deter(subgames, chances, caps, self._time_limit)
        return self._deterrents[key]

    def _subgame(self, position: Position) -> Subgame:
        if position.future not in self._subgames:
            self._subgames[position.future] = Subgame(self.problem, position)
        return self._subgames[position.future]

    def __reduce__(self) -> tuple[Any, ...]:
        return PerfectProfile, (self.tables, self._time_limit)


def tables_of(profile: Profile) -> TableProfile:
    """The LPs' own answer, for any profile that they gave."""
    tables = profile.tables if isinstance(profile, PerfectProfile) else profile
    assert isinstance(tables, TableProfile)
    return tables


@dataclass(eq=False)
class _Node:
    """The equilibrium at one history. Rewards are in the problem's unit."""

    profile: PerfectProfile
    position: Position
    belief: Floats
    inherited: Floats | None
    #: The discounted probability of the last move and landing, under σ.
    chance: float = 0.0
    is_on_path: bool = False

    @cached_property
    def plan(self) -> Plan:
        if not self.is_on_path:
            return self.profile.settle(self.position, self.belief, self.inherited, self.chance)
        tables = self.profile.tables
        places = map(tables.tree.locate, self.position.children)
        ahead = [tables.q[at.depth][at.row] for at in places]
        eta, z = tables.flow(ATTACKER, self.position)[SOLE], tables.flow(DEFENDER, self.position)
        return plan_from(self.position, eta, z, np.array(ahead))

    @cached_property
    def chances(self) -> Floats:
        """Of each successor under σ, discounted, as [successor, type, allocation]."""
        stage, discount = self.position.stage, self.position.dynamics.discount
        return discount * self.plan.sigma[stage.successor_move, None, None] * stage.chances

    @cached_property
    def now(self) -> Floats:
        """This stage's expected reward, as [type, allocation]."""
        rewards = self.position.rewards[:, SOLE].transpose(1, 2, 0)
        return rewards @ self.plan.sigma / self.profile.problem.unit

    @cached_property
    def worth(self) -> Floats:
        """What the plan's promises allow, as [type, allocation]."""
        return self._worth_under(self.plan.promises)

    @cached_property
    def earnings(self) -> Floats:
        """What is really earned, which is less where a later promise has been lowered."""
        total = self.now.copy()
        for chances, child in zip(self.chances, self.position.children, strict=True):
            if chances.any():
                total += chances * self.profile.values_in_units(child)[:, None]
        return total

    @cached_property
    def tau(self) -> Floats:
        """(14), for the types that have weight. A rare type's z can be mostly rounding."""
        margin = ACCEPTABLE * self.profile.scale
        is_best = self.worth >= self.worth.max(1, keepdims=True) - margin
        z = self.plan.z / self.plan.z.sum()
        kept = np.where((z > DUST / 10) & (is_best | (z > SOLVER_RESOLUTION)), z, 0.0)
        # A trace of one type can decide the next belief, so only a whole allocation is dropped.
        kept *= (kept > SOLVER_RESOLUTION * kept.sum(1, keepdims=True)).any(0)
        kept = np.where(kept.any(1, keepdims=True), kept, is_best)
        return np.asarray(kept / kept.sum(1, keepdims=True))

    def after(self, outcome: Outcome, child: Position) -> _Node:
        belief, promises = posterior(self.belief, self.tau, outcome.likelihood), self.plan.promises
        is_surprise = belief is None
        if belief is None:
            belief, promises = self._surprise(outcome)
        index = outcome.successor
        if index is None or not self.chances[index].any():
            return _Node(self.profile, child, belief, None)
        is_on_path = self.is_on_path and not is_surprise and self.profile.is_reliable(child)
        chance = self.chances[index].max()
        return _Node(self.profile, child, belief, promises[index], chance, is_on_path)

    def _worth_under(self, promises: Floats) -> Floats:
        return np.asarray(self.now + (self.chances * promises[:, :, None]).sum(0))

    def _surprise(self, outcome: Outcome) -> tuple[Floats, Floats]:
        """The belief after a signal that had no chance, and the promises that go with it."""
        allocations, group = self._tied_to(outcome.likelihood.sum(0) > 0)
        promises = self.plan.promises.copy()
        if not len(group):
            return surviving(self.belief, outcome.likelihood), promises
        promises[group] = 0
        caps = self.worth.max(1, keepdims=True) - self._worth_under(promises)
        children = [self.position.children[index] for index in group]
        chances = self.chances[group][:, :, allocations]
        weights, promises[group] = self.profile.deter(children, chances, caps[:, allocations])
        suspicion = carried(weights, outcome.likelihood[:, allocations])
        return suspicion / suspicion.sum(), promises

    def _tied_to(self, allocations: Flags) -> tuple[Flags, Indices]:
        """The surprises under σ that these allocations can cause, with all else that causes those.

        Their promises must be chosen together. In the paper's game, they share one allocation.
        """
        is_surprise = carried(self.belief[:, None] * self.tau, self.chances).sum(1) == 0
        causes = (self.chances.sum(1) > 0) & is_surprise[:, None]
        while True:
            group = np.flatnonzero((causes & allocations).any(1))
            widened = allocations | (causes[group].sum(0) > 0)
            if np.array_equal(widened, allocations):
                return allocations, group
            allocations = widened
