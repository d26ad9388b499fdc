"""An exact answer as a solution holds it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rational import RationalRules
from dragpyomo.dynamics.tree import Tree
from dragpyomo.solving.exact.proof import proved_value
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

    def attacker(self, position: Position) -> list[Fraction]:
        """σ by move."""
        first = self._first[position][0]
        return _normalised(self.variables["eta"][first : first + len(position.stage.moves)])

    def defender(self, position: Position) -> Rationals:
        """τ as [type, allocation], in `Fraction`s."""
        first, width = self._first[position][1], len(position.stage.allocations)
        starts = range(first, first + len(self.tree.types) * width, width)
        return np.array([_normalised(self.variables["z"][i : i + width]) for i in starts], object)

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
    def _first(self) -> dict[Position, tuple[int, int]]:
        """Where each position's eta and z begin."""
        first, moves, flows = {}, 0, 0
        for position in self.tree.positions:
            first[position] = moves, flows
            moves += len(position.stage.moves)
            flows += len(self.tree.types) * len(position.stage.allocations)
        return first


def _normalised(weights: list[fmpq]) -> list[Fraction]:
    """(14): uniform where there is no mass."""
    total = sum(weights, ZERO)
    return [fraction(w / total) if total else Fraction(1, len(weights)) for w in weights]
