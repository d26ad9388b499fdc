"""The paper's method: (18) and (21) on the whole game tree."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pyomo.environ as pyo

from dragpyomo.dynamics.players import ATTACKER, DEFENDER
from dragpyomo.errors import CheckError
from dragpyomo.formulation.duality import Check, Solved, cross_check, player_of, read_variables
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.formulation.models import build
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.backends.failures import failing_at, first_success
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.summary import Summary
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.clock import watched
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.progress import Progress


class TreeRun:
    """One solver's work on one problem, with the time that each part takes."""

    def __init__(self, problem: Problem, solver: Solver, progress: Progress | None = None) -> None:
        self.problem, self.solver, self._progress = problem, solver, progress or Progress()
        self._times: dict[str, float] = {}

    @garbage_collection_paused()
    def equilibrium(self, crosscheck: bool) -> tuple[Summary, TableProfile]:
        """Solve (18), and (21) too for the cross-check. Failed checks are in the summary."""
        models = []
        for player in ["defender", "attacker"] if crosscheck else ["defender"]:
            with self._doing("build", f"Building the {player.title()} LP"):
                models.append(build(player, self.problem))
        return self.judge(*models)

    def judge(self, *models: pyo.ConcreteModel) -> tuple[Summary, TableProfile]:
        """Solve a Defender LP, and an Attacker LP if there is one, and check the answers."""
        solved = [self.solve(model) for model in models]
        with self._doing("check", "Checking the answer"):
            variables = solved[-1].variables | {"z": solved[0].variables["z"]}
            profile = TableProfile(self.problem, variables)
            summary = self.summary(solved[0], profile)
            scale = max(self.problem.tree.scale, abs(summary.value))
            checks: list[Check] = []
            # A game that is over at the start has no rows of (18) or (21), and so no duals.
            if len(solved) == 2 and not self.problem.tree.root.ended:
                checks += watched(cross_check(solved[0], solved[1], scale / self.problem.unit))
            spread = max(abs(summary.upper - summary.value), abs(summary.value - summary.lower))
            checks.append(Check("best responses meet the value", spread / scale))
        limit = self.solver.tolerance
        rows = [(name, error, limit, bool(error <= limit), worst) for name, error, worst in checks]
        # Rounding can leave the three figures out of order by a few units in the last place.
        lower, upper = sorted([summary.lower, summary.upper])
        value = min(max(summary.value, lower), upper)
        return replace(summary, value=value, lower=lower, upper=upper, checks=rows), profile

    def solve(self, model: pyo.ConcreteModel) -> Solved:
        histories = len(self.problem.tree.positions)
        with self._doing(
            "solve", f"Solving the {player_of(model).title()} LP, {histories:,} histories"
        ):
            compiled = compile_model(model)
            self.solver.solve(model, compiled)
            return Solved(model, compiled, read_variables(model))

    def summary(self, solved: Solved, profile: TableProfile) -> Summary:
        """A model's optimum, with the bounds that exact best responses give its strategies."""
        problem, tree, program = profile.problem, profile.tree, solved.compiled.program
        (objective,) = solved.model.component_data_objects(pyo.Objective, active=True)
        return Summary(
            value=problem.unit * float(pyo.value(objective)) + 0.0,
            lower=profile.guarantee(DEFENDER),
            upper=profile.guarantee(ATTACKER),
            method="lp",
            solver=self.solver.name,
            solver_version=self.solver.version,
            sizes={
                "histories": len(tree.positions),
                "variables": len(program.cost),
                "constraints": len(program.row_lower),
            },
            times=self._times,
        )

    @contextmanager
    def _doing(self, part: str, message: str) -> Iterator[None]:
        self._progress.message, started = message, time.perf_counter()
        with failing_at(self.solver.name, self.solver.deadline):
            yield
        self._times[part] = self._times.get(part, 0.0) + time.perf_counter() - started


def checked_equilibrium(
    problem: Problem, solver: Solver, crosscheck: bool = False, progress: Progress | None = None
) -> tuple[Summary, TableProfile]:
    """An equilibrium that has passed its checks."""
    attempt = partial(_checked_once, problem, crosscheck, progress)
    return first_success(attempt, solver.with_fallbacks, CheckError)


def _checked_once(
    problem: Problem, crosscheck: bool, progress: Progress | None, solver: Solver
) -> tuple[Summary, TableProfile]:
    summary, tables = TreeRun(problem.well_scaled(), solver, progress).equilibrium(crosscheck)
    failures = [
        f"\n  {name}: residual {residual:.2g}, over {tolerance:g}{f', at {worst}' if worst else ''}"
        for name, residual, tolerance, passed, worst in summary.checks
        if not passed
    ]
    if failures:
        raise CheckError(
            f"The answer from {summary.solver} failed its checks, so there is no value:"
            f"{''.join(failures)}\nTry another solver, or drop any solver options."
        )
    return summary, tables
