"""A linear program in rational numbers, and the simplex method for what floats cannot settle."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from flint import fmpq

from dragpyomo.errors import SolverError
from dragpyomo.solving.exact.elimination import Factors, Sparse, subtract, transposed
from dragpyomo.support.rationals import ONE, ZERO

_PIVOTS_BETWEEN_FACTORINGS = 100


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


def pivot_to_optimum(vertex: Vertex, on_pivot: Callable[[], None]) -> Vertex:
    """An optimum, from any basis.

    Every choice goes to the last column that qualifies. That is Bland's rule, so no basis comes
    twice, and on a game tree it settles the later stages first.
    """
    program = vertex.program
    if vertex.infeasible:
        # With its reduced costs mended, the basis suits the dual simplex method.
        mended = {j: program.cost.get(j, ZERO) - cost for j, cost in vertex.improving.items()}
        start = Vertex(replace(program, cost=program.cost | mended), vertex.basis)
        tableau = _Tableau(start)
        while infeasible := program.infeasible(tableau.x):
            on_pivot()
            tableau.dual_pivot(max(infeasible))
        vertex = Vertex(program, tableau.basis)
    tableau = _Tableau(vertex)
    while improving := program.improving(tableau.costs):
        on_pivot()
        tableau.primal_pivot(max(improving))
    return Vertex(program, tableau.basis)


class _Tableau:
    """A basis with its x and reduced costs, kept up through pivots in product form."""

    def __init__(self, vertex: Vertex) -> None:
        self.program, self.basis = vertex.program, set(vertex.basis)
        self.x, self.costs = dict(vertex.x), dict(vertex.reduced_costs)
        self._factors = vertex.factors
        #: Each pivot since then: what entered, what left, and the column of what entered.
        self._pivots: list[tuple[int, int, Sparse]] = []

    def primal_pivot(self, entering: int) -> None:
        column, sign = self._column(entering), 1 if self.costs[entering] < 0 else -1
        ratios = {
            j: abs(self.x.get(j, ZERO) / rate)
            for j, rate in column.items()
            if j < 0 or (sign * rate > 0 and j not in self.program.free)
        }
        leaving = _least(ratios)
        self._exchange(entering, leaving, column, self._row(leaving))

    def dual_pivot(self, leaving: int) -> None:
        row, sign = self._row(leaving), 1 if self.x[leaving] > 0 else -1
        ratios = {
            j: abs(self.costs.get(j, ZERO) / rate)
            for j, rate in row.items()
            if sign * rate > 0 or j in self.program.free
        }
        entering = _least(ratios)
        self._exchange(entering, leaving, self._column(entering), row)

    def _column(self, entering: int) -> Sparse:
        """A column in terms of the basic ones."""
        column = self._factors.solve(self.program.columns[entering])
        for entered, left, other in self._pivots:
            _substitute(column, entered, left, other)
        return column

    def _row(self, leaving: int) -> Sparse:
        """The part that one basic column has in each column."""
        weights = {leaving: ONE}
        for entered, left, column in reversed(self._pivots):
            own = weights.pop(entered, ZERO)
            others = sum((w * column[j] for j, w in weights.items() if j in column), ZERO)
            if own != others:
                weights[left] = (own - others) / column[left]
        return self.program.products(self._factors.solve_transposed(weights))

    def _exchange(self, entering: int, leaving: int, column: Sparse, row: Sparse) -> None:
        _substitute(self.x, entering, leaving, column)
        subtract(self.costs, self.costs.get(entering, ZERO) / row[entering], row)
        self.basis ^= {entering, leaving}
        self._pivots.append((entering, leaving, column))
        if len(self._pivots) == _PIVOTS_BETWEEN_FACTORINGS:
            self._factors, self._pivots = self.program.factorised(self.basis), []


def _substitute(amounts: Sparse, entering: int, leaving: int, column: Sparse) -> None:
    """Rewrite amounts of the basic columns for the basis after a pivot."""
    if leaving in amounts:
        step = amounts[leaving] / column[leaving]
        subtract(amounts, step, column)
        amounts[entering] = step


def _least(ratios: dict[int, fmpq]) -> int:
    if not ratios:
        raise SolverError("The LP is infeasible or unbounded in rational arithmetic.")
    return min(ratios, key=lambda column: (ratios[column], -column))
