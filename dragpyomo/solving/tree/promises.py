"""Questions about promises, answered by (21) on a subtree.

A promise at h is a vector α such that some Attacker strategy holds each type θ to α(θ) from h
on: a feasible value of q_h. Rewards here are in the problem's unit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np

from dragpyomo.dynamics.history import history_of
from dragpyomo.dynamics.position import Position
from dragpyomo.errors import SolverError
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.formulation.models import build_attacker
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.backends.failures import first_success
from dragpyomo.solving.backends.highs import Optimum, new_highs, optimum, pass_program
from dragpyomo.support.arrays import Floats, Indices, normalised, offsets, uniform
from dragpyomo.support.linear import LinearProgram, side_by_side
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

_SLACK = 10 * ROUNDING
# HiGHS's tolerance on reduced costs is absolute, so larger costs resolve rarer types.
_MAGNIFIED = 1e3
# Stands in for the zero probability of a move, whose promises are never read.
_NEVER = 1e-100


class Plan(NamedTuple):
    """Play at one history, and the promises that it leaves for the next ones."""

    sigma: Floats
    z: Floats
    #: As [successor, type]; meaningless for a move that σ does not make.
    promises: Floats


class Deterrent(NamedTuple):
    """What follows signals that had no chance, so that no type is tempted to send them."""

    #: The Attacker's suspicion of each [type, allocation]. Bayes' rule on it gives the beliefs.
    weights: Floats
    #: As [subgame, type].
    promises: Floats


def plan_from(position: Position, eta: Floats, z: Floats, next_q: Floats) -> Plan:
    """The plan in a solution of (21). Each q ahead carries the η of the move that leads there."""
    shares = position.dynamics.discount * eta[position.stage.successor_move]
    promises = next_q.reshape(-1, len(z)) / np.maximum(shares, _NEVER)[:, None]
    return Plan(normalised(eta), z, promises)


class Subgame:
    """(21) from one history on, compiled once and asked many times."""

    def __init__(self, problem: Problem, position: Position) -> None:
        types, tree = problem.tree.types, problem.tree.subtree(position)
        model = build_attacker(replace(problem, tree=tree, belief=uniform(len(types))))
        compiled, h = compile_model(model), history_of(position)
        column, self.position, self.program = compiled.column, position, compiled.program
        self.q = np.array([column[model.q[h, theta]] for theta in types])
        self._eta = [column[model.eta[h, move]] for move in position.stage.moves]
        children = map(history_of, position.children)
        self._next_q = [column[model.q[child, theta]] for child in children for theta in types]
        self._optimality = compiled.rows_of(model.root_optimality)

    def settle(
        self, belief: Floats, inherited: Floats | None, chance: float, seconds: float
    ) -> Plan:
        """Play for a Pareto-minimal promise that is optimal for the belief, and keeps `inherited`.

        Rounding can set the two at odds, most of all after a rare move. Exceeding the promise by
        δ costs the history before `chance` · δ, so optimality may give way by just as much.
        """
        lp = _Refinement(self.program, self.q, seconds)
        best = lp.minimise(belief)
        if inherited is not None:
            lp.add_row(belief, best.value + _SLACK * max(1, abs(best.value)), excess=chance)
        caps = best.point[self.q] if inherited is None else inherited
        point, _ = lp.lowest_under(np.eye(len(belief)), caps)
        z = best.duals[self._optimality].reshape(len(belief), -1)
        return plan_from(self.position, point[self._eta], z, point[self._next_q])


def deter(subgames: Sequence[Subgame], chances: Floats, caps: Floats, seconds: float) -> Deterrent:
    """Promises for subgames that are reached with `chances`, as [subgame, type, allocation].

    What they add to the worth of each type's allocation is at most its cap, so no type is tempted.
    And each is optimal for its belief, so the Attacker will keep it.
    """
    first_columns = offsets([len(subgame.program.cost) for subgame in subgames])[:-1]
    columns = np.array([subgame.q for subgame in subgames]) + first_columns[:, None]
    program = side_by_side([subgame.program for subgame in subgames])
    lp = _Refinement(program, columns.ravel(), seconds)
    # A row for each type and allocation, over the promises to that type.
    rows = np.einsum("stv,tk->tvsk", chances, np.eye(len(caps))).reshape(caps.size, -1)
    total, is_used = chances.sum(0).max(), rows.any(1)
    prices = np.zeros(caps.size)
    point, prices[is_used] = lp.lowest_under(rows[is_used] / total, caps.ravel()[is_used] / total)
    return Deterrent(1 + prices.reshape(caps.shape), point[columns])


class _Refinement:
    """A series of objectives over some promises, each solved from the last one's basis."""

    def __init__(self, program: LinearProgram, columns: Indices, seconds: float) -> None:
        self._highs = new_highs({"small_matrix_value": ROUNDING, "time_limit": seconds})
        pass_program(self._highs, program)
        self._columns, self._excess = columns.astype(np.int32), len(program.cost)
        self._highs.addVar(0, highspy.kHighsInf)

    def minimise(self, weights: Floats, excess_cost: float = 0) -> Optimum:
        self._highs.changeColsCost(len(weights), self._columns, _MAGNIFIED * weights)
        self._highs.changeColCost(self._excess, _MAGNIFIED * excess_cost)
        value, point, duals = optimum(self._highs)
        return Optimum(value / _MAGNIFIED, point, duals / _MAGNIFIED)

    def add_row(self, weights: Floats, bound: float, excess: float) -> int:
        """weights · promises ≤ bound + excess · δ."""
        entries = np.append(weights, -excess)
        columns = np.append(self._columns, np.int32(self._excess))[entries != 0]
        self._highs.addRow(-highspy.kHighsInf, bound, len(columns), columns, entries[entries != 0])
        return self._highs.getNumRow() - 1

    def lowest_under(self, weights: Floats, caps: Floats) -> tuple[Floats, Floats]:
        """A point where weights · promises is Pareto-minimal under the caps, and the caps' prices.

        The caps are all raised by the least δ that lets them be met.
        """
        rows = [self.add_row(row, cap, 1) for row, cap in zip(weights, caps, strict=True)]
        least = max(0.0, self.minimise(0 * weights[0], excess_cost=1).value)

        def lowest_with(excess: float) -> Optimum:
            self._highs.changeColBounds(self._excess, excess, excess)
            return self.minimise(weights.sum(0))

        # That δ may be enough only to the solver's tolerance.
        roomier = least + 10 * NEGLIGIBLE * max(1, np.abs(caps).max())
        lowest = first_success(lowest_with, [least, roomier], SolverError)
        return lowest.point, np.abs(lowest.duals[rows])
