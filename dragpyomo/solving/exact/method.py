"""The LPs in rational arithmetic, as a method."""

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rational import RationalRules
from dragpyomo.dynamics.tree import Tree, history_limit, tree_size
from dragpyomo.errors import CheckError, LimitError
from dragpyomo.formulation.families import VARIABLES
from dragpyomo.formulation.problem import Problem
from dragpyomo.game.rational_rules import rational_rules
from dragpyomo.solving.backends.failures import failing_at
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.equilibrium import Equilibrium, Run
from dragpyomo.solving.exact.program import TreeProgram
from dragpyomo.solving.exact.proof import ExactAnswer, proved_value
from dragpyomo.solving.exact.refinement import Repairs, optimal_vertex
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import Summary
from dragpyomo.solving.tangents import Probe, Prober, between
from dragpyomo.solving.tree import saved
from dragpyomo.solving.tree.equilibrium import TreeEquilibrium
from dragpyomo.solving.tree.run import checked_equilibrium
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.arrays import Floats
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.rationals import ONE, ZERO, fraction, rational

#: The default limit on histories × types × allocations: 25,000 histories with two assets.
MAX_EXACT_ENTRIES = 100_000
_PROOFS = ("(18) holds exactly", "(21) holds exactly", "the objectives are exactly equal")


@garbage_collection_paused()
def solve(root: Position, belief: Floats, run: Run) -> Equilibrium:
    """The belief must be the game's prior, which is the one that is known in fractions."""
    settings, progress, _ = run
    progress.message, started = "Building the game tree", time.perf_counter()
    solver, highs = settings.backend(), settings.highs()
    with failing_at(solver.name, solver.deadline):
        problem = Problem(_tree(root, settings), belief).well_scaled()
        progress.message = f"Solving exactly, {len(problem.tree.positions):,} histories"
        answer, repairs = _optimum(problem.tree, rational_rules(root.dynamics), highs)
    value, sizes = float(answer.value), {name: len(x) for name, x in answer.variables.items()}
    checks = [(name, 0.0, 0.0, True, "") for name in _PROOFS]
    notes = [_account_of(repairs)] if repairs != Repairs() else []
    if solver.name != highs.name:
        checks.append(_second_opinion(problem, solver, value))
        notes.append(f"highs proposed the basis, and {solver.name} agrees with the value.")
    summary = Summary(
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
    return replace(TreeEquilibrium.of(summary, tables, settings), exact=answer)


def restore(
    game: BaseGame, summary: Summary, stored: Any, version: int, settings: Settings
) -> Equilibrium:
    found = saved.restore(game, summary, stored, version, settings)
    rules = rational_rules(found.dynamics)
    return replace(found, exact=ExactAnswer.from_record(rules, stored["exact"]))


def prober(root: Position, type_: int, settings: Settings) -> Prober:
    """Fractions, from the proved optimum at each share."""
    tree, rules = _tree(root, settings), rational_rules(root.dynamics)
    is_varied = np.arange(types := len(rules.prior)) == type_
    others = np.where(is_varied, np.array(ZERO), np.array(rules.prior))
    others = others if others.any() else np.where(is_varied, np.array(ZERO), np.array(ONE))
    ends = np.array([others / others.sum(), np.where(is_varied, np.array(ONE), np.array(ZERO))])

    def probe(share: Any) -> Probe:
        rules.prior = list(between(ends, rational(share)))
        answer, _ = _optimum(tree, rules, settings.highs())
        conceded = rules.terminal(root.state) if root.ended else answer.variables["q"][:types]
        at_0, at_1 = map(fraction, ends @ conceded)
        return Probe(share, answer.as_fraction, answer.as_fraction, (at_0, at_1))

    return Prober(probe, Fraction(0))


def _optimum(tree: Tree, rules: RationalRules, highs: Solver) -> tuple[ExactAnswer, Repairs]:
    """The proved optimum under the prior of `rules`."""
    variables, repairs = {name: list[fmpq]() for name in VARIABLES}, Repairs()
    if not tree.root.ended:
        lp = TreeProgram(tree, rules)
        optimum, repairs = optimal_vertex(lp.program, highs)
        variables = lp.variables(optimum)
    return ExactAnswer(tree, proved_value(tree, rules, variables), variables), repairs


def _tree(root: Position, settings: Settings) -> Tree:
    if not root.dynamics.has_deadline:
        raise LimitError(
            "An exact answer needs the whole game tree, and with no deadline it has no last "
            "stage. Give a finite horizon, or drop --exact (exact=True) for certified bounds."
        )
    limit = history_limit(root, settings.max_histories, MAX_EXACT_ENTRIES)
    if (size := tree_size(root, limit)).histories > limit:
        raise LimitError(
            f"The game tree has {size}, and the limit for an exact answer is {limit:,}. Lower the "
            "horizon, raise --max-histories (max_histories=), or drop --exact (exact=True)."
        )
    return Tree(root, limit)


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
