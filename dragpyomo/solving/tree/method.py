"""The LPs as a method: solving, restoring, and following the value as the prior varies."""

from dataclasses import replace

from dragpyomo.dynamics.players import Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.tree import Tree
from dragpyomo.formulation.duality import read_variables
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.formulation.models import build_defender
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.backends.failures import failing_at
from dragpyomo.solving.backends.highs import new_highs, optimum, pass_program
from dragpyomo.solving.equilibrium import Equilibrium, Run
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.tangents import Probe, Prober, between, prior_ends
from dragpyomo.solving.tree.equilibrium import TreeEquilibrium
from dragpyomo.solving.tree.run import checked_equilibrium
from dragpyomo.solving.tree.saved import restore
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.arrays import Floats
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

__all__ = ["prober", "restore", "solve"]

# In floating point, a kink that is this shallow beside the largest reward is not told from none.
_SHALLOW = 100 * ROUNDING


def solve(root: Position, belief: Floats, run: Run) -> Equilibrium:
    settings, progress, _ = run
    progress.message, solver = "Building the game tree", settings.backend()
    with garbage_collection_paused(), failing_at(solver.name, solver.deadline):
        problem = Problem(Tree(root, settings.max_histories), belief)
        summary, tables = checked_equilibrium(problem, solver, settings.crosscheck, progress)
    return TreeEquilibrium.of(summary, tables, settings)


def prober(root: Position, type_: int, settings: Settings) -> Prober:
    """Solves (18) again and again. Only the prior changes, so HiGHS keeps its basis."""
    ends = prior_ends(root.dynamics, type_)
    first = Problem(Tree(root, settings.max_histories), ends[0]).well_scaled()
    compiled = compile_model(model := build_defender(first))
    highs, prior_rows = new_highs(settings.highs().options), compiled.rows_of(model.root_flow)
    pass_program(highs, compiled.program)

    def earned(share: float, tables: TableProfile) -> Probe:
        lower, upper = sorted(map(tables.guarantee, Player))
        return Probe(share, lower, upper, tuple(ends @ tables.values(root)))

    def probe(share: float) -> Probe:
        problem = replace(first, belief=between(ends, share))
        for row, chance in zip(prior_rows, problem.belief, strict=True):
            highs.changeRowBounds(row, chance, chance)
        compiled.load(model, *optimum(highs)[1:])
        found = earned(share, TableProfile(problem, read_variables(model)))
        if found.upper - found.lower > NEGLIGIBLE * problem.tree.scale:
            return earned(share, checked_equilibrium(problem, settings.backend())[1])
        return found

    return Prober(probe, _SHALLOW * first.tree.scale)
