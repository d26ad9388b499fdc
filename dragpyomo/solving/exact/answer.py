"""An exact answer as a solution holds it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.players import Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rational import RationalRules
from dragpyomo.dynamics.tree import Tree
from dragpyomo.solving.exact.proof import proved_value
from dragpyomo.solving.tree.tables import FLOWS
from dragpyomo.support.arrays import offsets
from dragpyomo.support.rationals import ZERO, Rationals, fraction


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
