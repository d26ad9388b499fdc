"""`solve(exact=True)`."""

import time

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.base_game import BaseGame, start_of
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rational import RationalRules
from dragpyomo.dynamics.size import history_limit, tree_size
from dragpyomo.errors import CheckError, LimitError
from dragpyomo.formulation.families import VARIABLES
from dragpyomo.formulation.problem import Problem
from dragpyomo.game.rational_rules import rational_rules
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.exact.answer import ExactAnswer
from dragpyomo.solving.exact.program import TreeProgram
from dragpyomo.solving.exact.proof import proved_value
from dragpyomo.solving.exact.refinement import Repairs, optimal_vertex
from dragpyomo.solving.report import Report
from dragpyomo.solving.tree.perfect import PerfectProfile
from dragpyomo.solving.tree.run import checked_equilibrium, well_scaled
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.progress import Progress

#: The default limit on histories × types × allocations: 25,000 histories with two assets.
MAX_EXACT_ENTRIES = 100_000
_PROOFS = ("(18) holds exactly", "(21) holds exactly", "the objectives are exactly equal")


@garbage_collection_paused()
def solve_exactly(
    game: BaseGame, solver: Solver, off_path: str, max_histories: int | None, progress: Progress
) -> Equilibrium:
    progress.message, started = "Building the game tree", time.perf_counter()
    problem = exact_problem(game, max_histories)
    rules = rational_rules(problem.tree.root.dynamics)
    progress.message = f"Solving exactly, {len(problem.tree.positions):,} histories"
    is_highs = solver.name == "highs"
    highs = solver if is_highs else Solver(deadline=solver.deadline)
    answer, repairs = exact_answer(problem, rules, highs)
    value, sizes = float(answer.value), {name: len(x) for name, x in answer.variables.items()}
    checks = [(name, 0.0, 0.0, True, "") for name in _PROOFS]
    notes = [_account_of(repairs)] if repairs != Repairs() else []
    if not is_highs:
        checks.append(_second_opinion(problem, solver, value))
        notes.append(f"highs proposed the basis, and {solver.name} agrees with the value.")
    report = Report(
        *(value, value, value, "lp", solver.name, solver.version),
        sizes={
            "histories": len(problem.tree.positions),
            "variables": sizes["z"] + sizes["ell"],
            "constraints": sizes["eta"] + sizes["q"],
            **vars(repairs),
        },
        times={"solve": time.perf_counter() - started},
        notes=notes,
        checks=checks,
    )
    floats = {name: np.array(answer.variables[name], float) for name in ("z", "eta", "q")}
    tables = TableProfile(problem, floats | {"q": floats["q"] / problem.unit})
    return Equilibrium(report, PerfectProfile(tables) if off_path == "perfect" else tables, answer)


def exact_problem(game: BaseGame, max_histories: int | None) -> Problem:
    """The whole game, unless it is past the limit."""
    return well_scaled(Problem.of(game, max_histories=_limit(start_of(game), max_histories)))


def exact_answer(
    problem: Problem, rules: RationalRules, highs: Solver
) -> tuple[ExactAnswer, Repairs]:
    """The proved optimum under the prior of `rules`."""
    tree = problem.tree
    variables, repairs = {name: list[fmpq]() for name in VARIABLES}, Repairs()
    if not tree.root.ended:
        lp = TreeProgram(tree, rules)
        optimum, repairs = optimal_vertex(lp.program, highs)
        variables = lp.variables(optimum)
    return ExactAnswer(tree, proved_value(tree, rules, variables), variables), repairs


def _limit(root: Position, max_histories: int | None) -> int:
    if not root.dynamics.has_deadline:
        raise LimitError(
            "An exact answer needs the whole game tree, and with no deadline it has no last "
            "stage. Give a finite horizon, or drop --exact (exact=True) for certified bounds."
        )
    limit = history_limit(root, max_histories, MAX_EXACT_ENTRIES)
    if (size := tree_size(root, limit)).histories > limit:
        raise LimitError(
            f"The game tree has {size}, and the limit for an exact answer is {limit:,}. Lower the "
            "horizon, raise --max-histories (max_histories=), or drop --exact (exact=True)."
        )
    return limit


def _second_opinion(
    problem: Problem, solver: Solver, value: float
) -> tuple[str, float, float, bool, str]:
    """Another solver gives no basis, so it solves (18) and is held to the exact value."""
    found = checked_equilibrium(problem, solver)[0].value
    residual = abs(found - value) / max(problem.tree.scale, abs(value))
    if residual > solver.tolerance:
        raise CheckError(f"{solver.name} found {found}, but the value is {value}. Use highs.")
    return f"{solver.name} agrees", residual, solver.tolerance, True, ""


def _account_of(repairs: Repairs) -> str:
    return (
        "The solver's basis was not exactly optimal, and was repaired "
        f"(refinements: {repairs.refinements}, rational pivots: {repairs.pivots})."
    )
