"""A perfect Bayesian equilibrium: the LPs' own play on the path, completed off it on demand.

A belief and a promise are carried down the tree, and the promise is always optimal for the
belief. So the Attacker gains nothing by breaking it, and no type gains by leaving its policy.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dragpyomo.arrays import Floats, one_hot
from dragpyomo.game.history import History
from dragpyomo.solving.promises import Plan, Subgame, deter, plan_from
from dragpyomo.solving.tables import TableProfile
from dragpyomo.strategies.induction import earned_bounds
from dragpyomo.strategies.lineage import Lineage, last_branch
from dragpyomo.strategies.policies import Profile, bayes
from dragpyomo.strategies.walk import last_choices

# Under this probability, dividing by it would magnify the whole-tree solve's rounding.
_RELIABLE = 1e-4
# Relative to the rewards: how far from optimal an allocation may be.
_ALLOCATION_TOLERANCE = 1e-6
# Shares of z: what is rounding for sure, and what is too little to move a payoff.
_DUST, _NOTICEABLE = 1e-15, 1e-7
_DIGITS = 14


class PerfectProfile(Profile):
    def __init__(self, tables: TableProfile) -> None:
        self.tables, self.problem = tables, tables.problem
        self.scale = tables.tree.scale / self.problem.unit
        self._subgames: dict[Hashable, Subgame] = {}
        self._plans: dict[Hashable, Plan] = {}
        self._deterrents: dict[Hashable, tuple[Floats, Floats]] = {}
        root = tables.tree.root
        first = _Point(self, root, self.problem.belief, None, is_on_path=self.is_reliable(root))
        self._points = Lineage(root, first, _Point.after)

    def attacker(self, history: History) -> Floats:
        return self._points[history].plan.sigma

    def defender(self, history: History, asset: int) -> Floats:
        point = self._points[history]
        if point.belief[asset] > 0:
            return np.asarray(point.tau[asset])
        return one_hot(int(point.earnings[asset].argmax()), len(point.belief))

    def belief(self, history: History) -> Floats:
        return self._points[history].belief

    def values(self, history: History) -> Floats:
        return self.problem.unit * self.values_in_units(history)

    def bounds(self, history: History) -> tuple[float, float]:
        return earned_bounds(self.problem.tree.subtree(history), self)

    def values_in_units(self, history: History) -> Floats:
        point = self._points[history]
        # The whole-tree q may overstate what a type earns only if that type has no weight.
        is_exact = not point.is_on_path or point.belief.all()
        return np.asarray((point.worth if is_exact else point.earnings).max(1))

    def is_reliable(self, history: History) -> bool:
        """Whether the whole-tree solution has enough mass here to be read as it is."""
        if history.ended:
            return False
        depth, position, moves = self.tables.tree.locate(history)
        types = self.tables.z[depth][position].sum(1)
        masses = [types.sum(), *types[types > 0], self.tables.eta[depth][moves].sum()]
        return bool(min(masses) > _RELIABLE)

    # Answers are cached under rounded inputs and computed from those same inputs, so they do
    # not depend on which history asked first.

    def settle(
        self, history: History, belief: Floats, inherited: Floats | None, chance: float
    ) -> Plan:
        belief, chance = belief.round(_DIGITS), float(f"{chance:.0e}")
        promise = None if inherited is None else inherited.round(_DIGITS)
        key = (history._future, *belief, *(() if promise is None else (chance, *promise)))
        if key not in self._plans:
            self._plans[key] = self._subgame(history).settle(belief, promise, chance)
        return self._plans[key]

    def deter(
        self, children: list[History], chances: Floats, caps: Floats
    ) -> tuple[Floats, Floats]:
        chances, caps = chances.round(2 * _DIGITS), caps.round(_DIGITS)
        key = (*(child._future for child in children), *chances, *caps)
        if key not in self._deterrents:
            self._deterrents[key] = deter([*map(self._subgame, children)], chances, caps)
        return self._deterrents[key]

    def _subgame(self, history: History) -> Subgame:
        if history._future not in self._subgames:
            self._subgames[history._future] = Subgame(self.problem, history)
        return self._subgames[history._future]


@dataclass(eq=False)
class _Point:
    """The equilibrium at one history. Rewards are in the problem's unit."""

    profile: PerfectProfile
    history: History
    belief: Floats
    inherited: Floats | None
    #: The probability of the last move and landing, under σ.
    chance: float = 0.0
    is_on_path: bool = False
    _surprises: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def plan(self) -> Plan:
        if not self.is_on_path:
            return self.profile.settle(self.history, self.belief, self.inherited, self.chance)
        tables = self.profile.tables
        depth, position, moves = tables.tree.locate(self.history)
        ahead = [tables.q[depth + 1][tables.tree.locate(h)[1]] for h in self.history._children]
        eta, z = tables.eta[depth][moves], tables.z[depth][position]
        return plan_from(self.history, eta, z, np.array(ahead))

    @cached_property
    def chances(self) -> Floats:
        """Of each branch, under σ."""
        return self.plan.sigma @ self.history._stage.transitions

    @cached_property
    def now(self) -> Floats:
        """This stage's expected reward, as [asset, allocation]."""
        rewards = self.history._rewards.transpose(1, 2, 0)
        return rewards @ self.plan.sigma / self.profile.problem.unit

    @cached_property
    def worth(self) -> Floats:
        """What the plan's promises allow, as [asset, allocation]."""
        return self.now + self.plan.promises.T @ self.chances

    @cached_property
    def earnings(self) -> Floats:
        """What is really earned, which is less where a later promise has been lowered."""
        size, children, total = len(self.belief), self.history._children, self.now.copy()
        for branch in np.flatnonzero(self.chances):
            for v in range(size):
                values = self.profile.values_in_units(children[branch * size + v])
                total[:, v] += self.chances[branch] * values
        return total

    @cached_property
    def tau(self) -> Floats:
        """(14), for the types that have weight. A rare type's z can be mostly rounding."""
        margin = _ALLOCATION_TOLERANCE * self.profile.scale
        is_best = self.worth >= self.worth.max(1, keepdims=True) - margin
        z = self.plan.z / self.plan.z.sum()
        kept = np.where((z > _DUST) & (is_best | (z > _NOTICEABLE)), z, 0.0)
        # A trace of one type can decide the next belief, so only a whole allocation is dropped.
        kept *= (kept > _NOTICEABLE * kept.sum(1, keepdims=True)).any(0)
        kept = np.where(kept.any(1, keepdims=True), kept, is_best)
        return np.asarray(kept / kept.sum(1, keepdims=True))

    def after(self, child: History) -> _Point:
        v, branch = last_choices(child)[1], last_branch(child)
        belief, promises = bayes(self.belief, self.tau[:, v]), self.plan.promises[:, v]
        is_surprise = belief is None
        if belief is None:
            belief, promises = self._surprise(v)
        if branch is None or self.chances[branch] == 0:
            return _Point(self.profile, child, belief, None)
        is_on_path = self.is_on_path and not is_surprise and self.profile.is_reliable(child)
        return _Point(
            self.profile, child, belief, promises[branch], self.chances[branch], is_on_path
        )

    def _surprise(self, v: int) -> tuple[Floats, Floats]:
        """The belief after an allocation that had no chance, and a promise for each branch."""
        if v not in self._surprises:
            size, reached = len(self.belief), np.flatnonzero(self.chances)
            belief, promises = self.belief, np.zeros((len(self.chances), size))
            if len(reached):
                children = [self.history._children[branch * size + v] for branch in reached]
                caps = self.worth.max(1) - self.now[:, v]
                belief, promises[reached] = self.profile.deter(
                    children, self.chances[reached], caps
                )
            self._surprises[v] = belief, promises
        return self._surprises[v]
