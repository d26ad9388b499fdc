"""An exact answer, and its proof: every row of (18) and (21) holds, and the objectives are equal.

By weak duality both points are then optimal. The rows are the very rules that build the Pyomo
models, given fractions for variables, so nothing here rests on how the answer was found.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.history import History, history_of, position_of
from dragpyomo.dynamics.players import Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rational import RationalRules
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import CheckError
from dragpyomo.formulation import attacker, defender
from dragpyomo.formulation.families import FAMILIES, VARIABLES, indices, label, phase_of
from dragpyomo.formulation.terms import Terms, last_outcome
from dragpyomo.solving.tree.tables import FLOWS
from dragpyomo.support.arrays import offsets
from dragpyomo.support.clock import watched
from dragpyomo.support.rationals import ZERO, Rationals, fraction


@dataclass(frozen=True)
class _RationalTerms(Terms):
    rules: RationalRules = field(kw_only=True)

    def R(self, h: History, theta: str, u: str, v: str) -> Any:
        position = position_of(h)
        stage, type_ = position.stage, self.dynamics.type_index[theta]
        rewards = self.rules.stage(position).rewards
        return rewards[stage.move_index[u], type_, stage.allocation_index[v]]

    def P(self, h: History, theta: str, v: str) -> Any:
        parent, type_ = position_of(h).parent, self.dynamics.type_index[theta]
        assert parent
        chances = self.rules.stage(parent).chances
        return chances[last_outcome(h).successor, type_, parent.stage.allocation_index[v]]

    def discounted(self, term: Any) -> Any:
        return self.rules.discount * term


def proved_value(tree: Tree, rules: RationalRules, variables: dict[str, list[fmpq]]) -> fmpq:
    """The game's value, if z, ell, eta and q prove it. If not, a CheckError names the fault."""
    if tree.root.ended:
        return sum(rules.terminal(tree.root.state) * rules.prior, ZERO)
    histories = [*map(history_of, tree.positions)]
    named = {name: _by_index(name, histories, variables[name]) for name in VARIABLES}
    for name in ("z", "eta"):
        for index, number in named[name].items():
            if number < 0:
                raise _unproved(f"{label(name, index)} is negative")
    prior = dict(zip(tree.types, rules.prior, strict=True))
    terms = _RationalTerms(rules.dynamics, prior, rules=rules, **named)
    for history in watched(histories):
        phase = phase_of(history)
        for family in (family for family in FAMILIES if family.phase is phase):
            for index in indices(history, family.axes):
                if not family.rule(terms, *index):
                    raise _unproved(f"({family.number}) {label(family.name, index)} does not hold")
    value: fmpq = defender.objective(terms, histories[0])
    if value != attacker.objective(terms, histories[0]):
        raise _unproved("the objectives (18a) and (21a) differ")
    return value


def _by_index(name: str, histories: list[History], numbers: list[fmpq]) -> Any:
    axes = VARIABLES[name][1]
    keys = [index for history in watched(histories) for index in indices(history, axes)]
    if len(keys) != len(numbers):
        raise _unproved(f"{name} has {len(numbers):,} entries, and the game needs {len(keys):,}")
    return dict(zip(keys if axes else histories, numbers, strict=True))


def _unproved(fault: str) -> CheckError:
    return CheckError(f"The exact answer is not proved: {fault}. Solve the game again.")


@dataclass(frozen=True, eq=False)
class ExactAnswer:
    """The value, and z, ell, eta and q in the tree's order, which prove it."""

    tree: Tree
    value: fmpq
    variables: dict[str, list[fmpq]]

    @property
    def as_fraction(self) -> Fraction:
        return fraction(self.value)

    def strategy(self, player: Player, position: Position) -> Rationals:
        """τ or σ as [type, action], in `Fraction`s."""
        first, numbers = self._first[player][position], self.variables[FLOWS[player]]
        width, types = len(position.stage.actions(player)), position.dynamics.types_of(player)
        starts = range(first, first + len(types) * width, width)
        return np.array([_normalised(numbers[i : i + width]) for i in starts], object)

    def record(self) -> dict[str, str]:
        """As plain data, for a saved solution."""
        return {name: " ".join(map(str, numbers)) for name, numbers in self.variables.items()}

    @classmethod
    def from_record(cls, rules: RationalRules, record: dict[str, str]) -> Self:
        """A saved answer, proved afresh."""
        variables = {name: [*map(fmpq, text.split())] for name, text in record.items()}
        tree = Tree(Position(rules.dynamics), max(1, len(variables["ell"])))
        return cls(tree, proved_value(tree, rules, variables), variables)

    @cached_property
    def _first(self) -> dict[Player, dict[Position, int]]:
        """Where each position's z and η begin."""
        positions, types = self.tree.positions, self.tree.root.dynamics.types_of
        sizes = {p: [len(types(p)) * len(at.stage.actions(p)) for at in positions] for p in Player}
        return {p: dict(zip(positions, offsets(sizes[p]).tolist(), strict=False)) for p in Player}


def _normalised(weights: list[fmpq]) -> list[Fraction]:
    """(14): uniform where there is no mass."""
    total = sum(weights, ZERO)
    return [fraction(w / total) if total else Fraction(1, len(weights)) for w in weights]
