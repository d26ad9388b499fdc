"""The simplex method in rational arithmetic, for what floating point cannot settle."""

from collections.abc import Callable
from dataclasses import replace

from flint import fmpq

from dragpyomo.errors import SolverError
from dragpyomo.solving.exact.elimination import Sparse, subtract
from dragpyomo.solving.exact.vertex import Vertex
from dragpyomo.support.rationals import ONE, ZERO

_PIVOTS_BETWEEN_FACTORINGS = 100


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
