"""A linear program in rational numbers, and its basic solutions."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from flint import fmpq

from dragpyomo.solving.exact.elimination import Factors, Sparse, subtract, transposed
from dragpyomo.support.rationals import ONE, ZERO


@dataclass
class RationalProgram:
    """Minimise cost · x with Ax = right. Each x is at least 0, unless its column is `free`.

    Row r also has an artificial column, numbered ~r, which can fill a basis but must stay at 0.
    """

    columns: list[Sparse] = field(default_factory=list)
    right: list[fmpq] = field(default_factory=list)
    cost: Sparse = field(default_factory=dict)
    free: set[int] = field(default_factory=set)

    def products(self, by_row: Sparse) -> Sparse:
        """yA, by real column."""
        total = Sparse()
        for row, price in by_row.items():
            subtract(total, -price, self._rows[row])
        return total

    def infeasible(self, x: Sparse) -> Sparse:
        """The entries of x that break their bounds."""
        return {j: x[j] for j in x if j < 0 or (x[j] < ZERO and j not in self.free)}

    def improving(self, reduced_costs: Sparse) -> Sparse:
        """The reduced costs of the columns that could lower the objective."""
        return {j: cost for j, cost in reduced_costs.items() if cost < ZERO or j in self.free}

    def factorised(self, basis: Iterable[int]) -> Factors:
        """Dependent columns are dropped, and artificial ones fill the gaps."""
        columns = {j: self.columns[j] if j >= 0 else {~j: ONE} for j in basis}
        factors = Factors(columns)
        if gaps := [~row for row in range(len(self.right)) if row not in factors.rows]:
            return self.factorised([*factors.columns, *gaps])
        return factors

    @cached_property
    def _rows(self) -> dict[int, Sparse]:
        return transposed(dict(enumerate(self.columns)))


class Vertex:
    """The basic solution of some columns, with its duals. Neither need be feasible."""

    def __init__(self, program: RationalProgram, basis: Iterable[int]) -> None:
        self.program, self.factors = program, program.factorised(basis)
        self.basis = self.factors.columns
        self.x = self.factors.solve(dict(enumerate(program.right)))

    @cached_property
    def duals(self) -> Sparse:
        return self.factors.solve_transposed(self.program.cost)

    @cached_property
    def reduced_costs(self) -> Sparse:
        costs = {column: cost for column, cost in self.program.cost.items() if cost}
        subtract(costs, ONE, self.program.products(self.duals))
        return costs

    @cached_property
    def infeasible(self) -> Sparse:
        return self.program.infeasible(self.x)

    @cached_property
    def improving(self) -> Sparse:
        return self.program.improving(self.reduced_costs)

    @property
    def is_optimal(self) -> bool:
        return not self.infeasible and not self.improving
