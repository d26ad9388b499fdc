"""An optimal basis of a rational program: HiGHS proposes, and exact arithmetic decides.

Where a basis is not quite optimal, its errors are magnified until HiGHS can see them, and HiGHS
goes on from that basis. This is the iterative refinement of Gleixner, Steffy and Wolter. What
floating point still cannot mend is left to the simplex method in rational arithmetic.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import highspy
import numpy as np
from flint import fmpq

from dragpyomo.errors import LimitError
from dragpyomo.solving.backends.failures import seconds_left
from dragpyomo.solving.backends.highs import new_highs, pass_program, run, stop_by
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.exact.elimination import Sparse
from dragpyomo.solving.exact.simplex import RationalProgram, Vertex, pivot_to_optimum
from dragpyomo.support.arrays import Floats, offsets
from dragpyomo.support.clock import watched
from dragpyomo.support.linear import LinearProgram
from dragpyomo.support.rationals import ONE, ZERO

MAX_PIVOTS = 20_000
_MAX_ROUNDS = 8
# A magnified number is cut off here. It then still dwarfs the errors, which are at most 1.
_LARGEST = fmpq(10**6)
_BASIC, _AT_BOUND = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower


@dataclass
class Repairs:
    """How much it took to make the first basis exactly optimal."""

    refinements: int = 0
    pivots: int = 0


def optimal_vertex(program: RationalProgram, solver: Solver) -> tuple[Vertex, Repairs]:
    """An exact optimum. `solver` gives HiGHS its options and its deadline."""
    floats, repairs = _in_floats(program), Repairs()
    best = vertex = Vertex(program, _proposed_basis(floats, solver))
    tried: list[set[int]] = []
    while not vertex.is_optimal and vertex.basis not in tried and len(tried) < _MAX_ROUNDS:
        tried.append(vertex.basis)
        vertex = Vertex(program, _proposed_basis(_magnified(floats, vertex), solver, vertex.basis))
        best = min(best, vertex, key=lambda one: len(one.infeasible) + len(one.improving))
    repairs.refinements = len(tried)

    def count_pivot() -> None:
        seconds_left("The exact method", solver.deadline)
        repairs.pivots += 1
        if repairs.pivots > MAX_PIVOTS:
            raise LimitError(
                f"The solver's basis is still not exactly optimal after {MAX_PIVOTS:,} rational "
                "pivots, which is the limit. Bring the game's numbers closer in size, or lower "
                "the horizon."
            )

    return pivot_to_optimum(best, count_pivot), repairs


def _in_floats(program: RationalProgram) -> LinearProgram:
    width, right = len(program.columns), _floats(program.right)
    lower = np.zeros(width)
    lower[list(program.free)] = -np.inf
    return LinearProgram(
        cost=_floats(program.cost.get(column, ZERO) for column in range(width)),
        starts=offsets([len(column) for column in program.columns]),
        rows=np.array([row for column in program.columns for row in column]),
        entries=_floats(entry for column in program.columns for entry in column.values()),
        row_lower=right,
        row_upper=right,
        lower=lower,
        upper=np.full(width, np.inf),
    )


def _magnified(floats: LinearProgram, vertex: Vertex) -> LinearProgram:
    """The same program seen from a vertex, in units of its worst primal and dual errors."""
    real, artificial = range(len(floats.cost)), (~row for row in range(len(floats.row_lower)))
    room = _in_units(vertex.x, real, vertex.infeasible)
    right = _in_units(vertex.x, artificial, vertex.infeasible)
    cost = _in_units(vertex.reduced_costs, real, vertex.improving)
    return replace(floats, cost=cost, lower=floats.lower - room, row_lower=right, row_upper=right)


def _in_units(numbers: Sparse, columns: Iterable[int], errors: Sparse) -> Floats:
    unit = max(map(abs, errors.values()), default=ONE)
    return _floats(max(-_LARGEST, min(numbers.get(j, ZERO) / unit, _LARGEST)) for j in columns)


def _floats(numbers: Iterable[fmpq]) -> Floats:
    return np.array([float(number) for number in watched(numbers)])


def _proposed_basis(
    program: LinearProgram, solver: Solver, start: set[int] | None = None
) -> set[int]:
    """Where HiGHS stops. Its status does not matter, since any basis is only a first guess."""
    highs = new_highs(solver.options)
    stop_by(highs, solver.deadline)
    pass_program(highs, program)
    if start is not None:
        basis = highspy.HighsBasis()
        basis.col_status = [_BASIC if j in start else _AT_BOUND for j in range(len(program.cost))]
        basis.row_status = [
            _BASIC if ~r in start else _AT_BOUND for r in range(len(program.row_lower))
        ]
        highs.setBasis(basis)
    run(highs)
    if not (basis := highs.getBasis()).valid:
        return start or set()
    real = {column for column, status in enumerate(basis.col_status) if status == _BASIC}
    return real | {~row for row, status in enumerate(basis.row_status) if status == _BASIC}
