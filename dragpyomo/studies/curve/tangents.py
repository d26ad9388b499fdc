"""Ways to learn the value at one prior, with a tangent that bounds it at all the others.

The priors lie on a segment between two ends. A strategy of the Attacker concedes a fixed amount to
each type, so what it concedes is linear in the prior, and nowhere below the value.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.players import Player
from dragpyomo.formulation.duality import read_variables
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.formulation.models import build_defender
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.backends.highs import new_highs, optimum, pass_program
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.solve import solve
from dragpyomo.solving.tree.run import checked_equilibrium
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import NEGLIGIBLE


class Probe(NamedTuple):
    """What one solve showed. The numbers are floats, or all are Fractions."""

    share: Any
    lower: Any
    upper: Any
    #: The tangent, by its heights at the shares 0 and 1. None if it is not finite.
    tangent: tuple[Any, Any] | None


Prober = Callable[[Any], Probe]


class TreeProber:
    """Solves (18) again and again. Only the prior changes, so HiGHS keeps its basis."""

    def __init__(self, problem: Problem, ends: Floats) -> None:
        self._problem, self._ends, self._model = problem, ends, build_defender(problem)
        self._compiled, self._highs = compile_model(self._model), new_highs()
        pass_program(self._highs, self._compiled.program)
        self._prior_rows = self._compiled.rows_of(self._model.root_flow)

    def __call__(self, share: float) -> Probe:
        problem = replace(self._problem, belief=_between(self._ends, share))
        for row, chance in zip(self._prior_rows, problem.belief, strict=True):
            self._highs.changeRowBounds(row, chance, chance)
        self._compiled.load(self._model, *optimum(self._highs)[1:])
        probe = self._earned(share, TableProfile(problem, read_variables(self._model)))
        if probe.upper - probe.lower > NEGLIGIBLE * problem.tree.scale:
            return self._earned(share, checked_equilibrium(problem, Solver())[1])
        return probe

    def _earned(self, share: float, tables: TableProfile) -> Probe:
        lower, upper = sorted(map(tables.guarantee, Player))
        return Probe(share, lower, upper, tuple(self._ends @ tables.values(tables.root)))


def exact_prober(problem: Problem, type_: int) -> Prober:
    """Fractions, from the proved optimum at each share of one type."""
    from dragpyomo.game.rational_rules import rational_rules
    from dragpyomo.solving.exact.run import exact_answer
    from dragpyomo.support.rationals import ONE, ZERO, fraction, rational

    rules = rational_rules(problem.tree.root.dynamics)
    is_varied = np.arange(types := len(rules.prior)) == type_
    others = np.where(is_varied, np.array(ZERO), np.array(rules.prior))
    others = others if others.any() else np.where(is_varied, np.array(ZERO), np.array(ONE))
    ends = np.array([others / others.sum(), np.where(is_varied, np.array(ONE), np.array(ZERO))])

    def probe(share: Any) -> Probe:
        rules.prior = list(_between(ends, rational(share)))
        answer, _ = exact_answer(problem, rules, Solver())
        root = problem.tree.root
        conceded = rules.terminal(root.state) if root.ended else answer.variables["q"][:types]
        at_0, at_1 = map(fraction, ends @ conceded)
        return Probe(share, answer.as_fraction, answer.as_fraction, (at_0, at_1))

    return probe


def bounds_prober(game: BaseGame, ends: Floats, gap: float, time_limit: float | None) -> Prober:
    def probe(share: float) -> Probe:
        changed = game.replace(prior=_between(ends, share).tolist())
        solution = solve(changed, method="bounds", gap=gap, time_limit=time_limit)
        # With no deadline, a type that has no chance may be conceded any amount.
        conceded = solution.type_values.to_numpy()[is_used := ends.any(0)]
        tangent = tuple(ends[:, is_used] @ conceded) if np.isfinite(conceded).all() else None
        return Probe(share, solution.lower, solution.upper, tangent)

    return probe


def _between(ends: Any, share: Any) -> Any:
    return ends[0] * (1 - share) + ends[1] * share
